"""Puts a performer's parts together as one surface, and shapes it in the head's frame, in metres."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from facepack.anatomy.eyeball import CORNEA_MM, eyeball
from facepack.anatomy.pieces import Piece, joined, triangles
from facepack.anatomy.teeth import gums, teeth
from facepack.assets.arkit import ARKIT_NAMES
from facepack.assets.head import Rim, Template
from facepack.geometry.mesh import vertex_normals
from facepack.geometry.rigid import fit_rigid
from facepack.synthetic.anatomy import eyes, mouth
from facepack.synthetic.anatomy.hair import hair_thickness
from facepack.synthetic.anatomy.looks import Looks
from facepack.synthetic.anatomy.meshing import subdivide, subdivide_corners
from facepack.synthetic.anatomy.shirt import cloth, shirt
from facepack.synthetic.anatomy.skin import inner_lip_colour, skin_material
from facepack.synthetic.subject import Material, Patch, Surface

_SOFT_PARTS = ("skin", "mouth_interior", "tongue", "left_socket", "right_socket")
_DIVERGENCE = 0.1  # a resting eye turns a little outwards; without it the face looks cross-eyed
_BALL_INSET_M = 0.0008  # the template's ball is a polyhedron inside its sphere


class Eyeball(NamedTuple):
    side: str
    rim: Rim
    centre: np.ndarray
    radius: float
    ball: Piece
    lids: np.ndarray  # vertices of the skin that could meet the ball


class Figure:
    """`parts` gives each part's vertices, and `part_faces` its faces. The template's keep their numbers."""

    def __init__(self, template: Template, rest: np.ndarray, looks: Looks) -> None:
        self.parts: dict[str, np.ndarray] = {}
        self._patches: dict[str, Patch] = {}
        self._add_soft_parts(template, looks)
        self._coarse_rest = rest
        smooth = self._smoothing @ rest
        self._swelling = vertex_normals(smooth, self._patches["skin"].faces)
        self._swelling *= hair_thickness(self.layout_mm, looks)[:, None] / 1000
        self._count = len(smooth)

        self.eyes, sclera = [], eyes.eye_material(looks)
        for side, eye in (("Left", template.left_eye), ("Right", template.right_eye)):
            centre, radius = eye.sphere(rest)
            skin, ball = self.parts["skin"], eyeball(radius - _BALL_INSET_M)
            lids = skin[np.linalg.norm(smooth[skin] - centre, axis=1) < radius + 0.007]
            self.eyes.append(Eyeball(side, eye.rim, centre, radius - _BALL_INSET_M, ball, lids))
            self._add(f"{side.lower()}_eyeball", ball, sclera)

        self._jaws, random = [], np.random.default_rng([looks.seed, 6])
        for jaw in ("upper", "lower"):
            row, ridge = teeth(jaw == "upper", random), gums(jaw == "upper")
            self._add(f"{jaw}_teeth", row, mouth.enamel())
            self._add(f"{jaw}_gums", ridge, mouth.GUMS)
            # The lips place the teeth, so that they show as much on every identity.
            shift = (rest - template.vertices)[template.mouth.loop].mean(axis=0)
            self._jaws.append(
                (template.vertex_groups[f"{jaw}_teeth"], joined([row, ridge]).vertices / 1000 + shift)
            )

        body = shirt(1000 * rest[template.neck_loop], looks)
        self._add("shirt", body, cloth(looks))
        self._shirt = body.vertices / 1000
        self.surface = Surface.of(list(self._patches.values()))
        self.part_faces = {
            name: self.surface.face_materials == index for index, name in enumerate(self._patches)
        }

    def vertices(self, coarse: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the whole figure for the template's `coarse` vertices, with the gaze of these weights."""
        soft = self._smoothing @ coarse + self._swelling
        pieces = [soft]
        for eye in self.eyes:
            rotation = _gaze(weights, eye.side)
            pieces.append(eye.ball.vertices @ rotation.T + eye.centre)
            _lay_lids_on_ball(soft, eye, rotation[:, 2])
        for bone, points in self._jaws:
            pieces.append(fit_rigid(self._coarse_rest[bone], coarse[bone], np.ones(len(bone))).apply(points))
        return np.concatenate([*pieces, self._shirt])

    def _add_soft_parts(self, template: Template, looks: Looks) -> None:
        groups = [template.face_groups[name][::2] // 2 for name in _SOFT_PARTS]
        self._smoothing, quads = subdivide(template.quads[np.concatenate(groups)], len(template.vertices))
        self.layout_mm = 1000 * (self._smoothing @ template.vertices)
        faces = np.split(triangles(quads), 8 * np.cumsum([len(group) for group in groups[:-1]]))
        uvs = triangles(subdivide_corners(_spread(template.uvs[template.uv_quads[groups[0]]])))
        rims = template.left_eye.rim, template.right_eye.rim
        upper, lower = (
            np.concatenate(
                [np.linspace(self.layout_mm[c[:-1]], self.layout_mm[c[1:]], 16) for c in chains], axis=1
            )
            for chains in ([rim.upper for rim in rims], [rim.lower for rim in rims])
        )
        skin = skin_material(
            self.layout_mm, faces[0], uvs, (upper.reshape(-1, 3), lower.reshape(-1, 3)), looks
        )
        red, green, blue = inner_lip_colour(looks).astype(int).tolist()
        lining = Material.plain((red, green, blue), specular=0.12, shininess=30, translucency=1)
        socket = Material.plain((red + 18, green + 26, blue + 20), specular=0.2, shininess=40, translucency=1)
        materials = (skin, lining, mouth.TONGUE, socket, socket)
        for name, part, material in zip(_SOFT_PARTS, faces, materials, strict=True):
            self._patches[name] = Patch(part, material, uvs if name == "skin" else None)
            self.parts[name] = np.unique(part)

    def _add(self, name: str, piece: Piece, material: Material) -> None:
        self._patches[name] = Patch(piece.faces + self._count, material, piece.uvs)
        self.parts[name] = self._count + np.arange(len(piece.vertices))
        self._count += len(piece.vertices)


def _gaze(weights: np.ndarray, side: str) -> np.ndarray:
    out, inward, up, down = (
        weights[ARKIT_NAMES.index(f"eyeLook{way}{side}")] for way in ("Out", "In", "Up", "Down")
    )
    return eyes.gaze_rotation((out - inward + _DIVERGENCE) * (1 if side == "Left" else -1), up - down)


def _lay_lids_on_ball(vertices: np.ndarray, eye: Eyeball, forward: np.ndarray) -> None:
    """Blend shapes move in straight lines, which would take a closing lid through the cornea."""
    spokes = vertices[eye.lids] - eye.centre
    distance = np.linalg.norm(spokes, axis=1)
    over_cornea = np.exp((spokes @ forward / distance - 1) * 12)
    least = eye.radius + 0.0003 + over_cornea * CORNEA_MM / 1000
    vertices[eye.lids] = eye.centre + spokes * np.maximum(least / distance, 1)[:, None]


def _spread(uvs: np.ndarray) -> np.ndarray:
    """Stretch the head's corner of the body's atlas over a whole texture, most where corners crowd."""
    columns = []
    for values in np.moveaxis(uvs, -1, 0):
        counts, borders = np.histogram(values, 200, (values.min() - 0.003, values.max() + 0.003))
        room = np.append(0, np.cumsum(gaussian_filter1d(counts.astype(float), 6) ** 0.4 + 0.05))
        columns.append(np.interp(values, borders, room / room[-1]))
    return np.stack(columns, axis=-1)
