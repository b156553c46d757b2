import numpy as np
import pytest

from facepack_player import Orbit, frame_head
from facepack_player.framing import frame_still
from tests.player.scenes import quad

TETRAHEDRON = np.array([[-0.07, -0.1, 0], [0.08, -0.1, 0], [0, 0.13, -0.02], [0.01, 0, 0.12]])
FACES = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])


def on_screen(points, orbit, size=(100, 100)):
    """From -1 to 1 where a point is in the picture and between the clipping planes."""
    clip = np.insert(points, 3, 1, axis=1) @ (orbit.projection(size) @ orbit.view_from_world).T
    return clip[:, :3] / clip[:, 3:]


@pytest.mark.parametrize(("scale", "place"), [(1, (0, 0, 0)), (0.05, (3, -2, 1)), (40, (0, 17, -60))])
def test_the_head_fills_the_picture_wherever_it_is(make_head, scale, place):
    head = make_head([TETRAHEDRON * scale + place], FACES)
    for size in [(640, 360), (200, 900)]:
        for yaw, pitch in [(0, 0), (60, 0), (180, -40), (-100, 90)]:
            orbit = frame_head(head, size, yaw, pitch)
            points = on_screen(head.vertices(0), orbit, size)
            assert np.abs(points).max() < 1
            assert np.ptp(points[:, :2], axis=0).max() / 2 > 0.9


def test_a_vertex_that_no_face_uses_is_ignored(make_head):
    head = make_head([np.vstack([quad(), [5, 5, 5]])])
    assert np.abs(on_screen(quad(), frame_head(head, (100, 100)))[:, :2]).min() > 0.9


def test_one_camera_holds_a_travelling_head_but_a_still_moves_in(make_head):
    head = make_head([TETRAHEDRON + np.array([0.1, -0.05, 0.08]) * frame for frame in range(10)], FACES)
    take = np.vstack([head.vertices(frame) for frame in range(10)])
    for frames in (None, range(10)):
        assert 0.8 < np.abs(on_screen(take, frame_head(head, (100, 100), frames=frames))[:, :2]).max() < 1
    still = on_screen(head.vertices(7), frame_still(head, (100, 100), 0, 0, 7))
    assert np.ptp(still[:, 1]) / 2 == pytest.approx(0.92, abs=0.02)


def test_stills_of_a_head_that_stays_put_share_a_camera(make_head):
    head = make_head([quad(bottom=-0.1 - 0.005 * frame) for frame in range(3)])
    assert frame_still(head, (64, 64), 20, 0, 0) == frame_still(head, (64, 64), 20, 0, 2)


def test_the_directions_of_yaw_pitch_pan_and_zoom():
    orbit, nose = Orbit((1, 2, 3), 1), np.array([[1, 2, 3.1]])
    assert on_screen(nose, orbit.turned(30, 0))[0, 0] > 0.1
    assert on_screen(nose, orbit.turned(0, 30))[0, 1] < -0.1
    target = np.array([orbit.target], float)
    assert on_screen(target, orbit.turned(50, 20).panned(0.25, 0.1))[0, :2] == pytest.approx([0.5, 0.2])
    assert on_screen(target, orbit.panned(0.1, 0).zoomed(2))[0, 0] == pytest.approx(0.4)
