"""Chooses the corrections that bring stray vertices inside the worst-error bound."""

import numpy as np

from facepack_formats.corrections import Corrections
from facepack_formats.geometry import Mesh

STEP_OF_BOUND = 0.55


def find_corrections(given: np.ndarray, decoded: np.ndarray, mesh: Mesh, bound: float) -> Corrections:
    """A move is about the smallest that suffices, which is cheap to code and hard to see."""
    errors, step = given - decoded, mesh.steps.correction
    errors[:, mesh.copies] = 0  # they follow their originals
    frames, vertices = np.nonzero(np.einsum("fvi,fvi->fv", errors, errors) > bound**2)
    wanted = errors[frames, vertices].astype(float) / step
    moves = np.rint(wanted)
    for share in (0.8, 0.6, 0.35):
        smaller = np.rint(wanted * share)
        suffices = np.linalg.norm(wanted - smaller, axis=1) * step <= bound
        moves[suffices] = smaller[suffices]
    starts = np.searchsorted(frames, np.arange(len(given) + 1))
    return Corrections(starts, np.column_stack([vertices, moves]).astype(np.int32))
