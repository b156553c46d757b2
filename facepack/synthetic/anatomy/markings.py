"""Fine lines on the face, drawn as seen from the front: brows, the lips' outline and creases, wrinkles."""

import cv2
import numpy as np
from scipy.interpolate import PchipInterpolator

_PX_PER_MM, _REACH_MM = 8, 100
_SIDE = 2 * _REACH_MM * _PX_PER_MM
# Along a brow: distance from the face's middle, height, half its thickness, and the hairs' slope in degrees.
_BROW = PchipInterpolator(
    np.linspace(0, 1, 6),
    [
        (11, 18, 29, 41, 50, 57),
        (55.5, 57, 59.3, 60.6, 58.8, 54),
        (3, 4.1, 3.9, 3.4, 2.4, 1),
        (80, 42, 16, 0, -22, -38),
    ],
    axis=1,
)
_UPPER_LIP = PchipInterpolator([0, 5.5, 15, 21, 25.2], [-20.2, -18.9, -22.3, -26.3, -29.4])
_LOWER_LIP = PchipInterpolator([0, 8, 15, 21, 25.2], [-38.4, -37.9, -35.9, -32.4, -29.6])
MOUTH_Y_MM = -28.6


def brows(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return how much of each of the (N, 3) points is under a brow's hairs."""
    canvas, count = np.zeros((_SIDE, _SIDE), np.uint8), 1250
    x, y, half, slope = _BROW(random.beta(1.15, 1.4, count))
    across = random.normal(0, 0.48, count).clip(-1.05, 1.05)
    # Hairs from the upper and the lower edge meet along the middle.
    angle = np.radians(slope - 20 * across + random.normal(0, 8, count))[:, None] - np.linspace(0, 0.45, 4)
    steps = np.stack([np.cos(angle), np.sin(angle)], axis=-1) * random.uniform(0.8, 1.7, (count, 1, 1))
    paths = np.cumsum(steps, axis=1)
    paths += np.column_stack([x, y + half * across])[:, None] - paths[:, 1:2]
    paths[::2, :, 0] *= -1
    _stroke(canvas, paths, np.sort(random.uniform(80, 240, count)), 1)
    hairs = canvas.astype(np.float32) / 255
    return _read(1 - (1 - hairs) * (1 - 0.55 * cv2.GaussianBlur(hairs, (0, 0), _PX_PER_MM)), points)


def inside_lips(points: np.ndarray) -> np.ndarray:
    """Return about how far each point is inside the lips' outline; negative outside."""
    side = np.abs(points[:, 0])
    along = np.minimum(side, 25.2)
    inside = np.minimum(_UPPER_LIP(along) - points[:, 1], points[:, 1] - _LOWER_LIP(along))
    return inside - (side - along) - np.maximum(85 - points[:, 2], 0)


def lip_creases(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    canvas, count = np.zeros((_SIDE, _SIDE), np.uint8), 110
    reach = (
        random.choice((-1, 1), (count, 1))
        * np.linspace(random.uniform(0, 3, count), random.uniform(4, 10, count), 4).T
    )
    x = random.uniform(-22, 22, (count, 1)) * (1 + 0.015 * np.abs(reach)) + random.normal(
        0, 0.12, reach.shape
    )
    _stroke(canvas, np.stack([x, MOUTH_Y_MM + reach], axis=-1), random.uniform(90, 255, count), 2)
    return _read(cv2.GaussianBlur(canvas, (0, 0), 1.2).astype(np.float32) / 255, points)


def wrinkles(points: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Faint lines across the forehead, and under and beside the eyes."""
    canvas, along = np.zeros((_SIDE, _SIDE), np.uint8), np.linspace(-1, 1, 24)
    paths = []
    for height in (73, 80, 87):
        x = along * random.uniform(28, 42) + random.normal(0, 4)
        paths.append([x, height - 1.2 * np.cos(x / 9) - x**2 / 900 + 0.4 * np.sin(x / 4 + height)])
    for side in (-1, 1):
        for drop in (3.2, 6.5):
            paths.append([side * (31 + 11 * along), 35.8 - drop + 3.2 * along**2])
        for slope in (-0.6, -0.2, 0.25):
            paths.append([side * (50.5 + 3.5 * along), 39.5 + slope * (7 + 5 * along)])
    _stroke(canvas, np.transpose(paths, (0, 2, 1)), random.uniform(150, 255, len(paths)), 5)
    return _read(cv2.GaussianBlur(canvas, (0, 0), 3).astype(np.float32) / 255, points)


def _stroke(canvas: np.ndarray, paths: np.ndarray, values: np.ndarray, thickness: int) -> None:
    sixteenths = np.rint((paths + _REACH_MM) * _PX_PER_MM * 16).astype(np.int32)
    for path, value in zip(sixteenths, values.tolist(), strict=True):
        cv2.polylines(canvas, [path], False, (value,), thickness, cv2.LINE_AA, shift=4)


def _read(canvas: np.ndarray, points: np.ndarray) -> np.ndarray:
    x, y = np.rint((points[:, :2] + _REACH_MM) * _PX_PER_MM).astype(int).clip(0, _SIDE - 1).T
    return cv2.blur(canvas, (2, 2))[y, x] * (points[:, 2] > 55)
