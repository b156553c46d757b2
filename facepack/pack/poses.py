"""Takes head motion out of a take, so that the basis has only the face's own motion to span."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from facepack.geometry.rigid import Rigid, fit_rigid

_ROUNDS = 12
_STILL_SHARE = 0.2  # of the vertices, which are taken to move with the skull
_FITTED_VERTICES = 6000


@dataclass(frozen=True)
class Stabiliser:
    origin: np.ndarray  # the head turns about this point
    reference: np.ndarray  # (V, 3) a typical shape, about the origin
    anchors: np.ndarray  # the vertices that poses are fitted to; none if the take is best left as it is
    weights: np.ndarray
    given: np.ndarray | None = None  # (T, 4, 4) world_from_head, which leaves nothing to fit

    def split(self, frames: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each frame's offsets from the reference as (n, 3V) float32, and its turn and shift."""
        offsets, poses = np.empty(frames.shape, np.float32), np.zeros((len(frames), 6))
        anchored, rotations = self.reference[self.anchors], np.tile(np.eye(3), (len(frames), 1, 1))
        for index, frame in enumerate(frames):
            centred = frame - self.origin
            pose = fit_rigid(anchored, centred[self.anchors], self.weights) if len(anchored) else None
            if self.given is not None:
                rotation, translation = self.given[first + index, :3, :3], self.given[first + index, :3, 3]
                pose = Rigid(rotation, rotation @ self.origin + translation - self.origin)
            if pose is not None:
                rotations[index], poses[index, 3:] = pose
                centred = pose.undo(centred)
            offsets[index] = centred - self.reference
        poses[:, :3] = Rotation.from_matrix(rotations).as_mrp()
        return offsets.reshape(len(frames), -1), poses


def follow_poses(samples: np.ndarray, frames: list[int], poses: np.ndarray) -> Stabiliser:
    """Keep a take's own poses, so that the rest shape is in the head's own frame."""
    steady = (samples - poses[frames, None, :3, 3]) @ poses[frames, :3, :3]
    shape = steady.mean(axis=0)
    origin = shape.mean(axis=0)
    return Stabiliser(origin, shape - origin, np.zeros(0, int), np.zeros(0), poses)


def plan_stabiliser(samples: np.ndarray, error: float) -> Stabiliser:
    """Find the vertices that move least against each other in (n, V, 3) frames from all over the take.

    An unweighted fit would let the jaw rock the skull, and that rocking would cost components.
    """
    origin = samples[0].mean(axis=0, dtype=float)
    count = samples.shape[1]
    anchors = np.sort(np.random.default_rng(0).permutation(count)[:_FITTED_VERTICES])
    points = samples[:, anchors] - origin
    reference, weights = points[0], np.ones(len(anchors))
    for _ in range(_ROUNDS):
        steady = np.array([fit_rigid(reference, frame, weights).undo(frame) for frame in points])
        reference = steady.mean(axis=0)
        variance = ((steady - reference) ** 2).sum(axis=2).mean(axis=0)
        floor = np.quantile(variance, _STILL_SHARE) + (0.01 * error) ** 2
        weights = floor / (variance + floor)

    if _cost(points, error) <= _cost(steady, error):
        return Stabiliser(origin, samples.mean(axis=0, dtype=float) - origin, anchors[:0], weights[:0])
    poses = [fit_rigid(reference, frame, weights) for frame in points]
    whole = np.mean([pose.undo(frame - origin) for pose, frame in zip(poses, samples, strict=True)], axis=0)
    return Stabiliser(origin, whole, anchors, weights)


def _cost(points: np.ndarray, error: float) -> float:
    """Grows as the bits of a basis for these frames do."""
    rows = (points - points.mean(axis=0)).reshape(len(points), -1)
    variances = np.linalg.eigvalsh(rows @ rows.T).clip(0) / (points.size / 3)
    return float(np.log1p(variances / (0.1 * error) ** 2).sum())
