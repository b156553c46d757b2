"""Distances between sets of points, and farthest-point sampling."""

import numpy as np
from scipy.spatial import KDTree


def spread_out(points: np.ndarray, importance: np.ndarray, count: int, first: np.ndarray) -> np.ndarray:
    """Return `count` indices, starting with `first`. They lie closer together where importance is high."""
    chosen, distances = first.tolist(), distances_to(points, points[first]) * importance
    while len(chosen) < count:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1) * importance)
    return np.array(chosen)


def distances_to(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """From each point to the nearest of the others."""
    return KDTree(others).query(points)[0]
