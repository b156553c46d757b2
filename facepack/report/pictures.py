"""The report's pictures: the source beside the result, and the result turned."""

from typing import NamedTuple

import cv2
import numpy as np

from facepack.geometry.camera import Camera
from facepack.performance import Performance
from facepack.report.draw import draw_still
from facepack.report.still import Still, decoded_still, given_still
from facepack_formats import Head
from facepack_formats.metadata import Clip

TURNS_DEG = (0, 30, 60, 180)
_SIDE_PX = 512
_FILL = 0.9  # of a picture's side
_DISTANCE_RADII = 6.0


class Pair(NamedTuple):
    frame: int
    source: np.ndarray  # RGB if it was filmed, else RGBA
    result: np.ndarray


class Turned(NamedTuple):
    frame: int
    pictures: list[np.ndarray]  # one for each of TURNS_DEG


def pick_moments(misses: np.ndarray, count: int) -> list[int]:
    """Spread `count` frames over a clip. The nearest gives way to the frame with the largest miss."""
    frames = np.unique(((np.arange(count) + 0.5) * len(misses) / count).astype(int))
    worst = np.argmax(np.nan_to_num(misses))
    frames[np.argmin(np.abs(frames - worst))] = worst
    return frames.tolist()


def compare(head: Head, performance: Performance, clip: Clip, frame: int) -> Pair:
    """A filmed frame is compared with its footage, and any other with the mesh that went into the encoder."""
    result = decoded_still(head, frame)
    if clip.camera is None or clip.camera >= len(performance.footage):
        (camera,) = _cameras_round(result, (0,))
        return Pair(frame, draw_still(given_still(performance, frame), camera), draw_still(result, camera))
    footage, filmed = performance.footage[clip.camera], clip.source_start + frame - clip.start
    camera = list(performance.cameras.values())[clip.camera].scaled(*footage.size)
    left, top, right, bottom = window = _window(camera.project(result.points)[:, :2], footage.size)
    (picture,) = footage.read(filmed, filmed + 1)
    drawn = draw_still(result, camera.cropped(*window))
    return Pair(frame, _fitted(picture[top:bottom, left:right]), _fitted(drawn))


def turn(head: Head, frame: int) -> Turned:
    still = decoded_still(head, frame)
    return Turned(frame, [draw_still(still, camera) for camera in _cameras_round(still, TURNS_DEG)])


def _cameras_round(still: Still, turns_deg: tuple[int, ...]) -> list[Camera]:
    """All have one lens. A turn takes the nose to the picture's right, as `render --yaw` does."""
    points = still.points
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    distance = _DISTANCE_RADII * max(float(np.linalg.norm(points - centre, axis=1).max()), 1e-6)
    places = [centre + distance * np.array([-np.sin(yaw), 0, np.cos(yaw)]) for yaw in np.radians(turns_deg)]
    reach = max(
        np.abs(Camera.look_at(place, centre, 0, 0, 1).project(points)[:, :2]).max() for place in places
    )
    focal_px = _FILL * _SIDE_PX / 2 / max(reach, 1e-6)
    return [Camera.look_at(place, centre, _SIDE_PX, _SIDE_PX, focal_px) for place in places]


def _window(pixels: np.ndarray, size: tuple[int, int]) -> tuple[int, int, int, int]:
    """A square round the pixels, slid into the picture and cut where it does not fit."""
    low, high = pixels.min(axis=0).clip(0, size), pixels.max(axis=0).clip(0, size)
    sides = np.minimum(np.ceil((high - low).max() / _FILL) + 1, size).astype(int)
    corner = ((low + high - sides) / 2).clip(0, size - sides).astype(int)
    left, top, right, bottom = map(int, (*corner, *(corner + sides)))
    return left, top, right, bottom


def _fitted(picture: np.ndarray) -> np.ndarray:
    scale = _SIDE_PX / max(picture.shape[:2])
    if scale >= 1:
        return picture
    size = [max(round(side * scale), 1) for side in picture.shape[1::-1]]
    if picture.shape[2] == 3:
        return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    # Averaging straight alpha would darken the outline.
    small = cv2.resize(cv2.cvtColor(picture, cv2.COLOR_RGBA2mRGBA), size, interpolation=cv2.INTER_AREA)
    return cv2.cvtColor(small, cv2.COLOR_mRGBA2RGBA)
