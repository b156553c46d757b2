"""Draco at its highest compression level on each frame, with the connectivity counted once."""

import DracoPy
import numpy as np

from benchmarks.accuracy import compare
from benchmarks.peers.matching import in_source_order
from benchmarks.peers.tuning import Outcome, largest_step


def measure(frames: np.ndarray, faces: np.ndarray) -> Outcome:
    origin = frames.min(axis=(0, 1))
    extent = float((frames.max(axis=(0, 1)) - origin).max())
    repeated_bytes = (len(frames) - 1) * connectivity_bytes(frames[0], faces)

    def attempt(step: float) -> Outcome:
        bits = int(np.ceil(np.log2(extent / step + 1)))
        streams = [_encode(frame, faces, origin, step, bits) for frame in frames]
        decoded = np.array([DracoPy.decode(stream).points for stream in streams])
        accuracy = compare(frames, in_source_order(decoded, frames))
        return Outcome(f"step {1000 * step:.4f} mm", sum(map(len, streams)) - repeated_bytes, accuracy)

    return largest_step(attempt)


def connectivity_bytes(points: np.ndarray, faces: np.ndarray) -> int:
    """What is left of a frame, headers included, when the grid is so coarse that all points round to zero."""
    return len(_encode(points, faces, points.min(axis=0), step=10 * float(np.ptp(points)), bits=1))


def _encode(points: np.ndarray, faces: np.ndarray, origin: np.ndarray, step: float, bits: int) -> bytes:
    return DracoPy.encode(
        points,
        faces,
        compression_level=10,
        quantization_bits=bits,
        quantization_range=step * (2**bits - 1),  # a free range gives any step, not only powers of two
        quantization_origin=origin.tolist(),
    )
