"""Triangles, coded by growing a region round one pivot vertex after another. SPEC.md, section 4.1.

In the family of Touma and Gotsman 1998 and Rossignac 1999, but any list of triangles can be coded: what
does not fit a manifold is named outright. Vertices are numbered as the walk meets them.
"""

from typing import NamedTuple

import numpy as np

from facepack_formats import coder as rc
from facepack_formats.coder import NUMBER_MODELS, Coder
from facepack_formats.jit import compiled, compiled_leaf, wide

_SEARCHED_EDGES = 4
_OUT, _IN = 0, 1


class Walk(NamedTuple):
    faces: np.ndarray  # (F, 3) in walk numbers
    # (V, 7) what each vertex grew from: the gate's two ends, the corner behind the gate, the border's next
    # vertex on each side, and how many faces the two ends then had. -1 where it began a region.
    anchors: np.ndarray


def encode_connectivity(
    faces: np.ndarray, part_sizes: np.ndarray, vertex_count: int
) -> tuple[bytes, Walk, np.ndarray, np.ndarray]:
    """Code faces that are grouped by part.

    Also returns the walk, each vertex's walk number, and for each coded corner the given corner that it is.
    """
    walk = _empty_walk(len(faces), vertex_count)
    numbers = np.empty(vertex_count, np.int32)
    corners = np.empty(faces.size, np.int32)
    given = np.ascontiguousarray(faces, np.int32).ravel()
    twins = _twins(faces, part_sizes, vertex_count)
    stream = rc.write(
        _code_faces, part_sizes, walk.faces.ravel(), walk.anchors, given, twins, numbers, corners
    )
    unused = numbers < 0
    numbers[unused] = np.arange(vertex_count - unused.sum(), vertex_count)
    return stream, walk, numbers, corners.reshape(-1, 3)


def decode_connectivity(stream: bytes, part_sizes: np.ndarray, vertex_count: int) -> Walk:
    walk = _empty_walk(int(part_sizes.sum()), vertex_count)
    none = np.empty(0, np.int32)
    rc.read(_code_faces, stream, part_sizes, walk.faces.ravel(), walk.anchors, none, none, none, none)
    return walk


def _empty_walk(face_count: int, vertex_count: int) -> Walk:
    return Walk(np.zeros((face_count, 3), np.int32), np.full((vertex_count, 7), -1, np.int32))


def _twins(faces: np.ndarray, part_sizes: np.ndarray, vertex_count: int) -> np.ndarray:
    """For each half-edge, one of the same part that runs the other way, or -1."""
    twins = np.full(faces.size, -1, np.int32)
    for first, size in zip(np.cumsum(part_sizes) - part_sizes, part_sizes, strict=True):
        part = faces[first : first + size].astype(np.int64)
        origins, ends = part.ravel(), part[:, [1, 2, 0]].ravel()
        keys, reverse = origins * vertex_count + ends, ends * vertex_count + origins
        order = np.argsort(keys, kind="stable")
        found = order[np.searchsorted(keys[order], reverse).clip(max=len(keys) - 1)]
        twins[3 * first : 3 * (first + size)] = np.where(keys[found] == reverse, found + 3 * first, -1)
    return twins


@compiled_leaf
def _turn(edge: int, steps: int) -> int:
    return edge - edge % 3 + (edge + steps) % 3


@compiled_leaf
def _newest_open(heads: np.ndarray, links: np.ndarray, is_open: np.ndarray, side: int, vertex: int) -> int:
    """The newest open half-edge out of or into a vertex, or -1. Closed ones drop off as they surface."""
    while heads[side, vertex] >= 0 and not is_open[heads[side, vertex]]:
        heads[side, vertex] = links[side, heads[side, vertex]]
    return heads[side, vertex]


@compiled_leaf
def _add_edge(
    heads: np.ndarray, links: np.ndarray, is_open: np.ndarray, faces: np.ndarray, edge: int
) -> None:
    """Close the open half-edge that runs against this one; if there is none, open this one."""
    origin, end = faces[edge], faces[_turn(edge, wide(1))]
    other = _newest_open(heads, links, is_open, wide(_OUT), wide(end))
    for _ in range(_SEARCHED_EDGES):
        if other < 0:
            break
        if faces[_turn(wide(other), wide(1))] == origin:
            is_open[other] = False
            return
        while links[_OUT, other] >= 0 and not is_open[links[_OUT, other]]:
            links[_OUT, other] = links[_OUT, links[_OUT, other]]
        other = links[_OUT, other]
    is_open[edge] = True
    links[_OUT, edge], heads[_OUT, origin] = heads[_OUT, origin], edge
    links[_IN, edge], heads[_IN, end] = heads[_IN, end], edge


