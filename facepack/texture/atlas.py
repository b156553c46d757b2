"""Makes UVs for a mesh that has none, in as few charts as it can: seams cost bytes in the file and video.

A piece that lies flat is one chart. One that does not loses its pockets and is then halved, front from back
first, so that no seam crosses the face. xatlas takes the crumbs, and whatever cutting does not solve.
"""

import math
from typing import NamedTuple

import numpy as np
import xatlas
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from facepack.geometry.mesh import area_vectors, half_edges
from facepack.texture.flatten import flatten
from facepack.texture.pockets import pocket_faces
from facepack.texture.uvs import signed_areas

_TEXELS_PER_VERTEX = 10
_MOST_CUTS = 4
_CRUMB = 0.005  # of the faces
_GUTTER = 1 / 128  # of the atlas, around every chart


class Chart(NamedTuple):
    faces: np.ndarray  # (n,) indices of the mesh's faces
    corners: np.ndarray  # (n, 3, 2) in the mesh's unit, y up


def atlas_size(vertex_count: int) -> int:
    """Return the power of two that keeps the detail of a colour per vertex."""
    return min(max(2 ** round(math.log2(vertex_count * _TEXELS_PER_VERTEX) / 2), 128), 4096)


def make_atlas(vertices: np.ndarray, faces: np.ndarray, size: int) -> np.ndarray:
    """Return (F, 3, 2) float32 UVs within 0..1, v down, for a head with +Y up that looks along +Z."""
    used = vertices[np.unique(faces)].astype(np.float64)
    vertices = (vertices - used.mean(axis=0)) / (np.ptp(used, axis=0).max() or 1)
    ordered = np.sort(faces, axis=1)
    _, distinct, twins = np.unique(ordered, axis=0, return_index=True, return_inverse=True)
    proper = np.sort(distinct[np.diff(ordered[distinct], axis=1).all(axis=1)])

    corner_uvs = np.full((*faces.shape, 2), 0.5)
    if len(proper):
        charts = _charts(vertices, faces, proper, size)
        for chart, corners in zip(charts, _pack([chart.corners for chart in charts], size), strict=True):
            corner_uvs[chart.faces] = corners * (1, -1) + (0, 1)
    _copy_to_repeats(corner_uvs, faces, proper, distinct[twins.ravel()], len(vertices))
    return corner_uvs.astype(np.float32)


def _charts(vertices: np.ndarray, faces: np.ndarray, proper: np.ndarray, size: int) -> list[Chart]:
    charts, awkward = [], []
    pending = [(proper, 0)]
    while pending:
        group, cuts = pending.pop()
        for piece in _pieces(faces, group):
            if len(piece) < _CRUMB * len(proper):
                awkward.append(piece)
            elif chart := _flat_chart(vertices, faces, piece):
                charts.append(chart)
                awkward.append(np.setdiff1d(piece, chart.faces))
            elif cuts < _MOST_CUTS:
                side, made = _cut(vertices, faces[piece], cuts)
                pending += [(half, made) for half in (piece[~side], piece[side]) if len(half)]
            else:
                awkward.append(piece)
    if any(map(len, awkward)):
        charts.append(_xatlas_block(vertices, faces, np.concatenate(awkward), size * math.sqrt(0.5), proper))
    return charts


