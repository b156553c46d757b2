"""Where the eyes look, from where the irises are, as ARKit's eight eyeLook weights."""

from itertools import starmap

import numpy as np

from facepack.assets import landmarks
from facepack.assets.arkit import ARKIT_NAMES
from facepack.geometry.camera import Camera
from facepack.geometry.fields import ramp
from facepack.track.steady import calm

FULL_TURN_DEG = 30.0  # of an eye, at a weight of 1
_TO_PUPIL_M = 0.0115  # from where the eye turns
_CENTRE_FROM_CORNERS_M = np.array([0, 0.0012, -0.0075])
_EYES = (
    (landmarks.LEFT_IRIS[0], landmarks.LEFT_UPPER_LID[[0, -1]]),
    (landmarks.RIGHT_IRIS[0], landmarks.RIGHT_UPPER_LID[[0, -1]]),
)


def gaze_of(seen: np.ndarray, marks: np.ndarray, camera: Camera) -> np.ndarray:
    """Return the turn to the person's left and upward in degrees. `marks` are the landmarks in the head."""
    directions, shares = [], []
    for iris, corners in _EYES:
        middle = marks[corners].mean(axis=0)
        centre = middle + _CENTRE_FROM_CORNERS_M
        pixel = camera.project(middle)
        pixel[:2] += seen[iris, :2] - seen[corners, :2].mean(axis=0)  # the corners share the iris's jitter
        ray = camera.unproject(pixel) - camera.position
        ray /= np.linalg.norm(ray)
        across = (camera.position + ray * ((centre - camera.position) @ ray) - centre) / _TO_PUPIL_M
        directions.append(across - ray * np.sqrt(max(1 - across @ across, 0.1)))
        shares.append(np.exp(-3 * ray[0] * np.sign(centre[0])))  # the nearer eye is the clearer
    x, y, z = np.average(directions, axis=0, weights=shares)
    return np.degrees([np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))])


def gaze_weights(gazes_deg: np.ndarray, blinks: np.ndarray, fps: float) -> np.ndarray:
    """Return (T, 52) weights. Behind shut lids the gaze goes straight from before to after."""
    frames, visible = np.arange(len(gazes_deg)), ramp(blinks, 0.6, 0.3) > 0.5
    if not visible.any():
        return np.zeros((len(frames), len(ARKIT_NAMES)))
    bridged = np.column_stack([np.interp(frames, frames[visible], angle[visible]) for angle in gazes_deg.T])
    gazes = calm(bridged[:, None], 0.15 * fps, 2.5)[:, 0]
    return np.array([[look.get(name, 0.0) for name in ARKIT_NAMES] for look in starmap(look_weights, gazes)])


def look_weights(yaw_deg: float, pitch_deg: float) -> dict[str, float]:
    """ARKit's eight shapes. Yaw is to the person's left, and pitch is up."""
    left, up = yaw_deg / FULL_TURN_DEG, pitch_deg / FULL_TURN_DEG
    turns = {"OutLeft": left, "InRight": left, "InLeft": -left, "OutRight": -left}
    turns |= {"UpLeft": up, "UpRight": up, "DownLeft": -up, "DownRight": -up}
    return {f"eyeLook{name}": min(max(turn, 0.0), 1.0) for name, turn in turns.items()}
