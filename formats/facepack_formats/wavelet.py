"""A lifting wavelet on the mesh's hierarchy (Sweldens 1998). SPEC.md, section 5.2.

The update step makes each level a low-pass copy of the finer one, not a sample of it, which saves a quarter
of a basis's bytes. Arrays are (V, ...) float32, and details are in units of the hierarchy's steps.
"""

import numpy as np

from facepack_formats.hierarchy import STENCIL, Hierarchy
from facepack_formats.jit import compiled_leaf


def analyse(hierarchy: Hierarchy, field: np.ndarray) -> np.ndarray:
    rows = np.array(field, np.float32, order="C").reshape(len(field), field[0].size)
    for level in reversed(_levels(hierarchy)):
        _gather(rows, level, hierarchy.stencils, hierarchy.predictions, -1.0)
        _scatter(rows, level, hierarchy.stencils, hierarchy.updates, 1.0)
    rows /= hierarchy.steps[:, None]
    return rows.reshape(field.shape)


def synthesise(hierarchy: Hierarchy, details: np.ndarray) -> np.ndarray:
    rows = details.reshape(len(details), details[0].size)
    rows = np.multiply(rows, hierarchy.steps[:, None], dtype=np.float32, order="C")
    for level in _levels(hierarchy):
        _scatter(rows, level, hierarchy.stencils, hierarchy.updates, -1.0)
        _gather(rows, level, hierarchy.stencils, hierarchy.predictions, 1.0)
    return rows.reshape(details.shape)


def _levels(hierarchy: Hierarchy) -> list[np.ndarray]:
    return np.split(hierarchy.order, hierarchy.level_starts)[1:-1]


@compiled_leaf
def _add_scaled(target: np.ndarray, source: np.ndarray, factor: float) -> None:
    for column in range(len(target)):
        target[column] += factor * source[column]


@compiled_leaf
def _gather(
    rows: np.ndarray, level: np.ndarray, stencils: np.ndarray, weights: np.ndarray, sign: float
) -> None:
    for v in level:
        for i in range(STENCIL):
            if stencils[v, i] >= 0:
                _add_scaled(rows[v], rows[stencils[v, i]], np.float32(sign) * weights[v, i])


@compiled_leaf
def _scatter(
    rows: np.ndarray, level: np.ndarray, stencils: np.ndarray, weights: np.ndarray, sign: float
) -> None:
    for v in level:
        for i in range(STENCIL):
            if stencils[v, i] >= 0:
                _add_scaled(rows[stencils[v, i]], rows[v], np.float32(sign) * weights[v, i])
