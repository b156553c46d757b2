"""Blend-shape weights over time. SPEC.md, section 6.4."""

import numpy as np

from facepack_formats.tracks import decode_tracks, encode_tracks, from_the_last

_STEPS = 200  # from 0 to 1; the widest shape, an open jaw, moves the chin about 0.2 mm a step


def encode_weights(weights: np.ndarray) -> bytes:
    return encode_tracks(np.rint(weights * _STEPS).astype(np.int64), from_the_last(weights.shape[1]))


def decode_weights(stream: bytes, frames: int, shapes: int) -> np.ndarray:
    return (decode_tracks(stream, frames, from_the_last(shapes)) / _STEPS).astype(np.float32)
