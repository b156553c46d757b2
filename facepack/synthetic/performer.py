"""The synthetic performer: a talking head whose shape, motion and colour are all known."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from facepack.assets import landmarks
from facepack.assets.head import Template
from facepack.geometry.fields import ramp
from facepack.geometry.rigid import Rigid
from facepack.synthetic.acting import TALKING, Acting, Script, arkit_weights
from facepack.synthetic.anatomy.eyes import Lashes, lid_shade
from facepack.synthetic.anatomy.figure import Figure
from facepack.synthetic.anatomy.flesh import Flesh
from facepack.synthetic.anatomy.hair import above_hairline, grow_hair
from facepack.synthetic.anatomy.looks import Looks
from facepack.synthetic.anatomy.mouth import light_between_lips
from facepack.synthetic.drawing.shadows import ambient_openness
from facepack.synthetic.subject import Strands
from facepack.synthetic.voice import synthesise_voice

_TISSUE_LAG_S = 0.05
_SHOULDER_SHARE = 0.3  # of the head's yaw
_IN_MOUTH = ("mouth_interior", "tongue", "upper_teeth", "upper_gums", "lower_teeth", "lower_gums")


class Performer:
    """A `Subject`. The seed picks the person and the words; `acting` says how much they move.

    The truth at rest is `rest_vertices`, `skin_faces` (hair's mass included) and `nose_tip`. `face_region`
    marks the faces from brows to chin, eyes and mouth included, for `Picture.mask`.
    """

    def __init__(
        self, template: Template, seed: int = 0, acting: Acting = TALKING, looks: Looks | None = None
    ) -> None:
        self.acting, self.looks, self.script = acting, looks or Looks.from_seed(seed), Script(acting, seed)
        self._template, self._flesh = template, Flesh(template, seed)
        self._figure = figure = Figure(template, self._flesh.rest, self.looks)
        self.surface, self.part_faces = figure.surface, figure.part_faces
        self.skin_faces = self.surface.faces[figure.part_faces["skin"]]
        self.rest_vertices = self._holding({})
        marks = template.landmarks.points(self.rest_vertices)
        self.nose_tip = marks[landmarks.NOSE_TIP]

        self._hair = grow_hair(
            figure.layout_mm, self.rest_vertices[: len(figure.layout_mm)], self.skin_faces, self.looks
        )
        head = self.rest_vertices[figure.parts["skin"]]
        head = head[head[:, 1] >= marks[landmarks.CHIN, 1]]
        self.head_box = np.array([head.min(axis=0), head.max(axis=0)])
        self.face_region = self._face_region()
        self._head_share = self._neck_weights()
        # With the lips apart, or they would stay dark when they open.
        self._openness = ambient_openness(
            self._holding({"jawOpen": 0.12}), self.surface.faces, self.head_box.mean(axis=0)
        )
        self._in_mouth = np.setdiff1d(
            np.concatenate([figure.parts[name] for name in _IN_MOUTH]), figure.parts["skin"]
        )
        random = np.random.default_rng([seed, 7])
        self._lashes = [
            (eye, Lashes(edge if eye.side == "Left" else edge[::-1], edge is eye.rim.upper, random))
            for eye in figure.eyes
            for edge in (eye.rim.upper, eye.rim.lower)
        ]

    def weights(self, time: float) -> np.ndarray:
        """Return the 52 ARKit weights. Soft tissue and the lips' seal move the face on top of them."""
        return self.script.weights(time)

    def pose(self, time: float) -> Rigid:
        return self.acting.pose(time)

    def vertices(self, time: float) -> np.ndarray:
        weights = self.weights(time)
        coarse = self._flesh.shape(weights, self.weights(time - _TISSUE_LAG_S), self.script.lip_seal(time))
        unposed, head = self._figure.vertices(coarse, weights), self.pose(time)
        yaw = np.arctan2(head.rotation[0, 2], head.rotation[2, 2])
        shoulders = Rigid(Rotation.from_rotvec((0, _SHOULDER_SHARE * yaw, 0)).as_matrix(), head.translation)
        posed, neck = head.apply(unposed), np.flatnonzero(self._head_share < 1)
        posed[neck] += (shoulders.apply(unposed[neck]) - posed[neck]) * (1 - self._head_share[neck, None])
        return posed

    def landmarks(self, time: float) -> np.ndarray:
        """Return (468, 3): where the template's landmarks lie on this face, in the world."""
        return self._template.landmarks.points(self.vertices(time))

    def voice(self, seconds: float) -> np.ndarray:
        """Return mono samples at `voice.SAMPLE_RATE`, in step with the lips."""
        pitch_hz = 120 if self.looks.stubble else 185
        return min(self.acting.speech, 1) * synthesise_voice(self.script.spoken, seconds, pitch_hz)

    def openness(self, time: float, vertices: np.ndarray) -> np.ndarray:
        openness, pose = self._openness.copy(), self.pose(time)
        openings = [(self._in_mouth, self._template.mouth, light_between_lips)]
        openings += [
            (self._figure.parts[f"{e.side.lower()}_eyeball"], e.rim, lid_shade) for e in self._figure.eyes
        ]
        for inside, rim, light in openings:
            openness[inside] = light(*(pose.undo(vertices[each]) for each in (inside, rim.upper, rim.lower)))
        return openness

    def strands(self, time: float, vertices: np.ndarray) -> list[Strands]:
        pose, hair = self.pose(time), self._hair
        lashes = [each.strands(vertices, pose.apply(eye.centre), pose.rotation) for eye, each in self._lashes]
        return [
            *lashes,
            hair._replace(points=pose.apply(hair.points.reshape(-1, 3)).reshape(hair.points.shape)),
        ]

    def _holding(self, shape: dict[str, float]) -> np.ndarray:
        weights = arkit_weights(shape)
        return self._figure.vertices(self._flesh.shape(weights, weights, 0), weights)

    def _face_region(self) -> np.ndarray:
        _, y, z = self._figure.layout_mm[self.skin_faces].mean(axis=1).T
        region = ~self.part_faces["shirt"]
        region[self.part_faces["skin"]] = (y < 67) & (y > -76) & (z > 45 + 0.6 * np.maximum(-y - 35, 0))
        return region

    def _neck_weights(self) -> np.ndarray:
        """Return how far each vertex follows the head and not the shoulders."""
        layout, skin = self._figure.layout_mm, self._figure.parts["skin"]
        points = layout[skin]
        skull = (points[:, 1] > -15 - 0.75 * points[:, 2]) | (above_hairline(points) > -3)
        to_skull = KDTree(points[skull]).query(points)[0]
        to_collar = KDTree(layout[self._template.neck_loop]).query(points)[0]
        shares = np.ones(len(self.rest_vertices))
        shares[skin] = ramp(to_collar / (to_collar + to_skull), 0.12, 1)
        shares[self._figure.parts["shirt"]] = 0
        return shares
