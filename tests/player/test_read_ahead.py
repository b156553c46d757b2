import queue
from contextlib import closing

import pytest

from facepack_player.read_ahead import ReadAhead


class SteppedDecoder:
    """Finishes a frame only when the test says so."""

    def __init__(self):
        self._started, self._permits = queue.Queue(), queue.Queue()

    def __call__(self, index):
        self._started.put(index)
        self._permits.get(timeout=10)
        return index

    def started(self):
        return self._started.get(timeout=10)

    def finish(self, count=1):
        for _ in range(count):
            self._permits.put(None)


@pytest.fixture
def stepped():
    decoder = SteppedDecoder()
    with closing(ReadAhead(decoder, frame_count=100, depth=4)) as frames:
        yield decoder, frames
        decoder.finish(10)


def test_it_reads_ahead_across_the_loop(stepped):
    decoder, frames = stepped
    decoder.finish(3)
    assert frames.get(98, wait=True) == 98
    assert [decoder.started() for _ in range(4)] == [98, 99, 0, 1]
    assert frames.get(0, wait=False) == 0


def test_a_slow_decoder_skips_to_the_present_and_its_late_frames_still_show(stepped):
    decoder, frames = stepped
    assert frames.get(0, wait=False) is None
    assert decoder.started() == 0
    assert frames.get(7, wait=False) is None
    decoder.finish()
    assert decoder.started() == 7
    assert frames.get(9, wait=False) == 0
    decoder.finish()
    assert decoder.started() == 9
    assert frames.get(15, wait=False) == 7


def test_stepping_back_never_flashes_a_later_frame(stepped):
    decoder, frames = stepped
    decoder.finish(3)
    assert frames.get(50, wait=True) == 50
    assert [decoder.started() for _ in range(4)] == [50, 51, 52, 53]
    assert frames.get(48, wait=False) is None
    decoder.finish()
    assert decoder.started() == 48
    assert frames.get(48, wait=False) is None


def test_an_error_is_raised_even_when_the_clock_has_moved_on():
    def decode(index):
        decoder(index)
        raise OSError(f"frame {index}")

    decoder = SteppedDecoder()
    with closing(ReadAhead(decode, frame_count=100, depth=4)) as frames:
        frames.get(0, wait=False)
        assert decoder.started() == 0
        frames.get(10, wait=False)
        decoder.finish()
        assert decoder.started() == 10
        with pytest.raises(OSError, match="frame 0"):
            frames.get(20, wait=False)
        decoder.finish(10)
