"""UV layouts, given as (F, 3, 2) coordinates at the corners of faces."""

import numpy as np

from facepack.geometry.raster import Raster, rasterise

_CHECK_SIZE = 1024


def index_uvs(faces: np.ndarray, corner_uvs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return uvs and uv_faces, with one UV for each vertex and each side of a seam, in vertex order."""
    uvs, vertices = corner_uvs.reshape(-1, 2).astype(np.float32), faces.ravel()
    order = np.lexsort((uvs[:, 1], uvs[:, 0], vertices))
    is_new = np.ones(len(order), bool)
    is_new[1:] = (np.diff(vertices[order]) != 0) | np.diff(uvs[order], axis=0).any(axis=1)
    uv_faces = np.empty(len(order), np.int32)
    uv_faces[order] = np.cumsum(is_new) - 1
    return uvs[order[is_new]], uv_faces.reshape(-1, 3)


def signed_areas(corner_uvs: np.ndarray) -> np.ndarray:
    """Positive where the corners turn from the u axis towards the v axis."""
    first, second = corner_uvs[:, 1] - corner_uvs[:, 0], corner_uvs[:, 2] - corner_uvs[:, 0]
    return (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2


def rasterise_uvs(corner_uvs: np.ndarray, size: int) -> Raster:
    corners = np.arange(3 * len(corner_uvs)).reshape(-1, 3)
    return rasterise(corner_uvs.reshape(-1, 2) * size, corners, (size, size))


def overlapping_faces(corner_uvs: np.ndarray) -> np.ndarray:
    """Return faces that share a texel with another, for UVs within 0..1."""
    forwards, backwards = rasterise_uvs(corner_uvs, _CHECK_SIZE), rasterise_uvs(corner_uvs[::-1], _CHECK_SIZE)
    last = len(corner_uvs) - 1 - backwards.face
    shared = forwards.covered & (forwards.face != last)
    inside = forwards.weights[shared].min(axis=1) > 1e-4  # a texel on an edge belongs to both sides
    return np.union1d(forwards.face[shared][inside], last[shared][inside])


def can_bake_into(corner_uvs: np.ndarray) -> bool:
    """Tell whether nearly every face has texels of its own in one image."""
    if not ((corner_uvs > -1e-3) & (corner_uvs < 1 + 1e-3)).all():
        return False
    areas = np.abs(signed_areas(corner_uvs))
    spoilt = np.count_nonzero(areas == 0) + len(overlapping_faces(corner_uvs))
    return bool(areas.sum() > 0.05 and spoilt <= 0.01 * len(corner_uvs))
