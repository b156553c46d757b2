"""Tells a mesh's unit from the size of a head."""

import math

import numpy as np

from facepack.options import METRES_PER_UNIT
from facepack.progress import Progress

# From a child's face to a head with shoulders. It spans a factor of ten, so that at most one unit fits.
HEAD_SIZES_M = (0.08, 0.8)


def longest_extent(vertices: np.ndarray, faces: np.ndarray) -> float:
    """Measure a surface however it is turned, ignoring unused vertices and a few wild ones."""
    points = vertices[np.unique(faces)].astype(np.float64)
    points -= np.median(points, axis=0)
    distances = np.linalg.norm(points, axis=1)
    points = points[distances <= 4 * np.percentile(distances, 95)]
    points -= points.mean(axis=0)
    _, axes = np.linalg.eigh(points.T @ points)
    return float(np.ptp(points @ axes, axis=0).max())


def nearest_unit(extent: float) -> str:
    """Return the unit that brings an extent closest to a head's."""
    if extent == 0:
        return "m"
    middle_m = math.sqrt(math.prod(HEAD_SIZES_M))
    return min(METRES_PER_UNIT, key=lambda unit: abs(math.log(extent * METRES_PER_UNIT[unit] / middle_m)))


def is_head_sized(extent: float, unit: str) -> bool:
    return HEAD_SIZES_M[0] <= extent * METRES_PER_UNIT[unit] <= HEAD_SIZES_M[1]


def tell_unit(extent: float, units: str, given: bool, progress: Progress) -> None:
    size = f"{extent * METRES_PER_UNIT[units] * 1000:,.1f} mm"
    if is_head_sized(extent, units):
        if not given:
            progress.note(f"Taking the unit to be {units}, which makes the head {size} long (--units).")
    elif given:
        progress.warn(f"In {units} the mesh is {size} long, which is no head's size. Check --units.")
    else:
        progress.warn(
            f"No unit gives the mesh a head's size. Taking {units}, which makes it {size} long. "
            "The error bounds are in millimetres, so give --units if that is wrong."
        )
