"""Chooses how each track is predicted from its last two frames."""

import numpy as np

from facepack_formats.tracks import PREDICTOR_UNIT


def choose_predictors(values: np.ndarray) -> np.ndarray:
    """Return (tracks, 2) int8 for (frames, tracks) integers: the best of the fitted and the plain rules."""
    return _best(values)[0]


def estimate_bytes(values: np.ndarray) -> float:
    return float(_best(values)[1].sum() / 8)


def _best(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    tracks = values.shape[1]
    padded = np.concatenate([values[:1], values]).astype(float)
    present, past = padded[2:], np.stack([padded[1:-1], padded[:-2]], axis=2)
    normal = np.einsum("tki,tkj->kij", past, past)
    normal += np.eye(2) * (1 + 1e-12 * normal)
    fitted = np.linalg.solve(normal, np.einsum("tki,tk->ki", past, present)[..., None])[..., 0].clip(-2, 2)
    # The weights' sum decides how an offset leaks into the misses, so it is rounded as one number.
    total, second = np.rint(fitted.sum(axis=1) * PREDICTOR_UNIT), np.rint(fitted[:, 1] * PREDICTOR_UNIT)
    plain = [(0, 0), *((PREDICTOR_UNIT + carry, -carry) for carry in range(0, PREDICTOR_UNIT + 1, 4))]
    rules = np.stack([*(np.tile(rule, (tracks, 1)) for rule in plain), np.stack([total - second, second], 1)])
    guesses = (np.floor((past * rule).sum(axis=2) / PREDICTOR_UNIT + 0.5) for rule in rules)
    bits = np.array(
        [(0.5 + 1.4 * np.log2(1 + 1.5 * np.abs(present - guess))).sum(axis=0) for guess in guesses]
    )
    return rules[bits.argmin(axis=0), np.arange(tracks)].astype(np.int8), bits.min(axis=0)
