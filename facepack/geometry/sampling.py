"""Farthest-point sampling."""

import numpy as np
from scipy.spatial.distance import cdist


def spread_out(points: np.ndarray, importance: np.ndarray, count: int, first: np.ndarray) -> np.ndarray:
    """Return `count` indices, starting with `first`. They lie closer together where importance is high."""
    chosen, distances = first.tolist(), cdist(points, points[first]).min(axis=1) * importance
    while len(chosen) < count:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1) * importance)
    return np.array(chosen)
