"""Vertices that are copies of others in every frame. SPEC.md, section 4.5.

Many exporters split a vertex along a UV seam. Coded apart, the copies would drift and the seam would crack.
"""

import numpy as np

from facepack_formats.errors import FormatError
from facepack_formats.streams import Cursor, varint
from facepack_formats.tracks import decode_tracks, encode_tracks, from_the_last


def encode_twins(originals: np.ndarray) -> bytes:
    """`originals` gives each vertex the lowest one that it equals."""
    copies = np.flatnonzero(originals != np.arange(len(originals)))
    return varint(len(copies)) + encode_tracks(np.column_stack([copies, originals[copies]]), from_the_last(2))


def decode_twins(stream: bytes, vertex_count: int) -> np.ndarray:
    count = Cursor(stream).varint()
    if not 0 < count < vertex_count:
        raise FormatError("it claims an impossible number of twins")
    copies, sources = decode_tracks(stream[len(varint(count)) :], count, from_the_last(2)).T
    ordered = (np.diff(copies, append=vertex_count) > 0).all() and ((sources >= 0) & (sources < copies)).all()
    if not ordered or np.isin(sources, copies).any():
        raise FormatError("its twins are out of order")
    originals = np.arange(vertex_count)
    originals[copies] = sources
    return originals
