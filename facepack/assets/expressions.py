"""Adapts the ARKit shapes, which were sculpted on MakeHuman's base mesh, to the average head."""

import numpy as np

from facepack.assets.arkit import ARKIT_NAMES
from facepack.assets.head import HeadMesh
from facepack.assets.openings import closing_offsets, gaps


def adapt_expressions(mesh: HeadMesh, sculpted: np.ndarray) -> np.ndarray:
    """Return (52, V, 3) offsets in which left mirrors right, and a full blink just shuts the eye."""
    shapes = (sculpted + _mirrored(mesh, sculpted)[[_twin(name) for name in ARKIT_NAMES]]) / 2
    rim, left = mesh.left_eye.rim, ARKIT_NAMES.index("eyeBlinkLeft")
    blink = shapes[left] * gaps(mesh, rim, mesh.vertices)[0].max() / -gaps(mesh, rim, shapes[left])[0].min()
    blink += closing_offsets(mesh, rim, mesh.vertices + blink, upper_share=1)
    shapes[left], shapes[_twin("eyeBlinkLeft")] = blink, _mirrored(mesh, blink)
    return shapes.astype(np.float32)


def _mirrored(mesh: HeadMesh, offsets: np.ndarray) -> np.ndarray:
    return offsets[..., mesh.mirror, :] * (-1, 1, 1)


def _twin(name: str) -> int:
    swapped = name.replace("Left", "Right") if "Left" in name else name.replace("Right", "Left")
    return ARKIT_NAMES.index(swapped)
