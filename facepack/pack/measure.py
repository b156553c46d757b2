"""Distances between two versions of a take, gathered a chunk at a time."""

import numpy as np

from facepack_formats.jit import compiled_sum
from facepack_formats.metadata import MeasuredError

_KEPT_BITS = 17  # of a squared distance as float32: the sign, the exponent and 8 more make a histogram bin


class ErrorMeter:
    def __init__(self) -> None:
        self._histogram = np.zeros(1 << _KEPT_BITS, np.int64)
        self._sum = self._worst = 0.0

    def add(self, given: np.ndarray, decoded: np.ndarray) -> None:
        total, worst = _gather(given.reshape(-1, 3), decoded.reshape(-1, 3), self._histogram)
        self._sum, self._worst = self._sum + total, max(self._worst, worst)

    def merge(self, other: "ErrorMeter") -> None:
        self._histogram += other._histogram
        self._sum, self._worst = self._sum + other._sum, max(self._worst, other._worst)

    def result(self) -> MeasuredError:
        """The percentile is rounded up, by at most 0.2%."""
        below = np.cumsum(self._histogram)
        top_bin = np.searchsorted(below, 0.99 * below[-1]) + 1
        p99 = min(float(np.uint32(top_bin << 32 - _KEPT_BITS).view(np.float32)), self._worst)
        return MeasuredError(
            *(1000 * float(value) ** 0.5 for value in (self._sum / below[-1], p99, self._worst))
        )


@compiled_sum
def _gather(given: np.ndarray, decoded: np.ndarray, histogram: np.ndarray) -> tuple[float, float]:
    total = worst = 0.0
    for row in range(len(given)):
        squared = 0.0
        for axis in range(3):
            squared += (np.float64(given[row, axis]) - decoded[row, axis]) ** 2
        total, worst = total + squared, max(worst, squared)
        histogram[np.float32(squared).view(np.uint32) >> (32 - _KEPT_BITS)] += 1
    return total, worst
