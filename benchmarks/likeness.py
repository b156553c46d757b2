"""Measures of a drawn head against a filmed picture."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from facepack.assets import landmarks

_OUTLINE_MARGIN = 0.02  # of the region's height, about 3 mm: the outline's landmarks may lie on the wall
_GREEN_EXCESS = 10  # of 255, over both red and blue. Skin, hair, teeth and greys have none


@dataclass
class Likeness:
    """Squared RGB differences over the face. Where the head leaves the face uncovered, it is black."""

    frames: list[tuple[float, int, int]] = field(default_factory=list)  # squares, pixels, uncovered

    def add(self, drawn: np.ndarray, filmed: np.ndarray, face: np.ndarray) -> None:
        """Take an (H, W, 4) picture in straight alpha, an (H, W, 3) one and an (H, W) mask."""
        pixels = drawn[face].astype(float)
        misses = pixels[:, :3] * pixels[:, 3:] / 255 - filmed[face]
        self.frames.append((np.square(misses).sum() / 3, len(pixels), (1 - pixels[:, 3] / 255).sum()))

    @property
    def psnr_db(self) -> float:
        """Of the error of all frames together, which a bad frame pulls down more than a mean of decibels."""
        squares, pixels, _ = np.sum(self.frames, axis=0)
        return _decibels(squares / pixels)

    @property
    def worst_db(self) -> float:
        return _decibels(max(squares / pixels for squares, pixels, _ in self.frames if pixels))

    @property
    def uncovered_percent(self) -> float:
        _, pixels, uncovered = np.sum(self.frames, axis=0)
        return float(100 * uncovered / pixels)


def face_region(marks: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Return the (H, W) mask from brows to chin and cheek to cheek, eyes and mouth included."""
    points = marks[: landmarks.MESH_COUNT, :2].astype(float)
    down = points[landmarks.CHIN] - points[landmarks.BROWS].mean(axis=0)
    heights = points @ (down / np.linalg.norm(down))
    brows = heights[landmarks.BROWS].min()
    hull = cv2.convexHull(np.rint(16 * (points[heights >= brows] - 0.5)).astype(np.int32))
    mask = cv2.fillConvexPoly(np.zeros(size[::-1], np.uint8), hull, 1, shift=4)
    inside = cv2.distanceTransform(mask, cv2.DIST_L2, 5)
    return inside > _OUTLINE_MARGIN * (heights.max() - brows)


def green_percent(drawn: np.ndarray) -> float:
    red, green, blue, _ = drawn[drawn[..., 3] > 0].astype(int).T
    return float(100 * np.mean(green - np.maximum(red, blue) > _GREEN_EXCESS))


def _decibels(mean_square: float) -> float:
    return float(10 * np.log10(255**2 / mean_square))
