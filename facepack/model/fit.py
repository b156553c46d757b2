"""One shape for a person, from views of them: landmarks first, then outlines and stereo, then the hair."""

from dataclasses import dataclass

import numpy as np

from facepack.assets import landmarks
from facepack.model.bundle import Bundle
from facepack.model.complexion import Complexion, find_complexion
from facepack.model.hair import Hairstyle, find_hairstyle, grow_hair
from facepack.model.marks import Marks
from facepack.model.outline import outline_sightings, trace_outline
from facepack.model.shape_space import load_shape_space
from facepack.model.sightings import Placement, Sightings
from facepack.model.skin import load_skin
from facepack.model.stereo import Matcher
from facepack.model.view import View
from facepack.texture.head_atlas import load_head_atlas
from facepack.work import Work

_LANDMARK_STEPS, _OUTLINE_STEPS, _STEREO_STEPS = 4, 2, 6
_LEAST_TURN_DEG = 6  # between views, for stereo to be worth its time
_IRIS_M = 0.0117  # across; it varies between adults about as little as the head does


@dataclass(frozen=True)
class Likeness:
    shape: np.ndarray  # (N, 3) the skin at rest, hair included
    focal_factors: np.ndarray  # for each lens, over the first guess
    complexion: Complexion
    hairstyle: Hairstyle
    placements: list[Placement]  # of the views


def fit_likeness(views: list[View], work: Work) -> Likeness:
    skin, bundle = load_skin(), fit_face(views, work)
    complexion = find_complexion(skin, bundle.shape, bundle.views)
    style = find_hairstyle(skin, bundle.shape, bundle.views, complexion)
    shape = grow_hair(skin, bundle.shape, bundle.views, style)
    scale = _metric_scale(bundle)
    placements = [view.placement.scaled(scale) for view in bundle.views]
    return Likeness(shape * scale, np.exp(bundle.zooms), complexion, style, placements)


def fit_face(views: list[View], work: Work) -> Bundle:
    skin, space = load_skin(), load_shape_space()
    bundle, marks = Bundle(skin, space, views), Marks(skin)
    stages = ["landmarks"] * _LANDMARK_STEPS + ["outlines"] * _OUTLINE_STEPS
    stages += ["stereo"] * _STEREO_STEPS * (_turn_deg(views) > _LEAST_TURN_DEG)

    def outline(view: View) -> Sightings:
        return outline_sightings(skin, trace_outline(bundle.posed(view), skin.faces, view), view)

    matcher, outlines = None, []
    for done, stage in enumerate(stages, 1):
        matches, agreement = [], 0.0
        if stage == "outlines" or (stage == "stereo" and done % 2):  # by then they hardly move
            outlines = [list(work.each(outline, bundle.views))]
        if stage == "stereo":
            matcher = matcher or Matcher(bundle, load_head_atlas(), work)
            matched, agreement = matcher.match()
            matches = [matched]
        confidence = 1 - 0.75 * agreement**2  # landmarks turn a little less than the head does
        marked = [marks.sightings(view.landmarks, view.placement, confidence) for view in bundle.views]
        sightings = [Sightings.joined(seen) for seen in zip(marked, *outlines, *matches, strict=True)]
        bundle.adjust(sightings, len(skin.identities) if stage == "landmarks" else space.shape[2])
        work.progress.step("Fitting the shape", done, len(stages))
    return bundle


def _turn_deg(views: list[View]) -> float:
    """The widest angle between two cameras, as seen from the head."""
    directions = np.array([view.camera.position / np.linalg.norm(view.camera.position) for view in views])
    return float(np.degrees(np.arccos((directions @ directions.T).min().clip(-1, 1))))


def _metric_scale(bundle: Bundle) -> float:
    """Pictures give no size. One opinion is that the face is average, and the iris is a second."""
    sizes, pixels = [], []
    for view in bundle.views:
        depth = view.camera.project((bundle.skin.landmarks @ bundle.shape)[landmarks.LIDS])[:, 2].mean()
        for iris in (landmarks.LEFT_IRIS, landmarks.RIGHT_IRIS):
            pixels.append(np.linalg.norm(view.landmarks[iris[1], :2] - view.landmarks[iris[3], :2]))
            sizes.append(pixels[-1] * depth / view.camera.fx)
    say = np.interp(np.median(pixels), (6, 16), (0, 0.4))
    skin = bundle.skin
    average, fitted = (
        np.sqrt((skin.landmarks @ each).var(axis=0).sum()) for each in (skin.vertices, bundle.shape)
    )
    by_iris = np.clip(_IRIS_M / np.median(sizes) * fitted / average, 0.85, 1.15)
    return float(average / fitted * by_iris**say)
