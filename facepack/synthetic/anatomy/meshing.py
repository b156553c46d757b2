"""Smooths quads by subdivision (Catmull and Clark 1978)."""

import numpy as np
from scipy import sparse


def subdivide(quads: np.ndarray, vertex_count: int) -> tuple[sparse.csr_array, np.ndarray]:
    """Return fine_from_coarse and the fine quads. Vertices keep their numbers; quad q gives 4q to 4q + 3."""
    sides = np.sort(np.stack([quads, np.roll(quads, -1, axis=1)], axis=2), axis=2).reshape(-1, 2)
    edges, quad_edges, uses = np.unique(sides, axis=0, return_inverse=True, return_counts=True)
    quad_edges = quad_edges.reshape(-1, 4)
    corners, ends = _incidence(quads, vertex_count), _incidence(edges, vertex_count)
    centres, middles, inner = corners / 4, ends / 2, (uses == 2).astype(float)
    beside = _incidence(quad_edges, len(edges)).T @ centres
    edge_points = _scaled(middles, 1 - inner / 2) + _scaled(beside, inner / 4)

    valence = np.maximum(ends.sum(axis=0), 1)
    free = (ends.T @ (1 - inner) == 0) & (valence > 1)  # a border stays where it is
    moved = _scaled(corners.T @ centres + 2 * ends.T @ middles, free / valence**2)
    vertex_points = moved + sparse.diags_array(1 - 3 * free / valence)

    onward = quad_edges + vertex_count
    centre = np.arange(len(quads)).repeat(4).reshape(-1, 4) + vertex_count + len(edges)
    fine = np.stack([quads, onward, centre, np.roll(onward, 1, axis=1)], axis=2).reshape(-1, 4)
    return sparse.vstack([vertex_points, edge_points, centres], format="csr"), fine


def subdivide_corners(values: np.ndarray) -> np.ndarray:
    """Return (4Q, 4, C) for the (Q, 4, C) values at the corners of quads, in the order of `subdivide`."""
    onward = (values + np.roll(values, -1, axis=1)) / 2
    centre = np.broadcast_to(values.mean(axis=1, keepdims=True), values.shape)
    return np.stack([values, onward, centre, np.roll(onward, 1, axis=1)], axis=2).reshape(
        -1, *values.shape[1:]
    )


def _incidence(members: np.ndarray, count: int) -> sparse.csr_array:
    rows = np.arange(len(members)).repeat(members.shape[1])
    return sparse.csr_array((np.ones(members.size), (rows, members.ravel())), (len(members), count))


def _scaled(matrix: sparse.csr_array, row_factors: np.ndarray) -> sparse.csr_array:
    return sparse.diags_array(row_factors) @ matrix
