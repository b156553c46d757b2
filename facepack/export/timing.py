"""A head's frame times, for formats that want a rate."""

import numpy as np

from facepack_formats import Head

_EVEN_WITHIN_S = 1e-4


def frame_rate(head: Head) -> float:
    """The mean, in frames a second."""
    return round(head.frame_count / head.duration, 9)


def is_evenly_timed(head: Head) -> bool:
    return bool(np.abs(head.times - np.arange(head.frame_count) / frame_rate(head)).max() < _EVEN_WITHIN_S)
