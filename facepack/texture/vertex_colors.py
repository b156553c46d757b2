"""Bakes vertex colours into a padded texture."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import cv2
import numpy as np

from facepack.geometry.raster import Raster, interpolate
from facepack.texture.padding import Padding
from facepack.texture.uvs import rasterise_uvs


class ColourSource(Protocol):
    """It must be a frozen dataclass, like the ImageSource that it becomes part of."""

    def colours(self, index: int) -> np.ndarray:
        """Return one frame's (V, 3) uint8 colours."""


@dataclass
class ColourBaker:
    faces: np.ndarray
    corner_uvs: np.ndarray  # (F, 3, 2) within 0..1, v down
    size: int
    steady_colours: np.ndarray  # (V, 3); texels far from every chart keep the fill that these give
    _raster: Raster = field(init=False, compare=False, repr=False)
    _padding: Padding = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        self._raster = rasterise_uvs(self.corner_uvs, self.size)
        self._claim_corner_texels()
        steady = interpolate(self._raster, self.faces, self.steady_colours)
        self._padding = Padding(self._raster.covered, steady)

    def bake(self, colours: np.ndarray) -> np.ndarray:
        """Turn (V, 3) colours into a (size, size, 3) uint8 image."""
        return cv2.convertScaleAbs(self._padding.fill(interpolate(self._raster, self.faces, colours)))

    def _claim_corner_texels(self) -> None:
        """A chart or a tip that is thinner than a texel would otherwise leave no colour at all."""
        columns, rows = np.clip(self.corner_uvs.reshape(-1, 2) * self.size, 0, self.size - 1).astype(int).T
        texels, corners = np.unique(rows * self.size + columns, return_index=True)
        free = self._raster.face.ravel()[texels] < 0
        self._raster.face.ravel()[texels[free]] = corners[free] // 3
        self._raster.weights.reshape(-1, 3)[texels[free], corners[free] % 3] = 1


@dataclass(frozen=True)
class BakedColours:
    """An ImageSource that bakes each frame as it is asked for."""

    baker: ColourBaker
    source: ColourSource

    @property
    def size(self) -> tuple[int, int]:
        return self.baker.size, self.baker.size

    def read(self, start: int, stop: int) -> Iterator[np.ndarray]:
        for index in range(start, stop):
            yield self.baker.bake(self.source.colours(index))
