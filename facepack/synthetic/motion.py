"""Head motion to add to a take that has none."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from facepack.geometry.rigid import Rigid
from facepack.performance import VertexSource

_HERTZ = np.array([0.23, 0.17, 0.11, 0.13, 0.19, 0.07])  # no two alike, so the path does not repeat soon


def head_motion(times: np.ndarray, degrees: float = 20, metres: float = 0.03) -> list[Rigid]:
    """Smooth turns about every axis and shifts along every axis, reaching these amounts each way."""
    waves = np.sin(2 * np.pi * np.outer(times, _HERTZ))
    rotations = Rotation.from_euler("xyz", degrees * waves[:, :3], degrees=True).as_matrix()
    return [Rigid(rotation, metres * wave[3:]) for rotation, wave in zip(rotations, waves, strict=True)]


@dataclass(frozen=True)
class Moved:
    """A take under rigid motion about a pivot."""

    source: VertexSource
    poses: list[Rigid]
    pivot: np.ndarray

    def read(self, start: int, stop: int) -> np.ndarray:
        frames = zip(self.poses[start:stop], self.source.read(start, stop), strict=True)
        return np.array([pose.apply(frame - self.pivot) + self.pivot for pose, frame in frames], np.float32)
