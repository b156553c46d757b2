"""Plain PCA of a whole take, for the peers that store shapes and their weights."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy import RMS_MM, WORST_MM


class Principal(NamedTuple):
    mean: np.ndarray  # (V, 3)
    weights: np.ndarray  # (T, K), orthonormal
    shapes: np.ndarray  # (K, V, 3), the largest first


def principal(frames: np.ndarray) -> Principal:
    mean = frames.mean(axis=0, dtype=float)
    rows = (frames - mean).reshape(len(frames), -1)
    weights = np.linalg.eigh(rows @ rows.T)[1][:, :0:-1]
    return Principal(mean, weights, (weights.T @ rows).reshape(-1, *mean.shape))


def blend(mean: np.ndarray, weights: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    return mean.astype(np.float32) + np.tensordot(weights.astype(np.float32), shapes.astype(np.float32), 1)


def within_bounds(frames: np.ndarray, decoded: np.ndarray) -> bool:
    misses = decoded - frames
    squares = np.einsum("tvi,tvi->tv", misses, misses) * 1e6
    return bool(squares.mean(dtype=float) <= RMS_MM**2 and squares.max() <= WORST_MM**2)


def fewest_shapes(frames: np.ndarray, found: Principal, least: int = 1) -> int | None:
    """The least count of shapes that meets the bounds, if any does."""

    def enough(count: int) -> bool:
        return within_bounds(frames, blend(found.mean, found.weights[:, :count], found.shapes[:count]))

    counts = range(least, len(found.shapes) + 1)
    return counts[bisect_left(counts, True, key=enough)] if enough(counts[-1]) else None
