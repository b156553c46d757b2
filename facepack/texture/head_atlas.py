"""One chart for the whole head, cut down its back, in which the eyes and mouth get the most texels.

The still texture is all of the chart. The texture video is a square window on it, round the face, so what
never changes is in no key frame, and the two meet texel for texel.
"""

import functools
from dataclasses import dataclass

import numpy as np

from facepack.assets import landmarks
from facepack.assets.arkit import ARKIT_NAMES
from facepack.cache import cached
from facepack.geometry.fields import ramp
from facepack.geometry.sampling import distances_to
from facepack.model.closed import ClosedHead
from facepack.model.skin import Skin, load_skin
from facepack.texture.scaled_map import flatten_scaled

FEATURE_SCALE, FACE_SCALE, HEAD_SCALE, EAR_SCALE = 1.35, 1.0, 0.6, 0.55

_OPENED = {"jawOpen": 0.45, "eyeWideLeft": 0.3, "eyeWideRight": 0.3}  # so that the openings have texels
_MARGIN = 0.02  # of the window


@dataclass(frozen=True)
class HeadAtlas:
    points: np.ndarray  # (U, 2) in windows: the video covers 0 to 1, and v runs down
    faces: np.ndarray  # (F, 3) indices of points, for ClosedHead.painted_faces
    owners: np.ndarray  # (U,) the vertex of each point; the first V points are the V vertices' own
    window_m: float  # the side of the window on the cheeks

    def in_window(self) -> np.ndarray:
        """Which faces the video can show, with room for filtering."""
        return (np.abs(self.points - 0.5) < 0.5 - _MARGIN / 2)[self.faces].all(axis=(1, 2))

    def still_box(self, side: int) -> tuple[np.ndarray, tuple[int, int]]:
        """For a video of this side: the texel of the still where the window starts, and the still's size."""
        corner = np.ceil((_MARGIN - self.points.min(axis=0)).clip(0) * side / 16).astype(int) * 16
        width, height = (
            corner + np.ceil((self.points.max(axis=0) + _MARGIN).clip(1) * side / 16).astype(int) * 16
        )
        return corner, (int(width), int(height))


@functools.cache
def load_head_atlas() -> HeadAtlas:
    return cached(_atlas_of_template)


def _atlas_of_template() -> HeadAtlas:
    return make_head_atlas(load_skin())


def make_head_atlas(skin: Skin) -> HeadAtlas:
    head = ClosedHead(skin)
    weights = np.array([_OPENED.get(name, 0.0) for name in ARKIT_NAMES])
    vertices = head.close(skin.posed(skin.vertices, weights))[:-1].astype(float)
    marks = skin.landmarks @ vertices[: head.skin_count]
    faces, owners = _cut_down_the_back(vertices, head.painted_faces)

    def distance_to(chosen: np.ndarray) -> np.ndarray:
        return distances_to(vertices, marks[chosen])

    front = np.flatnonzero((skin.reliability > 0.3) & (marks[:, 2] > marks[landmarks.LIDS, 2].min() - 0.01))
    scales = HEAD_SCALE + (FACE_SCALE - HEAD_SCALE) * ramp(distance_to(front), 0.04, 0.008)
    scales += (FEATURE_SCALE - FACE_SCALE) * ramp(
        distance_to(np.union1d(landmarks.LIDS, landmarks.LIPS_INNER)), 0.025, 0.006
    )
    scales[: head.skin_count][skin.regions["ears"]] = EAR_SCALE
    flat = flatten_scaled(vertices[owners], faces, scales[head.painted_faces].mean(axis=1)) @ (1, 1j)

    flat_marks = skin.landmarks @ flat[: head.skin_count]
    across = flat_marks[landmarks.LEFT_LIDS].mean() - flat_marks[landmarks.RIGHT_LIDS].mean()
    flat, flat_marks = (np.conj(values * abs(across) / across) for values in (flat, flat_marks))
    points, outline = (np.column_stack([values.real, values.imag]) for values in (flat, flat_marks))
    side = 1.1 * np.ptp(outline, axis=0).max()
    centre = (outline.min(axis=0) + outline.max(axis=0)) / 2
    return HeadAtlas((points - centre) / side + 0.5, faces, owners, float(side))


def _cut_down_the_back(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Part the midline from the top of the skull to the nape. Return new faces and each point's vertex."""
    crown = vertices[vertices[:, 1].argmax()]
    seam = np.flatnonzero((np.abs(vertices[:, 0]) < 1e-5) & (vertices[:, 2] < min(crown[2] + 0.02, 0.0)))
    copies = np.arange(len(vertices))
    copies[seam] = len(vertices) + np.arange(len(seam))
    on_the_left = vertices[faces, 0].mean(axis=1) > 0
    return np.where(on_the_left[:, None], copies[faces], faces), np.append(np.arange(len(vertices)), seam)
