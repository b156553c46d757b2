"""Lays a disc flat with a chosen scale for each triangle, and never folds it.

Tutte's embedding starts Rabinovich et al. 2017, "Scalable locally injective mappings", on the symmetric
Dirichlet energy.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from facepack.geometry.fields import averaging, factorised
from facepack.geometry.mesh import boundary_loops

_STEPS = 24


def flatten_scaled(vertices: np.ndarray, faces: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Return (V, 2) points in the surface's winding, where face f is about scales[f] times its true size.

    A curved surface has to give somewhere, and it does where the scale is small.
    """
    gradient, areas = _gradients(vertices[faces] * scales[:, None, None], faces, len(vertices))
    points = _tutte(faces, len(vertices)) * np.sqrt(areas.sum() / np.pi)
    areas *= scales**3
    both = sparse.kron(gradient, sparse.eye_array(2)).tocsr()

    def jacobians(flat: np.ndarray) -> np.ndarray:
        return (gradient @ flat).reshape(-1, 2, 2)

    def energy(flat: np.ndarray) -> float:
        matrices = jacobians(flat)
        determinants = np.linalg.det(matrices)
        stretch = (matrices**2).sum(axis=(1, 2)) * (1 + determinants**-2)
        return float(areas @ stretch) if determinants.min() > 0 else np.inf

    for _ in range(_STEPS):
        left, sizes, right = np.linalg.svd(jacobians(points))
        firmness = ((1 + sizes) * (1 + sizes**2) / sizes**3).clip(max=1e6) * areas[:, None]
        blocks = (right.transpose(0, 2, 1) * firmness[:, None] @ right).repeat(2, axis=0)
        weights = sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))
        gather = both.T @ weights
        anchor = 1e-6 * sparse.eye_array(points.size)
        solve = factorised(gather @ both + anchor)
        step = solve(gather @ (left @ right).ravel() + anchor @ points.ravel()).reshape(-1, 2) - points
        points = min((points + step * 2.0**-halvings for halvings in range(-1, 10)), key=energy)
    return points


def _gradients(corners: np.ndarray, faces: np.ndarray, count: int) -> tuple[sparse.csr_array, np.ndarray]:
    """The (2F, V) matrix that gives a value's slope along two axes in each triangle's plane; and areas."""
    lengths = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)
    base, far, near = (lengths + 0.05 * lengths.mean(axis=1, keepdims=True)).T  # slivers become triangles
    along = (base**2 + near**2 - far**2) / (2 * base)
    height = np.sqrt(near**2 - along**2)
    slopes = np.array([[-height, height, 0 * base], [along - base, -along, base]]) / (base * height)
    rows, columns = np.arange(2 * len(faces)).repeat(3), faces.repeat(2, axis=0).ravel()
    entries = slopes.transpose(2, 0, 1).ravel()
    return sparse.csr_array((entries, (rows, columns)), (2 * len(faces), count)), base * height / 2


def _tutte(faces: np.ndarray, count: int) -> np.ndarray:
    (rim,) = boundary_loops(faces)
    angles = np.linspace(0, 2 * np.pi, len(rim), endpoint=False)
    free = np.ones(count)
    free[rim] = 0
    pinned = np.zeros((count, 2))
    pinned[rim] = np.column_stack([np.cos(angles), np.sin(angles)])
    return splu((sparse.eye_array(count) - sparse.diags_array(free) @ averaging(faces, count)).tocsc()).solve(
        pinned
    )
