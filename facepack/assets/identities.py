"""Turns the ways in which heads differ into principal components: Blanz and Vetter 1999, section 3."""

import numpy as np

from facepack.assets.head import HeadMesh
from facepack.assets.openings import closing_offsets, with_eyeballs_following
from facepack.geometry.mesh import area_vectors

MODE_COUNT = 100
SIZE_SIGMA = 0.04
# How much a square metre of each part counts towards the order of the modes; other skin counts 1.
IMPORTANCE = {"face": 10.0, "lips": 60.0}
RIM_AREA_M2 = 4e-4  # what each vertex of an opening's rim counts for


def identity_modes(mesh: HeadMesh, variations: np.ndarray) -> np.ndarray:
    """Return (K, V, 3) symmetric offsets whose unit-normal sums spread like those of (N, V, 3) variations."""
    offsets = (variations + variations[:, mesh.mirror] * (-1, 1, 1)) / 2
    offsets = with_eyeballs_following(mesh, offsets + closing_offsets(mesh, mesh.mouth, offsets))
    offsets = np.concatenate([offsets - _similarity_part(mesh, offsets), [mesh.vertices * SIZE_SIGMA]])
    weighted = (offsets * np.sqrt(_vertex_weights(mesh))[:, None]).reshape(len(offsets), -1)
    mixes = np.linalg.eigh(weighted @ weighted.T)[1][:, ::-1][:, :MODE_COUNT].T
    mixes *= np.sign(np.take_along_axis(mixes, np.abs(mixes).argmax(axis=1)[:, None], axis=1))
    return np.tensordot(mixes, offsets, 1).astype(np.float32)


def _vertex_weights(mesh: HeadMesh) -> np.ndarray:
    importance = np.zeros(len(mesh.faces))
    for name, factor in {"skin": 1.0, **IMPORTANCE}.items():
        importance[mesh.face_groups[name]] = factor
    areas = importance * np.linalg.norm(area_vectors(mesh.vertices, mesh.faces), axis=1)
    weights = np.bincount(mesh.faces.ravel(), areas.repeat(3) / 3, len(mesh.vertices))
    for eye in (mesh.left_eye, mesh.right_eye):
        weights[eye.rim.loop] += RIM_AREA_M2
    return weights


def _similarity_part(mesh: HeadMesh, offsets: np.ndarray) -> np.ndarray:
    """Return the part of symmetric offsets that only lifts, advances, nods or scales the head."""
    ones = np.ones_like(mesh.vertices)
    motions = np.stack(
        [ones * (0, 1, 0), ones * (0, 0, 1), np.cross((1, 0, 0), mesh.vertices), mesh.vertices]
    )
    weighted = motions * _vertex_weights(mesh)[:, None]
    gram = np.tensordot(weighted, motions, ((1, 2), (1, 2)))
    amounts = np.linalg.solve(gram, np.tensordot(weighted, offsets, ((1, 2), (1, 2))))
    return np.tensordot(amounts.T, motions, 1)
