"""Round to a grid, subtract the frame before, and compress with zstd."""

import numpy as np
import zstandard

from benchmarks.accuracy import compare
from benchmarks.peers.tuning import Outcome, largest_step

ZSTD_LEVEL = 19


def measure(frames: np.ndarray, faces: np.ndarray) -> Outcome:
    face_bytes = len(encode(faces))

    def attempt(step: float) -> Outcome:
        by_axis = np.rint(frames / step).transpose(0, 2, 1)
        stream = encode(by_axis)
        decoded = decode(stream, by_axis.shape).transpose(0, 2, 1) * step
        return Outcome(f"step {1000 * step:.4f} mm", len(stream) + face_bytes, compare(frames, decoded))

    return largest_step(attempt)


def encode(integers: np.ndarray) -> bytes:
    """Differences along the first axis, zigzagged and split into byte planes, which suits zstd."""
    changes = np.diff(integers.astype(np.int32), axis=0, prepend=np.int32(0)).ravel()
    zigzag = (changes << 1 ^ changes >> 31).astype("<u4")
    return zstandard.compress(zigzag.view(np.uint8).reshape(-1, 4).T.tobytes(), ZSTD_LEVEL)


def decode(stream: bytes, shape: tuple[int, ...]) -> np.ndarray:
    planes = np.frombuffer(zstandard.decompress(stream), np.uint8).reshape(4, -1)
    zigzag = np.ascontiguousarray(planes.T).view("<i4").reshape(shape)
    return np.cumsum(zigzag >> 1 ^ -(zigzag & 1), axis=0)
