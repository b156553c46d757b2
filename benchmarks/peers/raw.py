"""Every coordinate as float32, and the faces once as uint32."""

import numpy as np

from benchmarks.accuracy import compare
from benchmarks.peers.tuning import Outcome


def measure(frames: np.ndarray, faces: np.ndarray) -> Outcome:
    stored = frames.astype(np.float32)
    return Outcome("", stored.nbytes + faces.astype(np.uint32).nbytes, compare(frames, stored))
