import threading

import pytest

from facepack.pack.background import alongside
from facepack.work import Work


def test_a_second_job_runs_while_the_caller_works():
    started = threading.Event()
    assert alongside(lambda: started.wait(30), "", [started.set, lambda: 2], Work(2)) == (True, [None, 2])


def test_one_job_means_one_thing_at_a_time_and_a_failure_starts_nothing():
    started = []
    with pytest.raises(ZeroDivisionError):
        alongside(lambda: 1 / 0, "", [lambda: started.append(1)] * 3, Work(1))
    assert not started
