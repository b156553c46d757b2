"""Cuts an average adult's head from MakeHuman's body, and names its parts."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from facepack.assets.head import Eye, HeadMesh, Rim
from facepack.assets.makehuman import MakeHuman
from facepack.assets.population import average_adult
from facepack.geometry.mesh import boundary_loops, vertex_components

# One edge of each edge loop, and one vertex inside each piece, in the base mesh's numbering.
NECK_EDGE, LIP_EDGE, LEFT_LID_EDGE = (757, 758), (418, 419), (13353, 13352)
ON_SKIN, IN_MOUTH, IN_LEFT_SOCKET = 225, 693, 8042
SEPARATE_PARTS = {
    "left_eyeball": "helper-l-eye",
    "right_eyeball": "helper-r-eye",
    "upper_teeth": "helper-upper-teeth",
    "lower_teeth": "helper-lower-teeth",
    "tongue": "helper-tongue",
}
SCALE = 1.05  # MakeHuman's average head is this much smaller than a measured one
HAIRLINE_ABOVE_EYES_M = 0.07


@dataclass(frozen=True)
class CutHead:
    mesh: HeadMesh
    body_vertices: np.ndarray  # (V,) each vertex's number in the body

    def offsets(self, body_offsets: np.ndarray) -> np.ndarray:
        return body_offsets[self.body_vertices] * SCALE


def cut_head(body: MakeHuman) -> CutHead:
    mirror = KDTree(body.vertices).query(body.vertices * (-1, 1, 1))[1]
    surface = body.quads[body.quad_groups == "body"]
    neck, lips, left_lids = (_edge_loop(surface, edge) for edge in (NECK_EDGE, LIP_EDGE, LEFT_LID_EDGE))
    borders = np.concatenate([neck, lips, left_lids, mirror[left_lids]])
    seeds = {
        "skin": ON_SKIN,
        "mouth_interior": IN_MOUTH,
        "left_socket": IN_LEFT_SOCKET,
        "right_socket": mirror[IN_LEFT_SOCKET],
    }
    pieces = {name: _piece(body.quads, borders, seed) for name, seed in seeds.items()}
    pieces |= {name: np.flatnonzero(body.quad_groups == group) for name, group in SEPARATE_PARTS.items()}
    kept = np.concatenate(list(pieces.values()))

    # The skin's vertices come first, so that a mesh of the skin alone keeps their numbers.
    outer = np.unique(body.quads[pieces["skin"]])
    body_vertices = np.concatenate([outer, np.setdiff1d(body.quads[kept], outer)])
    renumbered = np.full(len(body.vertices), -1)
    renumbered[body_vertices] = np.arange(len(body_vertices))

    adult = body.vertices + average_adult(body)
    adult = (adult + adult[mirror] * (-1, 1, 1)) / 2
    vertices = (
        adult[body_vertices] - adult[body.group_vertices("joint-head")].mean(axis=0) * (0, 1, 1)
    ) * SCALE
    quads = renumbered[body.quads[kept]]
    used_uvs, uv_quads = np.unique(body.uv_quads[kept], return_inverse=True)
    faces, uv_faces = _triangulate(vertices, quads, uv_quads)

    groups = {name: np.isin(kept, piece) for name, piece in pieces.items()}
    masks = {name: body.mask(name)[body_vertices] for name in ("face", "ears", "lips")}
    twins = renumbered[mirror[body_vertices]]
    left_rim = _rim(vertices, renumbered[left_lids])
    regions = _skin_regions(
        vertices, quads, {name: (mask + mask[twins]) / 2 for name, mask in masks.items()}, left_rim
    )
    groups |= {name: region & groups["skin"] for name, region in regions.items()}
    face_groups = {name: np.flatnonzero(group.repeat(2)) for name, group in groups.items()}
    left_eye = Eye(left_rim, np.unique(quads[groups["left_eyeball"]]))
    mesh = HeadMesh(
        vertices=vertices,
        faces=faces,
        quads=quads,
        uvs=body.uvs[used_uvs],
        uv_faces=uv_faces,
        uv_quads=uv_quads,
        face_groups=face_groups,
        neck_loop=_neck_loop(vertices, faces),
        mouth=_rim(vertices, renumbered[lips]),
        left_eye=left_eye,
        right_eye=Eye(Rim(twins[left_rim.upper[::-1]], twins[left_rim.lower[::-1]]), twins[left_eye.ball]),
        mirror=twins,
    )
    return CutHead(mesh, body_vertices)


def _edge_loop(quads: np.ndarray, edge: tuple[int, int]) -> np.ndarray:
    """Walk straight on through vertices of four quads, until back at the start."""
    loop = list(edge)
    while loop[-1] != loop[0]:
        around = quads[(quads == loop[-1]).any(axis=1)]
        behind = (around == loop[-2]).any(axis=1)
        (onward,) = np.setdiff1d(np.intersect1d(*around[~behind]), loop[-1])
        loop.append(onward)
    return np.array(loop[:-1])


def _piece(quads: np.ndarray, borders: np.ndarray, seed: int) -> np.ndarray:
    """Return the quads that can be reached from a vertex without crossing a border."""
    on_border = np.isin(quads, borders)
    inner_corner = quads[np.arange(len(quads)), on_border.argmin(axis=1)]
    labels = vertex_components(np.where(on_border, inner_corner[:, None], quads), quads.max() + 1)
    return np.flatnonzero(labels[inner_corner] == labels[seed])


def _triangulate(vertices: np.ndarray, quads: np.ndarray, uv_quads: np.ndarray) -> list[np.ndarray]:
    """Split along the shorter diagonal, which also keeps the triangles symmetric."""
    diagonals = np.linalg.norm(vertices[quads[:, :2]] - vertices[quads[:, 2:]], axis=2)
    corners = np.where(diagonals[:, :1] <= diagonals[:, 1:], (0, 1, 2, 0, 2, 3), (1, 2, 3, 1, 3, 0))
    return [np.take_along_axis(each, corners, axis=1).reshape(-1, 3) for each in (quads, uv_quads)]


def _rim(vertices: np.ndarray, loop: np.ndarray) -> Rim:
    loop = np.roll(loop, -vertices[loop, 0].argmin())
    far_corner = vertices[loop, 0].argmax()
    chains = loop[: far_corner + 1], np.append(loop[far_corner:], loop[0])[::-1]
    return Rim(*sorted(chains, key=lambda chain: -vertices[chain, 1].mean()))


def _neck_loop(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    loop = min(boundary_loops(faces), key=lambda loop: vertices[loop, 1].mean())[::-1]
    return np.roll(loop, -np.argmax(vertices[loop, 2] - np.abs(vertices[loop, 0])))


def _skin_regions(
    vertices: np.ndarray, quads: np.ndarray, masks: dict[str, np.ndarray], eye: Rim
) -> dict[str, np.ndarray]:
    """Divide the quads into face, ears, scalp and neck. The lips are part of the face."""
    painted = {name: mask[quads].mean(axis=1) > 0.5 for name, mask in masks.items()}
    _, y, z = vertices[quads].mean(axis=1).T
    ears = painted["ears"]
    face = painted["face"] & ~ears & (y < vertices[eye.loop, 1].mean() + HAIRLINE_ABOVE_EYES_M)
    below_hair = y < 0.3 * z  # a line from the ear lobes down to the nape
    rest = ~ears & ~face
    return {
        "face": face,
        "ears": ears,
        "scalp": rest & ~below_hair,
        "neck": rest & below_hair,
        "lips": painted["lips"] & face,
    }
