from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from facepack.quality.measures import measure, normal_error_deg, ssim_map
from facepack.quality.shots import take_shots
from facepack.synthetic.mask import talking_mask
from facepack.synthetic.motion import Moved, head_motion
from facepack.work import Work
from tests.takes import grid


def test_ssim_of_two_greys_is_the_luminance_term_of_the_paper():
    first, second = (np.full((16, 16, 3), grey, np.uint8) for grey in (100, 50))
    assert ssim_map(first, second) == pytest.approx((10_000 + 6.5025) / (12_500 + 6.5025), abs=1e-3)


def test_a_tilted_plane_is_off_by_its_tilt():
    points, faces = grid(4)
    plane = np.pad(points, ((0, 0), (0, 1)))
    assert normal_error_deg(plane, Rotation.from_euler("x", 3, True).apply(plane), faces) == pytest.approx(3)


def test_the_cameras_follow_the_head_and_each_region_is_judged_alone():
    mask = talking_mask(frames=2, grid=32, texture_size=64)
    moved = Moved(mask.vertices, head_motion(np.array([1.0, 2.5])), np.zeros(3))
    shots = take_shots(replace(mask, vertices=moved), [0, 1], Work())
    first, second = (shot.face for shot in shots if shot.yaw_deg == 0)
    assert (first & second).sum() > 0.95 * (first | second).sum()

    pictures = [shot.picture ^ np.uint8(4) * shot.features[..., None] for shot in shots]
    quality = measure(shots, [shot.still.vertices for shot in shots], pictures)
    assert quality.eyes_mouth_psnr_db == pytest.approx(20 * np.log10(255 / 4))
    assert quality.head_psnr_db > quality.face_psnr_db > quality.eyes_mouth_psnr_db + 3
