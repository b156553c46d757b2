"""Keeps lips and lids meeting, and eyeballs behind their lids, when the head changes shape."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from facepack.assets.head import HeadMesh, Rim
from facepack.geometry.mesh import edges

FADE_M = 0.004  # over which a rim's correction dies away


def gaps(mesh: HeadMesh, rim: Rim, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the opening's height at each vertex of its upper and of its lower chain, for (..., V, 3)."""
    upper, lower = vertices[..., rim.upper, 1], vertices[..., rim.lower, 1]
    upper_x, lower_x = (np.maximum.accumulate(mesh.vertices[chain, 0]) for chain in (rim.upper, rim.lower))
    return upper - lower @ _resampling(lower_x, upper_x), upper @ _resampling(upper_x, lower_x) - lower


def closing_offsets(mesh: HeadMesh, rim: Rim, vertices: np.ndarray, upper_share: float = 0.5) -> np.ndarray:
    """Return smooth vertical offsets that shut an opening. They are linear in the (..., V, 3) vertices."""
    upper_gaps, lower_gaps = gaps(mesh, rim, vertices)
    moves = np.concatenate([-upper_gaps * upper_share, lower_gaps[..., 1:-1] * (1 - upper_share)], axis=-1)
    offsets = np.zeros_like(vertices)
    offsets[..., 1] = moves @ _spreading(mesh, np.concatenate([rim.upper, rim.lower[1:-1]]))
    return offsets


def with_eyeballs_following(mesh: HeadMesh, offsets: np.ndarray) -> np.ndarray:
    """Move and scale each ball of (N, V, 3) offsets, so that it stays round and the lids stay on it."""
    offsets = offsets.copy()
    for eye in (mesh.left_eye, mesh.right_eye):
        centre, radius = eye.sphere(mesh.vertices)
        rim = eye.rim.loop
        outward = mesh.vertices[rim] - centre
        outward /= np.linalg.norm(outward, axis=1, keepdims=True)
        lifts = np.einsum("nvd,vd->vn", offsets[:, rim], outward)
        # Unknowns: the centre's shift and the radius's growth. What the lids leave open stays as it was.
        shift = offsets[:, eye.ball].mean(axis=1)
        spokes = (mesh.vertices[eye.ball] - centre) / radius
        growth = np.einsum("nvd,vd->n", offsets[:, eye.ball] - shift[:, None], spokes) / len(spokes)
        system = np.vstack([np.column_stack([outward, np.ones(len(rim))]), np.eye(4)])
        solution = np.linalg.lstsq(system, np.vstack([lifts, shift.T, growth]))[0]
        offsets[:, eye.ball] = solution[:3].T[:, None] + solution[3][:, None, None] * spokes
    return offsets


def _resampling(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.array([np.interp(wanted, known, unit) for unit in np.eye(len(known))])


def _spreading(mesh: HeadMesh, pinned: np.ndarray) -> np.ndarray:
    """Return (P, V): how far each vertex follows each pinned one, by a screened Laplace equation."""
    count = len(mesh.vertices)
    start, end = edges(mesh.faces).T
    stiffness = (FADE_M / np.linalg.norm(mesh.vertices[start] - mesh.vertices[end], axis=1)) ** 2
    links = sparse.csr_array((stiffness, (start, end)), (count, count))
    links = links + links.T
    system = sparse.diags_array(links.sum(axis=1) + 1).tocsr() - links
    free = np.setdiff1d(np.arange(count), pinned)
    shares = np.zeros((count, len(pinned)))
    shares[pinned] = np.eye(len(pinned))
    shares[free] = splu(system[free][:, free].tocsc()).solve(links[free][:, pinned].toarray())
    return shares.T
