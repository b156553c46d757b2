"""What stands behind a subject. Each function returns (H, W, 3) uint8 sRGB as that camera sees it."""

import cv2
import numpy as np

from facepack.geometry.camera import Camera

GREEN = (40, 170, 70)
_BLUR = 0.035  # radians: the room is out of focus
# Azimuth from straight behind the subject and elevation, half width and half height, all in radians; colour.
_FURNISHINGS = (
    (0.0, -0.62, 4.0, 0.45, (112, 116, 122)),
    (-0.27, 0.14, 0.1, 0.24, (226, 232, 238)),
    (0.26, -0.1, 0.085, 0.34, (98, 84, 76)),
    (0.25, 0.1, 0.055, 0.03, (190, 170, 138)),
    (0.25, -0.02, 0.055, 0.03, (84, 112, 140)),
    (-0.7, 0.05, 0.12, 0.1, (150, 110, 96)),
    (0.72, 0.12, 0.06, 0.07, (244, 226, 188)),
    (-1.4, -0.1, 0.18, 0.4, (120, 104, 90)),
    (1.35, 0.1, 0.16, 0.22, (220, 228, 236)),
    (2.2, 0.0, 0.2, 0.14, (96, 118, 136)),
    (-2.8, 0.1, 0.2, 0.3, (232, 234, 236)),
)


def green_wall(camera: Camera) -> np.ndarray:
    return np.full((camera.height, camera.width, 3), GREEN, np.uint8)


def room(camera: Camera) -> np.ndarray:
    """A distant room all round, so that cameras agree about it."""
    small = camera.scaled(96, 96)
    x, y = np.meshgrid(np.arange(96) + 0.5, np.arange(96) + 0.5)
    rays = small.unproject(np.stack([x, y, np.ones_like(x)], axis=-1)) - small.position
    azimuth = np.arctan2(rays[..., 0], -rays[..., 2])
    elevation = np.arctan2(rays[..., 1], np.hypot(rays[..., 0], rays[..., 2]))
    image = (1 + 0.2 * elevation - 0.05 * np.sin(3 * azimuth))[..., None] * (160, 168, 176)
    for around, up, half_width, half_height, colour in _FURNISHINGS:
        across = np.abs((azimuth - around + np.pi) % (2 * np.pi) - np.pi)
        inside = _soft(half_width - across) * _soft(half_height - np.abs(elevation - up))
        image += (colour - image) * inside[..., None]
    return np.rint(cv2.resize(image, (camera.width, camera.height))).clip(0, 255).astype(np.uint8)


def _soft(inside: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(inside / _BLUR)
