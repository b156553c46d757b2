"""A head as one of the cameras that filmed it saw it."""

import numpy as np

from facepack_formats import Head
from facepack_formats.metadata import CaptureCamera
from facepack_player.errors import PlayerError

_OPENGL_FROM_OPENCV = np.diag([1.0, -1.0, -1.0, 1.0])
_DEPTH_RANGE = 20  # times nearer and farther than the head


def capture_camera(head: Head, number: int) -> CaptureCamera:
    if not head.cameras:
        raise PlayerError(f"{head.path} holds no capture camera.\nChoose a view with --yaw and --size.")
    if not 0 <= number < len(head.cameras):
        choice = "0" if len(head.cameras) == 1 else f"one from 0 to {len(head.cameras) - 1}"
        raise PlayerError(f"{head.path} has no camera {number}. Give {choice}.")
    return head.cameras[number]


def filmed_frames(head: Head, number: int) -> list[int]:
    """The frames of the clips that name this camera. One that no clip names saw the whole take."""
    clips = [clip for clip in head.clips if clip.camera == number]
    filmed = [frame for clip in clips for frame in range(clip.start, clip.start + clip.frames)]
    return filmed or list(range(head.frame_count))


def capture_matrices(
    head: Head, frame: int, camera: CaptureCamera, size: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return view_from_world and the projection. A size beyond the camera's adds pixels right and below."""
    view_from_world = _OPENGL_FROM_OPENCV @ camera.camera_from_world
    seen = head.vertices(frame) @ view_from_world[:3, :3].T + view_from_world[:3, 3]
    distance = max(float(np.median(np.linalg.norm(seen, axis=1))), 1e-6)
    near, far, (width, height) = distance / _DEPTH_RANGE, distance * _DEPTH_RANGE, size
    # OpenGL has its pixel centres at +0.5 too, so only the direction of y differs.
    projection = [
        [2 * camera.fx / width, 0, 1 - 2 * camera.cx / width, 0],
        [0, 2 * camera.fy / height, 2 * camera.cy / height - 1, 0],
        [0, 0, (far + near) / (near - far), 2 * far * near / (near - far)],
        [0, 0, -1, 0],
    ]
    return view_from_world, np.array(projection)