def _joins(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the two half-edges of each edge that just two faces share, in opposite directions."""
    directed = half_edges(faces)
    low, high = np.sort(directed, axis=1).T
    keys = low << 32 | high
    order = np.argsort(keys, kind="stable")
    _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    one, other = order[starts[counts == 2]], order[starts[counts == 2] + 1]
    opposed = directed[one, 0] == directed[other, 1]
    return one[opposed], other[opposed]


def _label_linked(one: np.ndarray, other: np.ndarray, count: int) -> np.ndarray:
    graph = sparse.coo_array((np.ones(len(one), bool), (one, other)), (count, count))
    return connected_components(graph, directed=False)[1]


def _pieces(faces: np.ndarray, group: np.ndarray) -> list[np.ndarray]:
    one, other = _joins(faces[group])
    labels = _label_linked(one // 3, other // 3, len(group))
    return np.split(group[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels))[:-1])


def _as_manifold(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Make a vertex of each fan of joined faces, which parts rims that touch at a point."""
    one, other = _joins(faces)
    starts, twins = np.append(one, other), np.append(other, one)
    fans = _label_linked(starts, twins - twins % 3 + (twins + 1) % 3, faces.size)
    return vertices[faces.ravel()[np.unique(fans, return_index=True)[1]]], fans.reshape(-1, 3)


def _cut(vertices: np.ndarray, faces: np.ndarray, cuts: int) -> tuple[np.ndarray, int]:
    """Return one side of the next cut, and how many kinds of cut have then been tried."""
    if cuts == 0 and (pockets := pocket_faces(vertices, faces)).any() and not pockets.all():
        return pockets, 1
    centres = vertices[faces].mean(axis=1)
    heights = centres[:, 2 if cuts <= 1 else np.argmax(np.ptp(centres, axis=0))]
    return heights > (heights.min() + heights.max()) / 2, max(cuts, 1) + 1


def _flat_chart(vertices: np.ndarray, faces: np.ndarray, piece: np.ndarray) -> Chart | None:
    sheet, local = _as_manifold(vertices, faces[piece])
    if (flat := flatten(sheet, local)) is None:
        return None
    # Turn the chart so that the height of the surface grows upwards.
    right, up = np.linalg.lstsq(flat.points, sheet[:, 1] - sheet[:, 1].mean())[0]
    angle = math.atan2(right, up)
    cos, sin = math.cos(angle), math.sin(angle)
    kept = np.delete(np.arange(len(piece)), flat.overlapping)
    return Chart(piece[kept], (flat.points @ np.array([[cos, sin], [-sin, cos]]))[local[kept]])


def _xatlas_block(
    vertices: np.ndarray, faces: np.ndarray, group: np.ndarray, texels_across: float, proper: np.ndarray
) -> Chart:
    """Return many small charts, packed as one, at about the resolution that they will have in the end."""
    areas = np.linalg.norm(area_vectors(vertices, faces), axis=1)
    texels_per_unit = texels_across / math.sqrt(max(areas[proper].sum(), 1e-3))
    used, local = np.unique(faces[group], return_inverse=True)
    atlas, packing = xatlas.Atlas(), xatlas.PackOptions()
    # Scaled to texels, since xatlas drops the faces whose area is below a fixed threshold.
    atlas.add_mesh(
        (vertices[used] * texels_per_unit).astype(np.float32), local.reshape(-1, 3).astype(np.uint32)
    )
    packing.texels_per_unit, packing.padding = 1.0, 2
    atlas.generate(pack_options=packing)
    _, uv_faces, uvs = atlas[0]
    corners = np.nan_to_num(uvs[uv_faces]) * (atlas.width, atlas.height) / texels_per_unit
    if signed_areas(corners).sum() < 0:
        corners[..., 0] *= -1
    return Chart(group, corners)


def _pack(charts: list[np.ndarray], size: int) -> list[np.ndarray]:
    """Fit the charts' boxes into the unit square at the largest common scale, without turning them."""
    charts = [corners - corners.min(axis=(0, 1)) for corners in charts]
    boxes = np.array([corners.max(axis=(0, 1)) for corners in charts])
    gutter = min(max(_GUTTER, 2 / size), 0.2 / math.sqrt(len(charts)))
    scale = (1 - 2 * gutter) / (boxes.max() or 1) * (1 - 1e-9)
    while (origins := _place(boxes * scale + 2 * gutter)) is None:
        scale *= 0.98
    spare = 1 - (origins + boxes * scale).max(axis=0)
    return [corners * scale + origin + spare / 2 for corners, origin in zip(charts, origins, strict=True)]


def _place(boxes: np.ndarray) -> np.ndarray | None:
    """Put each box, the largest first, in the smallest free rectangle that holds it, and split the rest."""
    origins = np.zeros_like(boxes)
    free = [(0.0, 0.0, 1.0, 1.0)]
    for index in np.argsort(-boxes.prod(axis=1), kind="stable"):
        width, height = boxes[index]
        fitting = [room for room in free if room[2] >= width and room[3] >= height]
        if not fitting:
            return None
        x, y, room_width, room_height = room = min(fitting, key=lambda room: room[2] * room[3])
        free.remove(room)
        origins[index] = x, y
        wide = room_width - width > room_height - height
        free.append((x + width, y, room_width - width, room_height if wide else height))
        free.append((x, y + height, width if wide else room_width, room_height - height))
    return origins


def _copy_to_repeats(
    corner_uvs: np.ndarray, faces: np.ndarray, proper: np.ndarray, twins: np.ndarray, vertex_count: int
) -> None:
    """Give a repeated face its twin's UVs, and a face that repeats a vertex any that its vertices have."""
    of_vertex = np.full((vertex_count, 2), 0.5)
    of_vertex[faces[proper]] = corner_uvs[proper]
    rest = np.setdiff1d(np.arange(len(faces)), proper)
    corner_uvs[rest] = of_vertex[faces[rest]]
    repeats = rest[np.isin(twins[rest], proper)]
    corners = np.argmax(faces[repeats][:, :, None] == faces[twins[repeats]][:, None, :], axis=2)
    corner_uvs[repeats] = corner_uvs[twins[repeats][:, None], corners]
