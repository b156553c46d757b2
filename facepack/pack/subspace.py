"""Principal components of a take that is seen a chunk at a time (Guenter et al. 1998, section 7.1).

Memory follows the rank of the motion and not its length.
"""

from typing import NamedTuple

import numpy as np

_TRUSTED_RANGE = 1e-5  # of the eigenvalues of a float32 Gram matrix
_MOST_ROUNDS = 4


class Components(NamedTuple):
    """Frames are about temporal @ spatial.T. The spatial side carries the scale, so one step suits all."""

    temporal: np.ndarray  # (T, R) orthonormal
    spatial: np.ndarray  # (3V, R) float32, orthogonal
    sizes: np.ndarray  # (R,) the spatial vectors' lengths, falling
    dropped: float  # the sum of squares that they leave out


class Subspace:
    def __init__(self, dimensions: int, allowed_per_frame: float) -> None:
        """Each frame may lose `allowed_per_frame` of squared length."""
        self._allowed = allowed_per_frame
        self._axes = np.zeros((0, dimensions), np.float32)
        self._chunks: list[np.ndarray] = []
        self._dropped = 0.0

    @property
    def rank(self) -> int:
        return len(self._axes)

    def add(self, rows: np.ndarray) -> None:
        allowed, most = self._allowed * len(rows), self.rank + len(rows)
        for attempt in range(_MOST_ROUNDS + 1):
            coordinates = rows @ self._axes.T
            residual = rows - coordinates @ self._axes
            energy = float(np.einsum("ij,ij->i", residual, residual).sum(dtype=float))
            room = min(most, rows.shape[1]) - self.rank
            if energy <= allowed or not room or attempt == _MOST_ROUNDS:
                break
            self._grow(residual, allowed, room)
        self._chunks.append(coordinates)
        self._dropped += energy

    def mean(self) -> np.ndarray:
        return self._coordinates().mean(axis=0) @ self._axes

    def components(self, centred: bool) -> Components:
        coordinates = self._coordinates()
        if centred:
            coordinates -= coordinates.mean(axis=0)
        temporal, sizes, mixing = np.linalg.svd(coordinates, full_matrices=False)
        spatial = self._axes.T @ (mixing.T * sizes).astype(np.float32)
        return Components(temporal, spatial, sizes, self._dropped)

    def _coordinates(self) -> np.ndarray:
        padded = [np.pad(chunk, ((0, 0), (0, self.rank - chunk.shape[1]))) for chunk in self._chunks]
        return np.concatenate(padded, dtype=float)

    def _grow(self, residual: np.ndarray, allowed: float, room: int) -> None:
        energies, vectors = np.linalg.eigh((residual @ residual.T).astype(float))
        # Aim under the allowance, so that the next chunks often need no new axis.
        wanted = (np.cumsum(energies) > allowed / 2) & (energies > energies[-1] * _TRUSTED_RANGE)
        wanted[:-room] = False
        axes = (vectors[:, wanted] / np.sqrt(energies[wanted])).T.astype(np.float32) @ residual
        axes -= (axes @ self._axes.T) @ self._axes
        lengths, directions = np.linalg.eigh((axes @ axes.T).astype(float))
        sound = lengths > 0.5
        axes = (directions[:, sound] / np.sqrt(lengths[sound])).T.astype(np.float32) @ axes
        self._axes = np.concatenate([self._axes, axes])
