"""The permutation from walk numbers back to the given vertex order. SPEC.md, section 4.2.

Modelling tools number vertices along loops and patches, so the next one is nearly always close to a recent
one. Such vertices wait in a move-to-front list, and a flag for each says whether it is next.
"""

import numpy as np

from facepack_formats import coder as rc
from facepack_formats.adjacency import SCANNED_NEIGHBOURS, adjacency, face_edges
from facepack_formats.coder import Coder
from facepack_formats.jit import compiled, compiled_leaf, wide

_OFFERED = 255


def encode_order(numbers: np.ndarray, walk_faces: np.ndarray) -> bytes:
    return rc.write(_code_order, numbers, *adjacency(face_edges(walk_faces), len(numbers)))


def decode_order(stream: bytes, walk_faces: np.ndarray, vertex_count: int) -> np.ndarray:
    """Return each vertex's walk number."""
    numbers = np.zeros(vertex_count, np.int32)
    rc.read(_code_order, stream, numbers, *adjacency(face_edges(walk_faces), vertex_count))
    return numbers


@compiled_leaf
def _unlink(after: np.ndarray, before: np.ndarray, v: int) -> None:
    after[before[v]], before[after[v]] = after[v], before[v]
    after[v] = before[v] = v


@compiled_leaf
def _move_to_front(after: np.ndarray, before: np.ndarray, v: int) -> None:
    _unlink(after, before, v)
    head = len(after) - 1
    after[v], before[v] = after[head], head
    before[after[head]] = v
    after[head] = v


@compiled
def _code_order(coder: Coder, numbers: np.ndarray, starts: np.ndarray, neighbours: np.ndarray) -> None:
    count = len(numbers)
    after, before = np.zeros(count + 1, np.int32), np.zeros(count + 1, np.int32)
    for v in range(count + 1):
        after[v] = before[v] = v
    placed = np.zeros(count, np.bool_)
    touches, touched_at = np.zeros(count, np.int32), np.full(count, -64, np.int32)
    listings, offers, firsts = rc.new_models(4), rc.new_models(9 * 7 * 5 * 4 * 2), rc.new_models(2)
    lowest = history = rank = wide(0)
    was_lowest = True

    for index in range(count):
        wanted, found = numbers[index], -1
        listed = False
        if rc.writing(coder) and after[wanted] != wanted:
            v = after[count]
            for _ in range(_OFFERED):
                listed |= v == wanted
                if listed:
                    break
                v = after[v]
        listed = rc.flag(coder, listings, history, listed)
        history = (history << 1 | listed) & 3

        if listed:
            v, far = after[count], rank > 3
            for rank in range(_OFFERED):
                if v == count:
                    break
                age = min(rc.bit_length(index - 1 - touched_at[v]), 6)
                free = (min(starts[v + 1] - starts[v] - touches[v], 6) + 1) >> 1
                context = ((rc.bit_length(rank) * 7 + age) * 5 + min(touches[v], 4)) * 4 + free
                if rc.flag(coder, offers, context * 2 + far, v == wanted):
                    found = v
                    break
                v = after[v]
        else:
            while placed[lowest]:
                lowest += 1
            was_lowest = rc.flag(coder, firsts, wide(was_lowest), wanted == lowest)
            found = lowest if was_lowest else rc.bits(coder, rc.bit_length(count - 1), wide(wanted))
        if found < 0 or found >= count or placed[found] or rc.failed(coder):
            rc.fail(coder)
            return

        numbers[index], placed[found] = found, True
        _unlink(after, before, found)
        ring = neighbours[starts[found] : starts[found + 1]][:SCANNED_NEIGHBOURS]
        for u in ring:
            for w in neighbours[starts[u] : starts[u + 1]][:SCANNED_NEIGHBOURS]:
                if not placed[w] and index - touched_at[w] > 8:
                    _move_to_front(after, before, wide(w))
        for u in ring:
            if not placed[u]:
                _move_to_front(after, before, wide(u))
                touches[u] += 1
                touched_at[u] = index
