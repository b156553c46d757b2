"""Every shape that the fit may give a head: the identity modes, then smooth free-form ones.

The free-form modes are the leading eigenvectors of a Gaussian process on the skin (Luethi et al. 2018). They
do the work of Fua's control mesh, stiffness and symmetry (1999, sections 3.1 and 3.2) in one prior.
"""

import functools

import numpy as np
from scipy.spatial.distance import cdist

from facepack.cache import cached
from facepack.geometry.sampling import spread_out
from facepack.model.skin import Skin, load_skin

_BUMPS_M = ((0.05, 0.0022), (0.022, 0.0012), (0.011, 0.0006))  # width, and the spread of the height
_SYMMETRY = 0.85
_SITES = 700
_FIELDS = 150


@functools.cache
def load_shape_space() -> np.ndarray:
    return cached(_space_of_template)


def _space_of_template() -> np.ndarray:
    return make_shape_space(load_skin())


def make_shape_space(skin: Skin) -> np.ndarray:
    """Return (N, 3, modes) float32 offsets, for unit-normal coefficients."""
    vertices = skin.vertices
    sites = spread_out(
        vertices, _SITES, np.argsort(vertices[:, 2])[-1], np.where(skin.regions["face"], 1.0, 0.3)
    )
    direct, mirrored = (
        cdist(vertices * flip, vertices[sites], "sqeuclidean") for flip in ((1, 1, 1), (-1, 1, 1))
    )
    fields = []
    for axis in range(3):
        twin = -_SYMMETRY if axis == 0 else _SYMMETRY
        if axis < 2:
            kernel = np.zeros_like(direct)
            for width, height in _BUMPS_M:
                kernel += height**2 * (np.exp(-direct / width**2) + twin * np.exp(-mirrored / width**2))
            variances, vectors = np.linalg.eigh(kernel[sites])
        # Depth is what pictures can correct most, and sliding along the skin is what they see least.
        kept = _FIELDS if axis == 2 else 2 * _FIELDS // 3
        field = np.zeros((len(vertices), 3, kept), np.float32)
        field[:, axis] = kernel @ (vectors[:, -kept:] / np.sqrt(variances[-kept:]))
        fields.append(field)
    return np.concatenate([skin.identities.transpose(1, 2, 0), *fields], axis=2)
