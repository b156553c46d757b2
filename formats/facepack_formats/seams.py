"""Which UV each corner of each face uses. SPEC.md, section 4.4.

Every UV belongs to one vertex, and a vertex has several only on a seam. So a corner nearly always takes the
UV that its vertex used last.
"""

import numpy as np

from facepack_formats import coder as rc
from facepack_formats.coder import Coder
from facepack_formats.jit import compiled

_OFFERED = 8


def encode_seams(faces: np.ndarray, labels: np.ndarray, vertex_count: int) -> tuple[bytes, np.ndarray]:
    """Corners of one vertex with equal `labels` share a UV. Also returns the faces of UV indices."""
    uv_faces = np.zeros(faces.size, np.int32)
    stream = rc.write(_code_seams, _flat(faces), _flat(labels), uv_faces, vertex_count)
    return stream, uv_faces.reshape(-1, 3)


def decode_seams(stream: bytes, faces: np.ndarray, vertex_count: int) -> np.ndarray:
    uv_faces = np.zeros(faces.size, np.int32)
    rc.read(_code_seams, stream, _flat(faces), np.zeros(faces.size, np.int32), uv_faces, vertex_count)
    return uv_faces.reshape(-1, 3)


def per_uv(uv_faces: np.ndarray, corner_values: np.ndarray) -> np.ndarray:
    """For each UV, the value at a corner that uses it."""
    values = np.zeros(uv_faces.max() + 1, corner_values.dtype)
    values[uv_faces] = corner_values
    return values


def _flat(indices: np.ndarray) -> np.ndarray:
    return np.array(indices, np.int32, order="C").ravel()


@compiled
def _code_seams(
    coder: Coder, vertices: np.ndarray, labels: np.ndarray, uvs: np.ndarray, vertex_count: int
) -> None:
    models = rc.new_models(3 * 3 * 2 * 8)
    newest, older = np.full(vertex_count, -1, np.int32), np.full(len(vertices), -1, np.int32)
    uv_labels = np.zeros(len(vertices), np.int32)
    count = changes = 0
    for corner in range(len(vertices)):
        v = vertices[corner]
        uv, newer, found = newest[v], -1, False
        for rank in range(_OFFERED):
            if uv < 0:
                break
            context = ((corner % 3 * 3 + min(rank, 2)) * 2 + (older[uv] >= 0)) * 8 + changes
            found = rc.flag(coder, models, context, uv_labels[uv] == labels[corner])
            if found:
                break
            uv, newer = older[uv], uv
        changes = (changes << 1 | (newer >= 0)) & 7
        if not found:
            uv, count = count, count + 1
            uv_labels[uv] = labels[corner]
        elif newer >= 0:
            older[newer] = older[uv]
        if uv != newest[v]:
            older[uv], newest[v] = newest[v], uv
        uvs[corner] = uv
