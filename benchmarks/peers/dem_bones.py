"""Dem Bones' skinning decomposition, with the rest shape, weights and bones rounded and put through zstd.

The solve is slow and its error falls slowly with more bones, so it runs at one setting, bounds or not.
"""

import numpy as np

from benchmarks.accuracy import compare
from benchmarks.peers import differences
from benchmarks.peers.optional import optional_module
from benchmarks.peers.tuning import Outcome

_INFLUENCES, _ITERATIONS = 4, 10
_STEP_M, _WEIGHT_UNIT = 0.00005, 255


def measure(frames: np.ndarray, faces: np.ndarray, bones: int = 32) -> Outcome:
    solve = optional_module("py_dem_bones.portable", "py-dem-bones").solve_skinning
    origin = frames[0].mean(axis=0)
    rest = frames[0] - origin
    solved = solve(
        rest, frames - origin, bones, faces=faces, max_influences=_INFLUENCES, iterations=_ITERATIONS
    )
    bone_steps = _STEP_M / np.array([*[np.abs(rest).max()] * 3, 1])
    size, decoded = len(differences.encode(faces)), []
    for values, step in (
        (rest, _STEP_M),
        (solved.weights.T, 1 / _WEIGHT_UNIT),
        (solved.transforms[..., :3, :], bone_steps),
    ):
        stream = differences.encode(np.rint(values / step))
        size += len(stream)
        decoded.append(differences.decode(stream, values.shape) * step)
    rest, weights, transforms = decoded
    weights, points = (
        weights / weights.sum(axis=1, keepdims=True),
        np.column_stack([rest, np.ones(len(rest))]),
    )
    skinned = (
        origin + np.einsum("vij,vj->vi", np.tensordot(weights, each, 1), points) for each in transforms
    )
    return Outcome(f"{weights.shape[1]} bones, {_INFLUENCES} a vertex", size, compare(frames, skinned))
