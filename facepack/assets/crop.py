"""A turned square of a picture, as a network sees it. Pixel centres are at +0.5."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

MOST_SAMPLES = 4  # along each side of an output pixel


@dataclass(frozen=True)
class Crop:
    x: float  # of the centre
    y: float
    size: float
    angle: float = 0.0  # of its x axis, in radians, clockwise on screen

    @property
    def centre(self) -> np.ndarray:
        return np.array([self.x, self.y])

    @property
    def axes(self) -> np.ndarray:
        """Its x and y directions in the picture, as rows."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return np.array([[cos, sin], [-sin, cos]])

    def to_picture(self, points: np.ndarray) -> np.ndarray:
        """Map (..., 2) points from the unit square to pixels."""
        return (points - 0.5) * self.size @ self.axes + self.centre

    def sample(self, image: np.ndarray, side: int) -> np.ndarray:
        """Return the crop of a uint8 image as (side, side, 3) float32 from 0 to 1, without aliasing."""
        fine = side * min(max(round(self.size / side), 1), MOST_SAMPLES)
        first = self.to_picture(np.full(2, 0.5 / fine)) - 0.5
        picture_from_crop = np.column_stack([self.axes.T * self.size / fine, first])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        seen = cv2.warpAffine(image, picture_from_crop, (fine, fine), None, flags, cv2.BORDER_REPLICATE)
        return cv2.resize(seen, (side, side), interpolation=cv2.INTER_AREA) * np.float32(1 / 255)
