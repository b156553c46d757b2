from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import pytest

from facepack.pack.frames import FrameStore, KeptFrames
from tests.takes import Counter


@dataclass(frozen=True)
class Watched:
    made: list = field(default_factory=list)
    size = Counter().size

    def read(self, start, stop):
        self.made.extend(range(start, stop))
        return Counter().read(start, stop)


@pytest.mark.parametrize(("room", "made_again"), [(10, []), (4, [4, 5]), (0, [0, 1, 2, 3, 4, 5])])
def test_frames_are_made_once_for_as_far_as_there_is_room(room, made_again):
    source = Watched()
    with closing(FrameStore(room * 64 * 48 * 3)) as store:
        kept = KeptFrames(source, 0, store)
        for _ in range(2):
            assert np.array_equal([*kept.read(0, 6)], [*Counter().read(0, 6)])
    assert source.made[6:] == made_again
