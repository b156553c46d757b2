from itertools import product

import numpy as np
import pytest

from facepack.errors import SettingError
from facepack.geometry.axes import world_from_source

DIRECTIONS = dict(zip(["x", "y", "z", "-x", "-y", "-z"], np.vstack([np.eye(3), -np.eye(3)]), strict=True))


def test_every_choice_is_a_rotation_or_an_error():
    for up, forward in product([None, *DIRECTIONS], repeat=2):
        if up and forward and up[-1] == forward[-1]:
            with pytest.raises(SettingError, match="one axis"):
                world_from_source(up, forward)
            continue
        rotation = world_from_source(up, forward)
        assert np.linalg.det(rotation) == pytest.approx(1)
        assert up is None or (rotation @ DIRECTIONS[up]).tolist() == [0, 1, 0]
        assert forward is None or (rotation @ DIRECTIONS[forward]).tolist() == [0, 0, 1]


def test_nothing_turns_unless_asked():
    assert np.array_equal(world_from_source(None, None), np.eye(3))
