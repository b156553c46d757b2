"""Teeth and gums along two dental arches, in millimetres, where the template's lips expect them."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from facepack.anatomy.patterns import unit
from facepack.anatomy.pieces import Piece, joined, tube

# From the middle backwards, each tooth's width, height and thickness.
_UPPER = ((8.6, 10.5, 4), (6.7, 9.2, 4), (7.6, 10, 6), (7, 8.5, 8), (6.8, 8, 8), (10, 7.5, 10), (9.5, 7, 10))
_LOWER = ((5.4, 9, 4), (5.9, 9, 4), (6.8, 9.6, 6), (7, 8.5, 7), (7, 8, 8), (11, 7.5, 10), (10.5, 7, 10))
# The front of the upper teeth: x and z by distance along the arch.
_ARCH = PchipInterpolator(
    [-60, -38, -23, -12, 0, 12, 23, 38, 60],
    [[-30, 52], [-26, 73], [-19.5, 87], [-11.4, 96], [0, 99], [11.4, 96], [19.5, 87], [26, 73], [30, 52]],
)
_UPPER_EDGE_Y, _LOWER_EDGE_Y, _OVERJET = -31.0, -30.0, 3.0


def teeth(upper: bool, random: np.random.Generator) -> Piece:
    # From the biting edge to the root: height, then the share of the full width and thickness.
    rings = np.array(
        [(0, 0, 0), (0.0, 0.74, 0.3), (0.1, 0.97, 0.55), (0.4, 1.02, 0.9), (0.8, 0.88, 1), (1.25, 0.6, 0.8)]
    )
    around = np.linspace(0, 2 * np.pi, 10, endpoint=False) * (1 if upper else -1)
    square = [np.sign(wave) * np.abs(wave) ** 0.65 for wave in (np.cos(around), np.sin(around))]
    sizes = np.array(_UPPER if upper else _LOWER)
    middles = np.cumsum(sizes[:, 0]) - sizes[:, 0] / 2
    pieces = []
    for side in (-1, 1):
        for middle, (width, height, thickness) in zip(middles, sizes, strict=True):
            along = side * middle + width / 2 * np.outer(rings[:, 1], square[0])
            inward = thickness / 2 * (1 - np.outer(rings[:, 2], square[1])) + random.normal(0, 0.15)
            rootward = height * rings[:, :1] + sizes[0, 1] * 0.4 - height * 0.4 + random.normal(0, 0.12)
            pieces.append(tube(_on_arch(along, inward, rootward, upper)))
    return joined(pieces)


def gums(upper: bool) -> Piece:
    sizes = np.array(_UPPER if upper else _LOWER)
    borders = np.append(0, np.cumsum(sizes[:, 0]))
    tooth = np.linspace(-len(sizes), len(sizes), 8 * len(sizes) + 1)[:, None] * (-1 if upper else 1)
    along = np.sign(tooth) * np.interp(np.abs(tooth), np.arange(len(borders)), borders)
    height, thickness = (np.interp(np.abs(along), borders[1:] - sizes[:, 0] / 2, sizes[:, k]) for k in (1, 2))
    scallop = height - 2.6 * (1 - np.abs(np.sin(np.pi * tooth)))  # the gum dips between two teeth
    inward = np.array([0.9, -0.3, -0.3, 2, 2]) + thickness * (0, 0, 0, 1, 0.7)
    return tube(_on_arch(along, inward, scallop * (1, 1, 0, 0, 1) + (-0.8, 0.6, 16, 16, -0.8), upper))


def _on_arch(along: np.ndarray, inward: np.ndarray, rootward: np.ndarray, upper: bool) -> np.ndarray:
    along = along * (1 if upper else 1.1)  # the lower arch lies inside the upper one, so it is shorter
    tangent = unit(_ARCH(along + 2) - _ARCH(along - 2))
    depth = inward + (0 if upper else _OVERJET)
    x, z = np.moveaxis(_ARCH(along) + tangent[..., ::-1] * (1, -1) * depth[..., None], -1, 0)
    y = (_UPPER_EDGE_Y + rootward if upper else _LOWER_EDGE_Y - rootward) + 0.06 * np.abs(along)
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1)
