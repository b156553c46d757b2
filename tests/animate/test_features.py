import numpy as np
import pytest

from facepack import Animator, SettingError, Timeline
from facepack.performance import Topology
from facepack.report.draw import draw_still
from facepack.report.still import decoded_still
from tests.animate import faces
from tests.takes import take


def test_names_find_the_features_that_were_painted(mask_animator):
    shape, axes = mask_animator.frame().vertices, mask_animator.face_frame.axes

    def place_mm(name):
        return 1000 * axes[:2] @ (shape[mask_animator.point(name)] - shape[mask_animator.point("nose_tip")])

    for side, sign in (("left", 1), ("right", -1)):
        eye = (place_mm(f"{side}_upper_lid") + place_mm(f"{side}_lower_lid")) / 2
        assert eye == pytest.approx((31 * sign, 35), abs=6)
        assert place_mm(f"{side}_mouth_corner") == pytest.approx((25 * sign, -33), abs=7)
    assert place_mm("upper_lip")[1] > place_mm("lower_lip")[1] > place_mm("chin")[1]


def test_no_face_says_to_use_numbers(assets, tmp_path):
    plate = faces.write(tmp_path / "plate.fpk", take(faces.REST[None] * (1, 1, 0), faces.FACES))
    with pytest.raises(SettingError, match="vertex numbers"):
        Animator(plate).point("chin")


def test_painted_pupils_move_as_far_as_an_eye_of_12_mm_would(mask_animator):
    timeline = Timeline(
        mask_animator, {"gaze": [{"time": 0}, {"time": 1, "yaw": 20}, {"time": 2, "pitch": 15}]}
    )
    camera = mask_animator.features.camera
    pupils = []
    for time in range(3):
        still = decoded_still(mask_animator.head, 0)
        still = still._replace(vertices=timeline.face(time).vertices, textures={0: timeline.texture(time)})
        picture = draw_still(still, camera)
        left_half = picture[:, 256:]
        pupils.append(
            np.argwhere((left_half[..., :3].max(axis=2) < 24) & (left_half[..., 3] > 0)).mean(axis=0)
        )
    down_right_mm = (pupils[1:] - pupils[0]) * 720 / camera.fx
    assert down_right_mm == pytest.approx(np.array([[0, 4.1], [-3.1, 0]]), abs=0.8)


def test_modelled_eyeballs_turn_and_the_skin_stays(template, tmp_path):
    topology = Topology(len(template.vertices), template.faces, np.zeros(len(template.faces), int))
    head = faces.write(
        tmp_path / "eyes.fpk", take(template.vertices[None], template.faces, topology=topology)
    )
    timeline = Timeline(Animator(head), {"gaze": [{"time": 0}, {"time": 1, "yaw": 20}]})
    moves = timeline.face(1).vertices - timeline.face(0).vertices
    balls = [template.vertex_groups[f"{side}_eyeball"] for side in ("left", "right")]
    for ball in balls:
        front = ball[template.vertices[ball, 2].argmax()]
        radius = np.ptp(template.vertices[ball, 0]) / 2
        assert moves[front, 0] == pytest.approx(radius * np.sin(np.radians(20)), rel=0.15)
    assert not np.delete(moves, np.concatenate(balls), axis=0).any()
