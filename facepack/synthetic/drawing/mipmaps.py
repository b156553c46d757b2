"""Textures at every power of two, in one array that a compiled loop can read (Williams 1983)."""

from typing import NamedTuple

import cv2
import numpy as np

LEVELS = 8


class Mipmaps(NamedTuple):
    texels: np.ndarray  # (N, 4) uint8
    layout: np.ndarray  # (textures, LEVELS, 3): a level's first texel, width and height


def build_mipmaps(textures: list[np.ndarray]) -> Mipmaps:
    """Each level is stored with its last row and column repeated, so that filtering needs no bounds test."""
    levels, layout, start = [], [], 0
    for texture in textures:
        for _ in range(LEVELS):
            height, width = texture.shape[:2]
            levels.append(np.pad(texture, ((0, 1), (0, 1), (0, 0)), "edge").reshape(-1, 4))
            layout.append((start, width, height))
            start += len(levels[-1])
            half = max(width // 2, 1), max(height // 2, 1)
            texture = cv2.resize(texture, half, interpolation=cv2.INTER_AREA)
    return Mipmaps(np.concatenate(levels), np.reshape(layout, (len(textures), LEVELS, 3)))
