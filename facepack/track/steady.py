"""Takes jitter out of tracks without lag: least squares over the whole take, as in Whittaker 1922."""

import numpy as np
from scipy.linalg import solveh_banded

_BLOCK = 2**18  # values solved at once, which bounds memory


def fuse(
    values: np.ndarray,
    changes: np.ndarray | float,
    firmness: np.ndarray,
    trust: np.ndarray | float = 1.0,
    order: int = 1,
) -> np.ndarray:
    """Return the track nearest to (T, ...) `values` whose differences in time are near `changes`.

    `firmness` weighs each of the T - order differences, and `trust` each value. With order 1, the root of
    their ratio is about the number of frames over which the changes are believed.
    """
    count = len(values)
    if count <= order:
        return values.copy()
    shape = (count - order, *values.shape[1:])
    misses = (changes - np.diff(values, order, axis=0)).reshape(shape[0], -1)
    weights = np.broadcast_to(firmness, shape).reshape(shape[0], -1)
    trusts = np.broadcast_to(trust, values.shape).reshape(count, -1)
    fused, width = values.reshape(count, -1).copy(), max(_BLOCK // count, 1)
    for first in range(0, fused.shape[1], width):
        columns = slice(first, first + width)
        fused[:, columns] += _correction(
            misses[:, columns].T, weights[:, columns].T, trusts[:, columns].T, order
        ).T
    return fused.reshape(values.shape)


def calm(
    values: np.ndarray, frames: np.ndarray | float, jitter: np.ndarray | float, order: int = 1
) -> np.ndarray:
    """Smooth (T, C, D) vectors over about `frames`, but let a change well above `jitter` through whole."""
    if len(values) <= order:
        return values.copy()
    sizes = np.linalg.norm(np.diff(values, order, axis=0), axis=2) / jitter
    return fuse(values, 0.0, (frames ** (2 * order) / (1 + sizes**2) ** 2)[..., None], order=order)


def _correction(misses: np.ndarray, weights: np.ndarray, trusts: np.ndarray, order: int) -> np.ndarray:
    """Each row is a track. Laid end to end they make one banded system."""
    taps, length = np.diff(np.eye(order + 1), order)[:, 0], misses.shape[1]
    bands, pull = np.zeros((order + 1, len(misses), length + order)), np.zeros((len(misses), length + order))
    bands[0] = trusts
    for i, tap in enumerate(taps):
        pull[:, i : i + length] += tap * weights * misses
        for j in range(i, order + 1):
            bands[j - i, :, i : i + length] += tap * taps[j] * weights
    return solveh_banded(bands.reshape(order + 1, -1), pull.ravel(), lower=True).reshape(pull.shape)
