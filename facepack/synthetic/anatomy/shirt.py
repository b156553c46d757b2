"""Shoulders in a crew-neck shirt, lofted from the neck's edge."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from facepack.anatomy.patterns import noise, unit
from facepack.anatomy.pieces import Piece, tube
from facepack.geometry.fields import ramp
from facepack.synthetic.anatomy.looks import Looks
from facepack.synthetic.subject import Material

_AROUND, _BODY_RINGS = 72, 20
_AXIS_Z_MM = -22
# The collar's cross-section: out from the neck, and up from its edge.
_COLLAR = np.array([(-9, 9), (-3, 10), (-0.5, 9.5), (2.5, 6), (6, -2), (6.5, -4)])
# Rings of the body: half its width, its front and back, and its height at the sides, front and back.
_BODY = np.array(
    [
        (105, 48, -88, -113, -152, -112),
        (160, 66, -104, -132, -182, -145),
        (205, 82, -116, -160, -215, -190),
        (228, 96, -122, -235, -275, -260),
        (232, 100, -118, -380, -380, -380),
        (228, 96, -110, -560, -560, -560),
    ]
)


def shirt(neck: np.ndarray, looks: Looks) -> Piece:
    """`neck` is the (N, 3) edge of the neck."""
    angles = np.arctan2(neck[:, 0], neck[:, 2] - _AXIS_Z_MM)
    order = np.argsort(angles)
    closed = np.append(order, order[0])
    curve = CubicSpline(np.append(angles[order], angles.min() + 2 * np.pi), neck[closed], bc_type="periodic")
    around = np.linspace(-np.pi, np.pi, _AROUND, endpoint=False)
    sin, cos = np.sin(around), np.cos(around)
    outward = np.column_stack([sin, 0 * sin, cos])
    collar = [curve(around) + out * outward + (0, up, 0) for out, up in _COLLAR]
    rings = [collar[-1]]
    for half_width, front, back, side_y, front_y, back_y in _BODY:
        y = side_y + (np.where(cos > 0, front_y, back_y) - side_y) * cos**2
        rings.append(np.column_stack([half_width * sin, y, (front + back) / 2 + (front - back) / 2 * cos]))
    body = PchipInterpolator(np.arange(len(rings)), rings)(
        len(_BODY) * np.linspace(0, 1, _BODY_RINGS + 1)[1:] ** 1.4
    )
    points = body.reshape(-1, 3)
    folds = 3.5 * noise(points, (22, 60, 30), looks.seed) * ramp(points[:, 1], -105, -170)
    points += folds[:, None] * unit(points * (1, 0, 1))
    return tube(np.concatenate([collar, body]))


def cloth(looks: Looks, width: int = 1024, height: int = 400) -> Material:
    row, column = np.mgrid[:height, :width].reshape(2, -1)
    ring = row / height * (len(_COLLAR) + _BODY_RINGS - 1) - (len(_COLLAR) - 1)  # 0 where the collar ends
    heather = noise(np.column_stack([column, row, 0 * row]), (1.6, 1.6, 1), looks.seed)
    ribs = (ring < 0) * (0.07 * np.sin(column * np.pi / 2) - 0.07)
    seams = np.exp(-((ring / 0.3) ** 2)) + (ring > 0) * np.exp(
        -(((column % (width / 2) - width / 4) / 1.2) ** 2)
    )
    colours = np.outer(1 + 0.07 * heather + ribs - 0.22 * seams, looks.shirt)
    texture = np.column_stack([colours, np.full(len(row), 255)]).clip(0, 255).astype(np.uint8)
    return Material(texture.reshape(height, width, 4), specular=0.01, shininess=3)
