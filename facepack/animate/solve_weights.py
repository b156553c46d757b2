"""Finds the head pose and the blend-shape weights, from 0 to 1, that bring a rig nearest to each frame.

The fit is least squares, reweighted so that skin which the rig cannot follow loses its say (Geman and
McClure). The weights are then steadied by a prior on their acceleration, which acts only as far as the
measured noise leaves a weight in doubt.
"""

from dataclasses import dataclass

import numpy as np

from facepack.geometry.bounded import bounded_minimum
from facepack.geometry.rigid import Rigid, fit_rigid
from facepack.performance import Rig, VertexSource
from facepack.progress import Progress
from facepack.work import chunks
from facepack_formats.jit import compiled_sum

_FRAMES_TOGETHER = 24  # share their vertices' trust, and so one system of equations
_VERTICES_A_SHAPE, _SPREAD_VERTICES = 160, 1500
_ROUNDS = 5
_TRUSTED_MISSES = 2.5  # times the median
_LEAST_NOISE_M = 1e-6
_SWEEPS, _SETTLED = 500, 2e-5


@dataclass(frozen=True)
class Solved:
    weights: np.ndarray  # (T, S)
    poses: np.ndarray  # (T, 4, 4) world_from_head
    miss_mm: float  # RMS, over the fitted vertices
    motion_mm: float  # the same for the neutral head alone


@dataclass(frozen=True)
class _Fit:
    """Of some frames. Each one's cost is w @ gram @ w / 2 - pulls @ w, in units of the noise's variance."""

    gram: np.ndarray
    pulls: np.ndarray
    weights: np.ndarray
    poses: list[Rigid]
    squares: tuple[float, float]  # summed over the frames, with and without the shapes


def solve_weights(
    rig: Rig, source: VertexSource, times: np.ndarray, usable: np.ndarray, progress: Progress
) -> Solved:
    """`usable` lists the vertices that may be fitted."""
    chosen = _telling_vertices(rig.offsets, usable)
    sampled = Rig(rig.neutral[chosen].astype(float), rig.offsets[:, chosen].astype(np.float32))
    fits = []
    for start, stop in chunks(0, len(times), _FRAMES_TOGETHER):
        fits.append(_fit(sampled, source.read(start, stop)[:, chosen].astype(float)))
        progress.step("Solving the weights", stop, len(times))

    grams, weights = np.array([fit.gram for fit in fits]), np.concatenate([fit.weights for fit in fits])
    systems = np.repeat(np.arange(len(fits)), [len(fit.weights) for fit in fits])
    if len(times) > 2:
        steps = np.diff(times)
        even = (np.maximum(steps[1:], steps[:-1]) < 1.5 * np.minimum(steps[1:], steps[:-1])).astype(float)
        pulls = np.concatenate([fit.pulls for fit in fits])
        _descend(weights, grams, systems, pulls, _stiffness(weights, grams), even)
    poses = np.tile(np.eye(4), (len(times), 1, 1))
    poses[:, :3] = [np.column_stack(pose) for fit in fits for pose in fit.poses]
    miss_mm, motion_mm = 1000 * np.sqrt(np.sum([fit.squares for fit in fits], axis=0) / len(times))
    return Solved(weights, poses, float(miss_mm), float(motion_mm))