@compiled
def _code_faces(
    coder: Coder,
    part_sizes: np.ndarray,
    faces: np.ndarray,
    anchors: np.ndarray,
    given: np.ndarray,
    twins: np.ndarray,
    numbers: np.ndarray,
    corners: np.ndarray,
) -> None:
    """Half-edge e runs from faces[e] to the face's next corner. The last four arrays are the writer's."""
    writing, vertex_count = rc.writing(coder), len(anchors)
    one, two, out_side, in_side = wide(1), wide(2), wide(_OUT), wide(_IN)
    heads, links = np.full((2, vertex_count), -1, np.int32), np.full((2, len(faces)), -1, np.int32)
    is_open, taken = np.zeros(len(faces), np.bool_), np.zeros(len(given) // 3, np.bool_)
    valence, on_rim = np.zeros(vertex_count, np.int32), np.zeros(vertex_count, np.int32)
    rights, lefts, rims = rc.new_models(2000), rc.new_models(2000), rc.new_models(400)
    news, backs = rc.new_models(4), rc.new_models(4 * NUMBER_MODELS)
    numbers[:] = -1
    met = coded = scan = seed = stop = wide(0)
    pivot = wide(-1)

    for part in range(len(part_sizes)):
        stop += 3 * part_sizes[part]
        while coded < stop and not rc.failed(coder):
            gate = _newest_open(heads, links, is_open, out_side, pivot) if pivot >= 0 else -1
            if gate < 0 and scan < coded:
                pivot = faces[scan] if is_open[scan] else -1
                scan += 1
                continue

            source, left, right, known = -1, -1, -1, 0
            if gate < 0:
                while writing and taken[seed // 3]:
                    seed += 3
                source = seed
            else:
                a, b = pivot, wide(faces[_turn(gate, one)])
                is_open[gate] = False
                if writing and twins[corners[gate]] >= 0 and not taken[twins[corners[gate]] // 3]:
                    source = twins[corners[gate]]
                at_a, at_b = min(valence[a], 9), min(valence[b], 9)
                rim = on_rim[a] * 2 + on_rim[b]
                if rc.flag(coder, rims, rim * 100 + (at_a * 10 + at_b if rim else 0), source < 0):
                    on_rim[a] = on_rim[b] = 1
                    continue
                edge = _newest_open(heads, links, is_open, in_side, a)
                left = faces[edge] if edge >= 0 else -1
                edge = _newest_open(heads, links, is_open, out_side, b)
                right = faces[_turn(edge, one)] if edge >= 0 else -1
                tip = numbers[given[_turn(source, two)]] if writing else -1
                context = (at_a * 10 + at_b) * 20 + (10 if left == right else 0)
                faces[coded], faces[coded + 1], known = b, a, 3
                if right >= 0 and rc.flag(coder, rights, context + min(valence[right], 9), tip == right):
                    faces[coded + 2] = right
                elif left >= 0 and rc.flag(coder, lefts, context + min(valence[left], 9), tip == left):
                    faces[coded + 2] = left
                else:
                    known = 2

            for corner in range(known, 3):
                vertex = given[_turn(source, corner)] if writing else 0
                number = numbers[vertex] if writing else 0
                context = 3 if gate >= 0 else corner
                if rc.flag(coder, news, context, number < 0):
                    number = met
                    met += 1
                else:
                    number = met - 1 - rc.number(coder, backs, context, met - 1 - number)
                    vertex = -1
                if number < 0 or number >= vertex_count:
                    rc.fail(coder)
                    return
                faces[coded + corner] = number
                if vertex >= 0 and writing:
                    numbers[vertex] = number
                if vertex >= 0 and gate >= 0:
                    a, b, row = faces[coded + 1], faces[coded], anchors[number]
                    row[0], row[1], row[2] = a, b, faces[_turn(gate, two)]
                    row[3], row[4] = left if left >= 0 else a, right if right >= 0 else b
                    row[5], row[6] = valence[a], valence[b]

            for corner in range(3):
                valence[faces[coded + corner]] += 1
                if writing:
                    corners[coded + corner] = _turn(source, corner)
                    taken[source // 3] = True
                if gate < 0 or corner > 0:
                    _add_edge(heads, links, is_open, faces, coded + corner)
            coded += 3

        is_open[stop - 3 * part_sizes[part] : stop] = False
        scan, pivot = coded, -1
