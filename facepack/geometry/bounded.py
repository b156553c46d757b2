"""Least squares with every unknown from 0 to 1, by active sets (Stark and Parker 1995)."""

import numpy as np

from facepack_formats.jit import compiled

_SETTLED = 1e-7


@compiled
def bounded_minimum(gram: np.ndarray, pull: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Minimise x @ gram @ x / 2 - pull @ x. `gram` is positive definite; a near `start` saves steps."""
    count, x = len(pull), start.copy()
    free = (x > 0) & (x < 1)
    for _ in range(8 * count):
        listed = np.flatnonzero(free)
        step = _newton_step(gram, pull, x, listed)
        share, blocked = 1.0, -1
        for place, index in enumerate(listed):
            room = (1 - x[index] if step[place] > 0 else x[index]) / max(abs(step[place]), 1e-300)
            if room < share and step[place] != 0:
                share, blocked = room, place
        for place, index in enumerate(listed):
            x[index] = min(max(x[index] + share * step[place], 0.0), 1.0)
        if blocked >= 0:
            x[listed[blocked]], free[listed[blocked]] = 1.0 if step[blocked] > 0 else 0.0, False
            continue
        strongest, released = _SETTLED, -1
        for held in range(count):
            inward = _descent(gram, pull, x, held) / gram[held, held] * (1 if x[held] < 0.5 else -1)
            if not free[held] and inward > strongest:
                strongest, released = inward, held
        if released < 0:
            break
        free[released] = True
    return x


@compiled
def _descent(gram: np.ndarray, pull: np.ndarray, x: np.ndarray, index: int) -> float:
    total = pull[index]
    for other in range(len(x)):
        total -= gram[index, other] * x[other]
    return total


@compiled
def _newton_step(gram: np.ndarray, pull: np.ndarray, x: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """By Cholesky's method: at this size, a call to LAPACK would cost more than its work."""
    size = len(listed)
    lower, step = np.zeros((size, size)), np.zeros(size)
    for row in range(size):
        for column in range(row + 1):
            total = gram[listed[row], listed[column]]
            for k in range(column):
                total -= lower[row, k] * lower[column, k]
            lower[row, column] = (
                np.sqrt(max(total, 1e-300)) if row == column else total / lower[column, column]
            )
        total = _descent(gram, pull, x, listed[row])
        for k in range(row):
            total -= lower[row, k] * step[k]
        step[row] = total / lower[row, row]
    for row in range(size - 1, -1, -1):
        for k in range(row + 1, size):
            step[row] -= lower[k, row] * step[k]
        step[row] /= lower[row, row]
    return step
