"""Finds the vertices that coincide in every frame. Lips that touch in only some are not among them."""

from collections.abc import Iterable

import numpy as np


def find_originals(chunks: Iterable[np.ndarray]) -> np.ndarray:
    """Give each vertex the lowest one that it always equals. Stops reading as soon as no pair is left."""
    originals = None
    for frames in chunks:
        for frame in frames:
            if originals is None:
                originals = np.zeros(len(frame), np.int64)
            copies = np.flatnonzero(originals != np.arange(len(frame)))
            if not len(copies):
                return originals
            if not np.array_equal(frame[copies], frame[originals[copies]]):
                keys = np.column_stack([originals, frame])
                _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
                originals = firsts[groups.ravel()]
    assert originals is not None
    return originals
