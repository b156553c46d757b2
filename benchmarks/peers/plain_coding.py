"""Entropy coding with no context: one adaptive distribution for each row of integers."""

import numba
import numpy as np

from facepack_formats import coder as rc
from facepack_formats.coder import NUMBER_MODELS, Coder
from facepack_formats.jit import wide


def encode(rows: np.ndarray) -> bytes:
    return rc.write(_code_rows, np.array(rows, np.int64, order="C"))


def decode(stream: bytes, shape: tuple[int, ...]) -> np.ndarray:
    rows = np.zeros(shape, np.int64)
    rc.read(_code_rows, stream, rows)
    return rows


@numba.njit
def _code_rows(coder: Coder, rows: np.ndarray) -> None:
    for row in rows:
        models = rc.new_models(NUMBER_MODELS)
        for index in range(len(row)):
            row[index] = rc.signed(coder, models, wide(0), row[index])