def _telling_vertices(offsets: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Some from all over the head for its pose, and for each shape some where it moves."""
    random = np.random.default_rng(0)
    chosen = [random.permutation(usable)[:_SPREAD_VERTICES]]
    for shape in offsets:
        lengths = np.linalg.norm(shape[usable], axis=1)
        chosen.append(usable[np.argsort(-lengths / random.exponential(size=len(usable)))[:_VERTICES_A_SHAPE]])
    return np.unique(np.concatenate(chosen))


def _fit(rig: Rig, frames: np.ndarray) -> _Fit:
    count, shapes = len(frames), len(rig.offsets)
    centred = rig.neutral - rig.neutral.mean(axis=0)
    rigid = np.concatenate([np.cross(np.eye(3)[:, None], centred), np.eye(3)[:, None] + 0 * centred])
    design = np.concatenate([rig.offsets, rigid], dtype=float).reshape(shapes + 6, -1)
    weights, trust = np.zeros((count, shapes)), np.ones(len(centred))
    reach = (rig.offsets**2).sum(axis=(0, 2))

    def align(say: np.ndarray) -> tuple[list[Rigid], np.ndarray]:
        shaped = rig.neutral + (weights @ design[:shapes]).reshape(frames.shape)
        poses = [fit_rigid(own, frame, say) for own, frame in zip(shaped, frames, strict=True)]
        moved = [pose.undo(frame) - rig.neutral for pose, frame in zip(poses, frames, strict=True)]
        return poses, np.reshape(moved, (count, -1))

    moved = align(1 / (reach + np.quantile(reach, 0.2) + 1e-12))[1]
    motion = float((moved**2).sum() / len(centred))
    for done in range(_ROUNDS):
        if done == _ROUNDS // 2:
            moved = align(trust)[1]
        # What is left of the turn and shift is solved for with the weights, and eliminated.
        root = np.sqrt(trust).repeat(3)
        weighted = design * root
        full, sides = weighted @ weighted.T, (moved * root) @ weighted.T
        pose_inverse = np.linalg.pinv(full[shapes:, shapes:])
        through_pose = pose_inverse @ full[shapes:, :shapes]
        gram = full[:shapes, :shapes] - full[:shapes, shapes:] @ through_pose
        gram += np.eye(shapes) * (1e-7 * np.trace(gram) / shapes + 1e-18)  # shapes that cancel stay at 0
        pulls = sides[:, :shapes] - sides[:, shapes:] @ through_pose
        for frame in range(count):
            weights[frame] = bounded_minimum(gram, pulls[frame], weights[frame - (done == 0)])

        small_poses = sides[:, shapes:] @ pose_inverse - weights @ through_pose.T
        misses = moved - np.hstack([weights, small_poses]) @ design
        squares = np.einsum("ti,ti->i", misses, misses).reshape(-1, 3).sum(axis=1) / count
        usual = max(float(np.median(squares)), 3 * _LEAST_NOISE_M**2)
        trust = (1 + squares / (_TRUSTED_MISSES**2 * usual)) ** -2.0
    variance, total = usual / 3, float(squares.mean() * count)
    return _Fit(gram / variance, pulls / variance, weights, align(trust)[0], (total, motion))


def _stiffness(weights: np.ndarray, grams: np.ndarray) -> np.ndarray:
    """One over the variance of each weight's true acceleration: the measured one, less the noise's part."""
    measured = (np.diff(weights, 2, axis=0) ** 2).mean(axis=0)
    noise = 6 * np.median(np.diagonal(np.linalg.inv(grams), axis1=1, axis2=2), axis=0)
    return 1 / np.maximum(measured - noise, 0.02 * measured + 1e-12)


@compiled_sum
def _descend(
    weights: np.ndarray,
    grams: np.ndarray,
    systems: np.ndarray,
    pulls: np.ndarray,
    stiffness: np.ndarray,
    even: np.ndarray,
) -> None:
    """Coordinate descent on the frames' costs plus the accelerations' where the steps in time are `even`."""
    frames, shapes = weights.shape
    for _ in range(_SWEEPS):
        largest = 0.0
        for frame in range(frames):
            gram, row = grams[systems[frame]], weights[frame]
            for shape in range(shapes):
                slope, curve = -pulls[frame, shape], gram[shape, shape]
                for other in range(shapes):
                    slope += gram[shape, other] * row[other]
                for middle in range(max(frame - 1, 1), min(frame + 2, frames - 1)):
                    factor = (-2.0 if middle == frame else 1.0) * even[middle - 1]
                    bend = (
                        weights[middle - 1, shape] - 2 * weights[middle, shape] + weights[middle + 1, shape]
                    )
                    slope += stiffness[shape] * factor * bend
                    curve += stiffness[shape] * factor * factor
                better = min(max(row[shape] - 1.5 * slope / curve, 0.0), 1.0)
                largest, row[shape] = max(largest, abs(better - row[shape])), better
        if largest < _SETTLED:
            return
