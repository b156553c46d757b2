"""Places a camera that a build never saw in that build's world, from the first camera's view alone.

One video fixes neither a head's size nor, with the lens unknown, its distance. So the two first cameras are
given the same axes, the middles of the two faces are made to meet, and the scale is the one at which a
millimetre there covers the same pixels. If the lens was found exactly, that is a scaling about the camera.
"""

from dataclasses import replace

import numpy as np

from facepack.geometry.camera import Camera


def seen_points(camera: Camera, depth: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Return the points that the masked pixels of a depth map show, in the camera's own axes."""
    rows, columns = np.nonzero(mask)
    at_origin = replace(camera, camera_from_world=np.eye(4))
    return at_origin.unproject(np.column_stack([columns + 0.5, rows + 0.5, depth[mask]]))


def carry_camera(
    second: Camera, true_first: Camera, true_middle: np.ndarray, built_first: Camera, built_middle: np.ndarray
) -> Camera:
    """Each middle is the mean of `seen_points` over the same pixels of the face."""
    scale = (true_middle[2] / true_first.fx) / (built_middle[2] / built_first.fx)
    true_from_built = np.diag([scale, scale, scale, 1])
    true_from_built[:3, 3] = true_middle - scale * built_middle
    second_from_first = second.camera_from_world @ np.linalg.inv(true_first.camera_from_world)
    second_from_world = second_from_first @ true_from_built @ built_first.camera_from_world
    second_from_world[:3] /= scale  # which leaves the picture as it is, and the camera rigid
    return replace(second, camera_from_world=second_from_world)
