"""Eyeballs behind one person's lids, turned by the eyeLook shapes, and lids that stay outside them."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from facepack.anatomy.eyeball import eye_uvs, eyeball
from facepack.anatomy.pieces import tube
from facepack.assets.arkit import ARKIT_NAMES
from facepack.assets.head import Rim
from facepack.geometry.fields import ramp
from facepack.model.insert import Insert
from facepack.performance import Rig
from facepack.track.gaze import FULL_TURN_DEG

_RADIUS_M = 0.014  # over a real ball's 12 mm, so that it fills the corners of the opening
_PUPIL_TRAVEL_M = 0.0115 * np.sin(np.radians(FULL_TURN_DEG))  # a real one's, at a weight of 1
_PUPIL_ABOVE_CORNERS_M = 0.0012
_CLEARANCE_M = 0.0007  # for the lids' flat triangles, two turns at once, and packing
_RINGS_DEG, _SIDES = (12, 24, 36, 48, 60, 75, 90, 115, 145), 20
_LID_SHAPES = ("eyeBlink", "eyeSquint", "eyeWide", "cheekSquint", "browDown", "noseSneer", "mouthSmile")
_WAYS = {"Out": (1, 0), "In": (-1, 0), "Up": (0, 1), "Down": (0, -1)}
_SOCKET_DEPTH_M = 0.005
SOCKET_US = (0.03, 0.15)  # from lash to flesh, in a corner of the eye's texture that the ball does not reach


@dataclass(frozen=True)
class Ball:
    side: str
    rim: Rim
    centre: np.ndarray
    radius: float
    pupil: np.ndarray  # when it looks straight ahead


def fit_ball(neutral: np.ndarray, rim: Rim, side: str) -> Ball:
    edge = neutral[rim.loop]
    pupil = neutral[rim.upper[[0, -1]]].mean(axis=0) + np.array([0, _PUPIL_ABOVE_CORNERS_M, 0])

    def misses(ball: np.ndarray) -> np.ndarray:
        spare = np.linalg.norm(edge - ball[:3], axis=1) - ball[3] - _CLEARANCE_M
        habits = [0.7 * (ball[0] - pupil[0]), 2 * (ball[1] - pupil[1]), 2 * (ball[3] - _RADIUS_M)]
        return np.append(np.where(spare < 0, 6 * spare, 0.5 * spare), habits) * 1000

    *centre, radius = least_squares(
        misses, [*pupil[:2], edge[:, 2].max() - _RADIUS_M, _RADIUS_M], x_scale=0.001
    ).x
    pupil[2] = centre[2] + np.sqrt(max(radius**2 - ((pupil[:2] - centre[:2]) ** 2).sum(), 0))
    return Ball(side, rim, np.array(centre), radius, pupil)


def lids_over(ball: Ball, rig: Rig) -> Rig:
    """Shapes move in straight lines, which cut through a ball. Bring forward the skin that would sink in."""
    neutral, offsets = rig.neutral.copy(), rig.offsets.copy()
    near = np.flatnonzero(np.linalg.norm(neutral - ball.centre, axis=1) < 2.2 * ball.radius)

    def sunk(points: np.ndarray) -> np.ndarray:
        across = ((points[:, :2] - ball.centre[:2]) ** 2).sum(axis=1)
        front = np.sqrt(np.maximum((ball.radius + _CLEARANCE_M) ** 2 - across, 0))
        return (front > 0) * np.maximum(ball.centre[2] + front - points[:, 2], 0)

    neutral[near, 2] += sunk(neutral[near])
    for weights in _trials(ball.side):
        used = np.flatnonzero(weights)
        moves = weights[used, None, None] * offsets[used[:, None], near]
        blame = np.linalg.norm(moves, axis=2) + 1e-9
        shares = blame / (weights[used] @ blame)
        offsets[used[:, None], near, 2] += shares * sunk(neutral[near] + moves.sum(axis=0))
    return Rig(neutral, offsets)


def eye_inserts(ball: Ball, rig: Rig) -> list[Insert]:
    """The ball, and a pouch from the lids' edge round it, which leaves no gap to see through."""
    piece = eyeball(ball.radius, _RINGS_DEG, _SIDES, cornea_mm=0)
    spokes = _looking(ball, (0, 0)).apply(piece.vertices)
    turns = np.zeros((len(ARKIT_NAMES), *spokes.shape))
    for way, (out, up) in _WAYS.items():
        towards = (out if ball.side == "Left" else -out, up)
        turns[ARKIT_NAMES.index(f"eyeLook{way}{ball.side}")] = (
            _looking(ball, towards).apply(piece.vertices) - spokes
        )
    globe = Insert("eyeballs", ball.centre + spokes, turns, piece.faces, eye_uvs(piece.vertices))

    loop = ball.rim.loop
    edge, moves = rig.neutral[loop], rig.offsets[:, loop]
    behind = edge + 0.15 * (edge - edge.mean(axis=0)) * (0, 1, 0) - (0, 0, _SOCKET_DEPTH_M)
    pouch = tube(np.array([edge, behind, (edge + 9 * ball.centre) / 10]))
    from_middle = np.abs(edge[:, 0] - edge[:, 0].mean())
    pink = np.maximum(ramp(from_middle / from_middle.max(), 0.6, 1), 0.7 * np.isin(loop, ball.rim.lower))
    uvs = np.tile(
        np.column_stack([np.interp(pink, (0, 1), SOCKET_US), np.full(len(loop), SOCKET_US[0])]), (3, 1)
    )
    offsets = np.hstack([moves, moves, 0 * moves])
    return [globe, Insert("eye sockets", pouch.vertices, offsets, pouch.faces[:, ::-1], uvs, loop)]


def _looking(ball: Ball, towards: tuple[float, float]) -> Rotation:
    x, y = (ball.pupil - ball.centre)[:2] + _PUPIL_TRAVEL_M * np.array(towards)
    pitch = np.arcsin(np.clip(y / ball.radius, -0.9, 0.9))
    return Rotation.from_euler("YX", (np.arcsin(np.clip(x / ball.radius / np.cos(pitch), -0.9, 0.9)), -pitch))


def _trials(side: str) -> list[np.ndarray]:
    """Each shape alone, then pairs of those that move the lids, then a blink among many."""
    unit = np.eye(len(ARKIT_NAMES))
    lids = [
        unit[ARKIT_NAMES.index(name + side)] for name in (*_LID_SHAPES, *(f"eyeLook{way}" for way in _WAYS))
    ]
    blink, squint, _, *cheeks = lids[: len(_LID_SHAPES)]
    pairs = [first + second for index, first in enumerate(lids) for second in lids[:index]]
    screwed = [
        blink + squint + np.sum(cheeks, axis=0) + look for look in (0 * blink, *lids[len(_LID_SHAPES) :])
    ]
    return [
        share * weights for group in (unit, pairs, screwed) for weights in group for share in (1, 0.6, 0.3)
    ]
