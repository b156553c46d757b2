"""Undoes a peer's reordering of the vertices."""

import numpy as np
from scipy.spatial import KDTree

_FRAMES = 8


def in_source_order(decoded: np.ndarray, source: np.ndarray) -> np.ndarray:
    """Pair vertices by their paths over a few frames, which tells apart those that touch in one.

    The one pairing serves every frame, so a lost vertex or a changing order shows as error.
    """
    chosen = np.linspace(0, len(source) - 1, _FRAMES).astype(int)
    _, nearest = KDTree(np.hstack(decoded[chosen])).query(np.hstack(source[chosen]))
    return decoded[:, nearest]
