"""A round eyeball with a cornea, and the picture on it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from facepack.anatomy.patterns import mix, noise
from facepack.anatomy.pieces import Piece, tube
from facepack.geometry.fields import ramp

IRIS_MM, _PUPIL_MM, CORNEA_MM = 6.0, 2.0, 0.7
TEXTURE_MM = 17  # from the pupil to the texture's edge
_VEINED, _AMBER = (0.897, 0.62, 0.61), (0.517, 0.336, 0.109)  # as shares of the white
_RINGS_DEG = (*range(3, 30, 3), *range(31, 80, 6), 90, 110, 140)


def eyeball(
    radius_m: float, rings_deg: Sequence[int] = _RINGS_DEG, sides: int = 32, cornea_mm: float = CORNEA_MM
) -> Piece:
    """Return a ball about the origin, in metres, that looks along +Z."""
    polar = np.radians([0.01, *rings_deg, 179.9])[:, None]
    around = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    across, forward = radius_m * np.sin(polar), radius_m * np.cos(polar)
    forward += (forward > 0) * cornea_mm / 1000 * np.maximum(1 - (1000 * across / (IRIS_MM + 0.4)) ** 2, 0)
    ball = tube(np.stack(np.broadcast_arrays(across * np.cos(around), across * np.sin(around), forward), -1))
    return ball._replace(uvs=eye_uvs(ball.vertices)[ball.faces])


def eye_uvs(from_centre_m: np.ndarray) -> np.ndarray:
    return 0.5 + from_centre_m[:, :2] * (1, -1) * 500 / TEXTURE_MM


def paint_eye(iris_colour: ArrayLike, white: ArrayLike, seed: int, side: int) -> np.ndarray:
    """Return (side, side, 4) uint8: sRGB, and how wet the surface looks."""
    x, y = (np.mgrid[:side, :side].reshape(2, -1)[::-1] + 0.5) * 2 * TEXTURE_MM / side - TEXTURE_MM
    radius = np.hypot(x, y)
    spokes = np.column_stack([x / radius, y / radius, radius / 45])
    fibres = 0.34 * noise(spokes, 0.05, seed) + 0.24 * noise(spokes, 0.16, seed + 1)
    iris = mix(
        iris_colour, np.add(iris_colour, np.multiply(white, _AMBER)) / 2, ramp(radius + 2 * fibres, 3.8, 2.6)
    )
    # The cornea gathers light from above on the iris's lower half.
    iris *= (1 + fibres + 0.05 * y)[:, None]
    iris = mix(iris, np.multiply(iris_colour, 0.3), ramp(radius, IRIS_MM - 1.1, IRIS_MM - 0.1))
    iris = mix(iris, (9, 8, 9), ramp(radius, _PUPIL_MM + 0.2, _PUPIL_MM - 0.15))
    veins = ramp(np.abs(noise(np.column_stack([x / 3, y, 0 * x]), 1.3, seed + 2)), 0.06, 0)
    sclera = mix(white, np.multiply(white, _VEINED), ramp(radius, 6.5, 15) * (0.55 + 0.45 * veins))
    colours = mix(iris, sclera, ramp(radius, IRIS_MM - 0.25, IRIS_MM + 0.45))
    texture = np.column_stack([colours, 255 - 200 * ramp(radius, 4.5, 6.5)]).clip(0, 255).astype(np.uint8)
    return texture.reshape(side, side, 4)
