"""Teeth and gums along two dental arches, and the light that gets to them between the lips."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from facepack.synthetic.anatomy.meshing import Piece, joined, tube
from facepack.synthetic.anatomy.patterns import mix, ramp, unit
from facepack.synthetic.subject import Material

# From the middle backwards, each tooth's width, height and thickness.
_UPPER = ((8.6, 10.5, 4), (6.7, 9.2, 4), (7.6, 10, 6), (7, 8.5, 8), (6.8, 8, 8), (10, 7.5, 10), (9.5, 7, 10))
_LOWER = ((5.4, 9, 4), (5.9, 9, 4), (6.8, 9.6, 6), (7, 8.5, 7), (7, 8, 8), (11, 7.5, 10), (10.5, 7, 10))
# The front of the upper teeth: x and z by distance along the arch.
_ARCH = PchipInterpolator(
    [-60, -38, -23, -12, 0, 12, 23, 38, 60],
    [[-30, 52], [-26, 73], [-19.5, 87], [-11.4, 96], [0, 99], [11.4, 96], [19.5, 87], [26, 73], [30, 52]],
)
_UPPER_EDGE_Y, _LOWER_EDGE_Y, _OVERJET = -31.0, -30.0, 3.0
GUMS = Material.plain((196, 112, 112), specular=0.15, shininess=40, translucency=1)
TONGUE = Material.plain((186, 98, 100), specular=0.12, shininess=25, translucency=1)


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


def enamel() -> Material:
    v, u = (np.mgrid[:32, :32] + 0.5) / 32
    colours = mix(
        mix((236, 228, 214), (248, 236, 214), ramp(v, 0.2, 0.5)), (226, 206, 174), ramp(v, 0.6, 0.95)
    )
    between = ramp(np.abs(np.cos(2 * np.pi * u)), 0.75, 1)
    texture = np.dstack([mix(colours, (150, 122, 100), 0.4 * between), np.full(u.shape, 255)])
    return Material(texture.astype(np.uint8), specular=0.25, shininess=50, translucency=1.8)


def light_between_lips(points: np.ndarray, upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """Return openness from the angle that the gap subtends, for points in the head's frame in metres."""
    x, y, z = points.T
    angles = []
    for lip in (upper, lower):
        across = np.maximum.accumulate(lip[:, 0])
        height, front = (np.interp(0.8 * x, across, lip[:, axis]) for axis in (1, 2))
        angles.append(np.arctan2(height - y, np.maximum(front - z, 0.002)))
    falloff = (1 + (np.maximum(upper[:, 2].max() - z, 0) / 0.033) ** 2) ** -1.5
    return 0.03 + 0.97 * np.tanh(3.2 * np.maximum(angles[0] - angles[1], 0)) * falloff


def _on_arch(along: np.ndarray, inward: np.ndarray, rootward: np.ndarray, upper: bool) -> np.ndarray:
    along = along * (1 if upper else 1.1)  # the lower arch lies inside the upper one, so it is shorter
    tangent = unit(_ARCH(along + 2) - _ARCH(along - 2))
    depth = inward + (0 if upper else _OVERJET)
    x, z = np.moveaxis(_ARCH(along) + tangent[..., ::-1] * (1, -1) * depth[..., None], -1, 0)
    y = (_UPPER_EDGE_Y + rootward if upper else _LOWER_EDGE_Y - rootward) + 0.06 * np.abs(along)
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1)
