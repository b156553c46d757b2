import cv2
import numpy as np
import pytest

from benchmarks.likeness import Likeness, face_region, green_percent
from facepack.synthetic.cameras import standard_camera
from facepack.synthetic.performer import Performer
from facepack.synthetic.render import render


def opaque(rgb):
    return np.dstack([rgb, np.full(rgb.shape[:2], 255, np.uint8)])


def test_psnr_is_opencvs_over_the_face_of_all_frames():
    filmed, drawn = np.random.default_rng(0).integers(100, 140, (2, 2, 20, 30, 3), np.uint8)
    drawn[1] += 30
    face, likeness = np.arange(20).repeat(30).reshape(20, 30) < 8, Likeness()
    for ours, theirs in zip(drawn, filmed, strict=True):
        likeness.add(opaque(ours), theirs, face)
    assert likeness.psnr_db == pytest.approx(cv2.PSNR(drawn[:, face], filmed[:, face]))
    assert likeness.worst_db == pytest.approx(cv2.PSNR(drawn[1, :8], filmed[1, :8]))


def test_a_hole_in_the_face_counts_against_it():
    white, likeness = np.full((10, 10, 3), 255, np.uint8), Likeness()
    holed = opaque(white)
    holed[0, 0, 3] = 0
    likeness.add(holed, white, np.ones((10, 10), bool))
    assert (likeness.psnr_db, likeness.uncovered_percent) == pytest.approx((20, 1))


def test_green_is_the_wall_or_a_trace_of_it_in_hair():
    skin, hair, grey, wall = np.array([(200, 150, 130), (40, 30, 20), (128, 130, 128), (40, 170, 70)])
    drawn = opaque(np.array([[skin, hair, grey, wall, 0.8 * hair + 0.2 * wall, wall]], np.uint8))
    drawn[0, -1, 3] = 0
    assert green_percent(drawn) == pytest.approx(40)


def test_landmarks_mark_out_the_performers_true_face(template):
    performer = Performer(template)
    camera = standard_camera(performer, size=(240, 240))
    picture = render(performer, camera)
    region = face_region(camera.project(performer.landmarks(0)), (240, 240))
    true = picture.mask(performer.face_region)
    assert (region & true).sum() > 0.8 * (region | true).sum()
    assert picture.coverage[region].min() == 1
