"""Plays a jump in advance, to see that it moves no more abruptly than the capture does by itself."""

import numpy as np

from facepack.animate.face_space import FaceSpace
from facepack.work import chunks
from facepack_formats.jit import compiled_sum
from facepack_formats.walk import blend_jump
from facepack_formats.whole_take import Poses

_PERCENTILE = 99
_MARGIN = 0.85  # for the vertices that are not probed
_UNSEEN_M = 1e-5
_AROUND = 2  # the frames on each side of a jump that its accelerations depend on


class Smoothness:
    """Steps and accelerations of a few vertices, both as an RMS and at the worst of them."""

    def __init__(
        self,
        space: FaceSpace,
        weights: np.ndarray | None,
        poses: Poses,
        limits: tuple[np.ndarray, np.ndarray],
    ) -> None:
        vertices, self._shares = space.probes(weights)
        self._poses, (self._first, self._last) = poses, limits
        frames = np.arange(len(space.points))
        pieces = chunks(0, len(frames), 4096)
        self._shapes = np.concatenate(
            [space.at(vertices, slice(*piece)).astype(np.float32) for piece in pieces]
        )
        own = self._measure(frames, frames, np.ones(len(frames)), poses.values)
        inside = [own[frames - self._first >= order, column] for column, order in enumerate((1, 1, 2, 2))]
        self.typical, highest = np.array(
            [np.percentile(each if len(each) else 0, (75, _PERCENTILE)) for each in inside]
        ).T
        self.typical, self._allowed = self.typical + _UNSEEN_M, _MARGIN * highest + _UNSEEN_M

    def excess(self, source: int, target: int, fade: int, settle: int) -> float:
        """The jump's most abrupt moment, as a share of what is allowed."""
        steps = np.arange(-_AROUND, settle + _AROUND)
        before = np.maximum(source + steps[:_AROUND], self._first[source])
        leaving, frames, shares, poses = blend_jump(
            self._poses.values, self._last, source, target, fade, settle, steps.clip(0)
        )
        leaving[:_AROUND], shares[:_AROUND], poses[:_AROUND] = before, 0, self._poses.values[before]
        return float((self._measure(leaving, frames, shares, poses)[_AROUND:] / self._allowed).max())

    def _measure(
        self, leaving: np.ndarray, frames: np.ndarray, shares: np.ndarray, poses: np.ndarray
    ) -> np.ndarray:
        measures = np.zeros((len(frames), 4))
        _motion(self._shapes, self._shares, leaving, frames, shares, self._poses.matrices(poses), measures)
        return np.sqrt(measures)


@compiled_sum
def _motion(
    shapes: np.ndarray,
    weights: np.ndarray,
    leaving: np.ndarray,
    frames: np.ndarray,
    shares: np.ndarray,
    poses: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Fill `squares` with each step's mean and worst, and then each acceleration's mean and worst."""
    places, moves = np.zeros(shapes.shape[1:]), np.zeros(shapes.shape[1:])
    for at in range(len(frames)):
        old, new, share, pose = shapes[leaving[at]], shapes[frames[at]], shares[at], poses[at]
        for probe in range(len(weights)):
            x = old[probe, 0] + share * (new[probe, 0] - old[probe, 0])
            y = old[probe, 1] + share * (new[probe, 1] - old[probe, 1])
            z = old[probe, 2] + share * (new[probe, 2] - old[probe, 2])
            step = acceleration = 0.0
            for axis in range(3):
                place = pose[axis, 0] * x + pose[axis, 1] * y + pose[axis, 2] * z + pose[axis, 3]
                move = place - places[probe, axis]
                step += move**2
                acceleration += (move - moves[probe, axis]) ** 2
                places[probe, axis], moves[probe, axis] = place, move
            squares[at, 0] += weights[probe] * step
            squares[at, 1] = max(squares[at, 1], step)
            squares[at, 2] += weights[probe] * acceleration
            squares[at, 3] = max(squares[at, 3], acceleration)
