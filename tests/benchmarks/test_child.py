import os

import numpy as np
import pytest

from benchmarks.child import run_python

pytestmark = pytest.mark.skipif(os.name != "posix", reason="peak memory is measured on Unix only")


def test_the_peak_is_the_childs_own_even_under_a_larger_parent():
    np.ones(400_000_000, np.uint8)
    cost = run_python("-c", "import time; held = b'x' * 100_000_000; time.sleep(0.2)")
    assert 0.1 < cost.peak_gb < 0.15
    assert cost.seconds > 0.2


def test_a_failure_gives_no_figure():
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        run_python("-c", "1 / 0")
