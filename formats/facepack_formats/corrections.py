"""Sparse moves of single vertices, which hold the bound on the worst error. SPEC.md, section 6.2.

A vertex that the basis misses is usually missed for several frames, so each frame first says which of the
last frame's corrections go on.
"""

from typing import NamedTuple

import numpy as np

from facepack_formats import coder as rc
from facepack_formats.coder import NUMBER_MODELS, Coder
from facepack_formats.errors import FormatError
from facepack_formats.jit import compiled, compiled_leaf, wide


class Corrections(NamedTuple):
    starts: np.ndarray  # frame i has rows starts[i] to starts[i + 1] - 1
    rows: np.ndarray  # (n, 4) int32: the vertex, ascending within a frame, and its move in steps


def encode_corrections(corrections: Corrections) -> bytes:
    starts, rows = corrections.starts.astype(np.int64), np.ascontiguousarray(corrections.rows, np.int32)
    return len(rows).to_bytes(4, "little") + rc.write(_code_corrections, starts, rows, 1 << 30)


def decode_corrections(stream: bytes, frames: int, vertex_count: int) -> Corrections:
    count = int.from_bytes(stream[:4], "little")
    if count > frames * vertex_count:
        raise FormatError("a segment claims more corrections than it has vertices")
    corrections = Corrections(np.zeros(frames + 1, np.int64), np.zeros((count, 4), np.int32))
    rc.read(_code_corrections, stream[4:], *corrections, vertex_count)
    return corrections


@compiled_leaf
def _code_move(coder: Coder, models: np.ndarray, kind: int, row: np.ndarray, guess: np.ndarray) -> None:
    size = 0
    for axis in range(1, 4):
        context = 2 + (kind * 3 + axis - 1) * 3 + min(size, 2)
        miss = rc.signed(coder, models, context, wide(row[axis]) - guess[axis])
        row[axis] = guess[axis] + miss
        size += abs(miss)


@compiled
def _code_corrections(coder: Coder, starts: np.ndarray, rows: np.ndarray, vertex_count: int) -> None:
    """A frame merges two ascending lists: new vertices, given by gaps, and the last frame's that are kept."""
    models, keeps = rc.new_models(20 * NUMBER_MODELS), rc.new_models(2)
    zero, writing = np.zeros(4, np.int32), rc.writing(coder)
    new_context, kept_context = wide(0), wide(1)
    at = old = 0
    for frame in range(len(starts) - 1):
        old_stop, stop = at, starts[frame + 1]
        vertex, kept, gap_context = -1, True, wide(0)
        ahead, ahead_old = at, old
        while True:
            while writing and ahead < stop:  # find the next vertex that the last frame lacks
                while ahead_old < old_stop and rows[ahead_old, 0] < rows[ahead, 0]:
                    ahead_old += 1
                if ahead_old == old_stop or rows[ahead_old, 0] != rows[ahead, 0]:
                    break
                ahead += 1
            gap = rows[ahead, 0] - vertex if writing and ahead < stop else 0
            gap = rc.number(coder, models, gap_context, wide(gap))
            gap_context, ahead = wide(0 < gap < 8), ahead + 1
            vertex = vertex + gap if gap else vertex_count

            while old < old_stop and rows[old, 0] < vertex:
                kept = rc.flag(
                    coder, keeps, wide(kept), writing and at < stop and rows[at, 0] == rows[old, 0]
                )
                if kept and at == len(rows):
                    rc.fail(coder)
                    return
                if kept:
                    rows[at, 0] = rows[old, 0]
                    _code_move(coder, models, kept_context, rows[at], rows[old])
                    at += 1
                old += 1
            if gap == 0:
                break
            repeated = old < old_stop and rows[old, 0] == vertex
            if at == len(rows) or vertex >= vertex_count or repeated or rc.failed(coder):
                rc.fail(coder)
                return
            rows[at, 0] = vertex
            _code_move(coder, models, new_context, rows[at], zero)
            at += 1
        starts[frame + 1] = at
    if at != len(rows):
        rc.fail(coder)
