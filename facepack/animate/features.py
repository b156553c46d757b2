"""Names the points of any head, by running the landmark network on a picture of it from the front."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from facepack.animate.face_frame import FaceFrame
from facepack.assets.crop import Crop
from facepack.assets.landmark_network import settle_landmarks
from facepack.geometry.camera import Camera
from facepack.geometry.raster import interpolate, rasterise
from facepack.report.draw import draw_still
from facepack.report.still import Still

# Each is the mean of these landmarks. Lips and lids are taken a little back from their edges, where a
# vertex could belong to the other side.
POINTS = {
    "forehead": (151,),
    "nose_bridge": (168,),
    "nose_tip": (4,),
    "upper_lip": (0, 11),
    "lower_lip": (16, 17),
    "chin": (199, 175),
    **{
        f"{side}_{name}": marks[index]
        for name, marks in {
            "inner_brow": ((336, 285), (107, 55)),
            "brow": ((334, 282), (105, 52)),
            "outer_brow": ((300, 276), (70, 46)),
            "upper_lid": ((386, 257), (159, 27)),
            "lower_lid": ((374, 253), (145, 23)),
            "inner_eye_corner": ((463,), (243,)),
            "outer_eye_corner": ((359,), (130,)),
            "nostril": ((278,), (48,)),
            "cheek": ((280, 425), (50, 205)),
            "mouth_corner": ((291, 291, 287), (61, 61, 57)),
            "jaw": ((430, 394), (210, 169)),
        }.items()
        for index, side in enumerate(("left", "right"))
    },
}

_SIDE_PX, _FIELD_M, _DISTANCE_M = 512, 0.28, 0.7
_BACKGROUND = 110
_SURE = 0.5


@dataclass(frozen=True, eq=False)
class Features:
    camera: Camera
    pixels: np.ndarray  # (478, 2) where the camera sees each landmark
    shape: np.ndarray  # (V, 3) what it saw
    _seen: KDTree  # of the pixels that the head covers
    _vertices: np.ndarray  # the nearest at each of them
    _places: np.ndarray

    def vertex(self, marks: tuple[int, ...]) -> int:
        return int(self._vertices[self._seen.query(self.pixels[list(marks)].mean(axis=0))[1]])

    def places(self, marks: np.ndarray) -> np.ndarray:
        return self._places[self._seen.query(self.pixels[marks])[1]]


def find_features(still: Still, frame: FaceFrame) -> Features | None:
    """None if the network sees no face."""
    _, up, forward = frame.axes
    target = frame.nose + 0.01 * frame.scale * up
    focal_px = _SIDE_PX * _DISTANCE_M / _FIELD_M
    camera = Camera.look_at(
        target + _DISTANCE_M * frame.scale * forward, target, _SIDE_PX, _SIDE_PX, focal_px, up
    )
    drawn = draw_still(still, camera)
    picture = (_BACKGROUND + (drawn[..., :3] - float(_BACKGROUND)) * drawn[..., 3:] / 255).astype(np.uint8)
    found = settle_landmarks(picture, Crop(_SIDE_PX / 2, _SIDE_PX / 2, 0.9 * _SIDE_PX, 0.0), passes=4)
    seen = camera.project(still.vertices)
    raster = rasterise(seen[:, :2], still.faces, (_SIDE_PX, _SIDE_PX), seen[:, 2])
    if found.confidence < _SURE or not raster.covered.any():
        return None
    covered = raster.covered
    return Features(
        camera,
        found.points[:, :2],
        still.vertices,
        KDTree(np.argwhere(covered)[:, ::-1] + 0.5),
        still.faces[raster.face[covered], raster.weights[covered].argmax(axis=1)],
        interpolate(raster, still.faces, still.vertices)[covered],
    )
