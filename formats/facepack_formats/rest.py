"""The rest shape, as integers in walk order. SPEC.md, section 4.3.

A vertex is predicted from five that came before it, with weights that the file brings: a trained form of
the parallelogram rule (Touma and Gotsman 1998). Its miss lies mostly along the surface, so the axis nearest
the normal goes last and is predicted from the other two.
"""

import numpy as np

from facepack_formats import coder as rc
from facepack_formats import limits
from facepack_formats.coder import NUMBER_MODELS, Coder
from facepack_formats.connectivity import Walk
from facepack_formats.jit import compiled, wide

_CLASSES = 48
_UNIT = 64  # of a weight
_PARALLELOGRAM = np.array([_UNIT, -_UNIT, 0, 0], np.int64)
_CONTEXTS = 24


def encode_rest(points: np.ndarray, walk: Walk) -> bytes:
    points = np.ascontiguousarray(points, np.int64)
    classes = _classes(walk)
    return rc.write(_code_rest, points, walk.anchors, classes, _train(points, walk.anchors, classes))


def decode_rest(stream: bytes, walk: Walk) -> np.ndarray:
    points = np.zeros((len(walk.anchors), 3), np.int64)
    rc.read(_code_rest, stream, points, walk.anchors, _classes(walk), np.zeros((_CLASSES, 4), np.int64))
    return points


def _classes(walk: Walk) -> np.ndarray:
    """By valence, and by the faces to come at each end of the gate, which set the triangle's angles."""
    valence = np.bincount(walk.faces.ravel(), minlength=len(walk.anchors))
    to_come = (valence[walk.anchors[:, :2]] - walk.anchors[:, 5:] - 2).clip(0, 3)
    return (to_come[:, 0] * 4 + to_come[:, 1]) * 3 + (valence - 5).clip(0, 2)


def _train(points: np.ndarray, anchors: np.ndarray, classes: np.ndarray) -> np.ndarray:
    weights = np.tile(_PARALLELOGRAM, (_CLASSES, 1))
    for kind in range(_CLASSES):
        members = np.flatnonzero((classes == kind) & (anchors[:, 0] >= 0))
        if len(members) < 16:
            continue
        origin = points[anchors[members, 0]]
        spokes = (points[anchors[members, 1:5]] - origin[:, None]).transpose(0, 2, 1).astype(float)
        miss = points[members] - origin - spokes @ (_PARALLELOGRAM / _UNIT)
        change = np.zeros(4)
        for _ in range(6):  # bits follow the logarithm of a miss, so large ones must not rule the fit
            trust = 1 / (np.linalg.norm(miss - spokes @ change, axis=1, keepdims=True) + 2)
            rows = (spokes * trust[..., None]).reshape(-1, 4)
            change = np.linalg.solve(rows.T @ rows + np.eye(4), rows.T @ (miss * trust).ravel())
        weights[kind] += np.rint(change.clip(-2, 2) * _UNIT).astype(np.int64)
    return weights


@compiled
def _code_rest(
    coder: Coder, points: np.ndarray, anchors: np.ndarray, classes: np.ndarray, weights: np.ndarray
) -> None:
    models = rc.new_models((3 * _CONTEXTS + 2) * NUMBER_MODELS)
    weight_context, lone_context = wide(3 * _CONTEXTS), wide(3 * _CONTEXTS + 1)
    for kind in range(_CLASSES):
        for i in range(4):
            change = rc.signed(coder, models, weight_context, weights[kind, i] - _PARALLELOGRAM[i])
            weights[kind, i] = _PARALLELOGRAM[i] + min(max(change, -2 * _UNIT), 2 * _UNIT)

    misses = np.zeros((len(points), 2), np.int64)  # along the surface, and off it
    guess, normal = np.zeros(3, np.int64), np.zeros(3, np.int64)
    for v in range(len(points)):
        a, b, behind = anchors[v, 0], anchors[v, 1], anchors[v, 2]
        if a < 0:
            for axis in range(3):
                last = points[v - 1, axis] if v else 0
                points[v, axis] = last + rc.signed(coder, models, lone_context, points[v, axis] - last)
        else:
            steep = 0
            for axis in range(3):
                total = _UNIT // 2
                for i in range(4):
                    total += weights[classes[v], i] * (points[anchors[v, i + 1], axis] - points[a, axis])
                guess[axis] = points[a, axis] + total // _UNIT
                j, k = (axis + 1) % 3, (axis + 2) % 3
                normal[axis] = (points[b, j] - points[a, j]) * (points[behind, k] - points[a, k])
                normal[axis] -= (points[b, k] - points[a, k]) * (points[behind, j] - points[a, j])
                if abs(normal[axis]) > abs(normal[steep]):
                    steep = axis
            scale = 1 << max(rc.bit_length(abs(normal[steep])) - 16, 0)
            along = misses[a, 0] + misses[b, 0] + misses[behind, 0] + misses[v - 1, 0]
            rise = size = 0
            for i in range(2):
                axis = (steep + 1 + i) % 3
                context = i * _CONTEXTS + min(rc.bit_length(along + 4 * size), _CONTEXTS - 1)
                miss = rc.signed(coder, models, context, points[v, axis] - guess[axis])
                points[v, axis] = guess[axis] + miss
                rise -= normal[axis] // scale * (points[v, axis] - points[a, axis])
                size += abs(miss)
            run = normal[steep] // scale
            flat = points[a, steep] + ((2 * rise + run) // (2 * run) if run else 0)
            off = misses[a, 1] + misses[b, 1] + misses[behind, 1] + misses[v - 1, 1]
            context = 2 * _CONTEXTS + min(rc.bit_length(off), _CONTEXTS - 1)
            miss = rc.signed(coder, models, context, points[v, steep] - flat)
            points[v, steep] = flat + miss
            misses[v, 0], misses[v, 1] = size, abs(miss)
        if max(abs(points[v, 0]), abs(points[v, 1]), abs(points[v, 2])) > limits.COORDINATE:
            rc.fail(coder)
        if rc.failed(coder):
            return
