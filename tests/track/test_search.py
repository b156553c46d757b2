import math

import numpy as np
import pytest

from facepack.assets.landmark_network import crop_around
from facepack.assets.landmarks import NOSE_TIP
from facepack.track.search import search_picture
from tests.track.scenes import portrait, scene


@pytest.mark.parametrize(
    "placement",
    [
        (1180, 90, 0.3, 0),
        (640, 400, 4.0, 0),
        (300, 500, 1.0, 45),
        (900, 300, 0.6, 90),
        (640, 360, 2.0, -90),
        (400, 360, 1.5, 180),
    ],
)
def test_a_face_is_found_at_any_size_place_and_tilt(template, placement):
    x, y, scale, tilt = placement
    (face,) = search_picture(scene(portrait(template), [placement], (1280, 720)))
    assert math.dist(face.points[NOSE_TIP, :2], (x, y)) < 4 * scale
    assert abs(math.remainder(math.degrees(crop_around(face.points).angle) + tilt, 360)) < 4


@pytest.mark.parametrize("shape", [(200, 300), (2, 2), (1, 900)])
def test_noise_holds_no_face(assets, shape):
    assert search_picture(np.random.default_rng(0).integers(0, 255, (*shape, 3), np.uint8)) == []
