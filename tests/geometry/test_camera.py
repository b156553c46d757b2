import cv2
import numpy as np
import pytest

from facepack.geometry.camera import Camera

CAMERA = Camera.look_at((0.3, 0.1, 0.7), (0, 0.02, 0), 640, 480, 900)
POINTS = np.random.default_rng(0).uniform(-0.1, 0.1, (20, 3))


def test_a_camera_in_front_sees_x_to_the_right_and_y_up():
    camera = Camera.look_at((0, 0, 2), (0, 0, 0), 640, 480, 1000)
    np.testing.assert_allclose(camera.project(np.array([0.2, 0.1, 0])), (420, 190, 2))
    np.testing.assert_allclose(camera.position, (0, 0, 2))


def test_projection_agrees_with_opencv():
    turn, _ = cv2.Rodrigues(CAMERA.camera_from_world[:3, :3])
    intrinsics = np.array([[900.0, 0, 320], [0, 900, 240], [0, 0, 1]])
    pixels, _ = cv2.projectPoints(POINTS, turn, CAMERA.camera_from_world[:3, 3], intrinsics, None)
    np.testing.assert_allclose(CAMERA.project(POINTS)[:, :2], pixels[:, 0])


def test_unproject_undoes_project():
    np.testing.assert_allclose(CAMERA.unproject(CAMERA.project(POINTS)), POINTS)


def test_resizing_and_cropping_move_pixels_with_the_picture():
    pixels = CAMERA.project(POINTS)
    np.testing.assert_allclose(CAMERA.scaled(320, 120).project(POINTS), pixels * (0.5, 0.25, 1))
    np.testing.assert_allclose(CAMERA.cropped(10, 20, 110, 220).project(POINTS), pixels - (10, 20, 0))


def test_looking_straight_up_is_refused():
    with pytest.raises(ValueError, match="up direction"):
        Camera.look_at((0, 0, 0), (0, 1, 0), 64, 64, 100)
