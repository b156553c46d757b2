"""Integers over time, such as poses and basis coefficients. SPEC.md, section 6.1.

Guenter et al. 1998, section 7.2, predict a coefficient by the frame before. Here each track has two weights
for the two frames before, so noise is left alone and smooth motion is carried on.
"""

import numpy as np

from facepack_formats import coder as rc
from facepack_formats import limits
from facepack_formats.coder import NUMBER_MODELS, Coder
from facepack_formats.jit import compiled, wide

PREDICTOR_UNIT = 16
_CONTEXTS = 24


def from_the_last(tracks: int) -> np.ndarray:
    """Predictors that repeat the value before."""
    return np.tile(np.array([PREDICTOR_UNIT, 0], np.int8), (tracks, 1))


def encode_tracks(values: np.ndarray, predictors: np.ndarray) -> bytes:
    """`values` is (frames, tracks) and `predictors` is (tracks, 2) int8."""
    return rc.write(_code_tracks, np.array(values.T, np.int64, order="C"), predictors.astype(np.int64))


def decode_tracks(stream: bytes, frames: int, predictors: np.ndarray) -> np.ndarray:
    values = np.zeros((len(predictors), frames), np.int64)
    rc.read(_code_tracks, stream, values, predictors.astype(np.int64))
    return values.T


@compiled
def _code_tracks(coder: Coder, values: np.ndarray, predictors: np.ndarray) -> None:
    tracks, frames = values.shape
    models = rc.new_models((_CONTEXTS + 1) * NUMBER_MODELS)
    across = np.zeros(frames + 1, np.int64)  # how hard each frame was to predict in the tracks before
    for track in range(tracks):
        row = values[track]
        row[0] = rc.signed(coder, models, wide(_CONTEXTS), row[0])
        along = across[min(1, frames)]
        for frame in range(1, frames):
            guess = predictors[track, 0] * row[frame - 1] + predictors[track, 1] * row[max(frame - 2, 0)]
            guess = (guess + PREDICTOR_UNIT // 2) // PREDICTOR_UNIT
            expected = (along + across[frame]) >> 2
            context = min(rc.bit_length(expected * expected >> 3), _CONTEXTS - 1)
            miss = rc.signed(coder, models, context, row[frame] - guess)
            row[frame] = guess + miss
            if abs(row[frame]) >= limits.NUMBER or rc.failed(coder):
                rc.fail(coder)
                return
            size = min(abs(miss), 1 << 20) << 4
            along += (size - along) >> 2
            across[frame] += (size - across[frame]) >> 2
