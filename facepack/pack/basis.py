"""Quantises a span's basis and coefficients at one step size, and knows the error without the frames."""

from dataclasses import dataclass

import numpy as np

from facepack.pack.subspace import Components
from facepack_formats import limits
from facepack_formats.field import Field
from facepack_formats.hierarchy import Hierarchy
from facepack_formats.jit import compiled_sum
from facepack_formats.wavelet import analyse, synthesise

# A value that is rounded plainly costs bits at the same rate as a detail when its step is this much of the
# details' step. The wavelet's functions are shorter than 1, and most details fall in the dead zone.
PLAIN_STEP = 0.55

_ROUNDING = 0.4  # under a half, which widens the dead zone
_BITS_A_DETAIL = 5
_ERROR_A_BIT = PLAIN_STEP**2 * np.log(2) / 6  # squared steps


@dataclass(frozen=True)
class QuantisedBasis:
    step: float
    field: Field
    coefficients: np.ndarray  # (T, K) integers
    shapes: np.ndarray  # (3V, K) as a decoder will find them
    squared_error: float  # summed over the span's frames and vertices


class BasisQuantiser:
    def __init__(self, components: Components, hierarchy: Hierarchy, originals: np.ndarray) -> None:
        self.components, self._hierarchy = components, hierarchy
        count, rank = len(hierarchy.order), len(components.sizes)
        self._copies = np.flatnonzero(originals != np.arange(count))
        self._sources = originals[self._copies]
        details = analyse(hierarchy, components.spatial.reshape(count, 3, rank))
        details[self._copies] = 0
        self._details = details.reshape(3 * count, rank)

    def quantise(self, step: float) -> QuantisedBasis:
        temporal, spatial, sizes, dropped = self.components
        count, kept = len(self._hierarchy.order), self._worth_keeping(step)
        details = quantise_details(self._details, step, kept).reshape(count, 3, kept)
        shapes = synthesise(self._hierarchy, details)
        shapes[self._copies] = shapes[self._sources]
        shapes = shapes.reshape(3 * count, kept)
        shapes *= np.float32(step)

        # Products with the small difference keep their precision in float32; those of the shapes would not.
        miss = shapes - spatial[:, :kept]
        cross, own = (spatial.T @ miss).astype(float), (miss.T @ miss).astype(float)
        spatial_by_shapes = np.diag(sizes**2)[:, :kept] + cross
        shapes_by_shapes = spatial_by_shapes[:kept] + cross[:kept].T + own
        ridge = np.eye(kept) * (0.01 * step) ** 2
        exact = temporal @ np.linalg.solve(shapes_by_shapes + ridge, spatial_by_shapes.T).T

        gains = PLAIN_STEP * step / np.sqrt(np.diag(shapes_by_shapes + ridge))
        coefficients = np.rint(exact / gains).clip(-limits.NUMBER // 16, limits.NUMBER // 16)
        used = coefficients * gains
        lost = temporal - np.pad(used, ((0, 0), (0, len(sizes) - kept)))
        error = ((lost * sizes) ** 2).sum() - 2 * (lost @ cross * used).sum() + (used @ own * used).sum()
        shapes *= gains.astype(np.float32)
        field = Field(details, (gains * step).astype(np.float32))
        return QuantisedBasis(step, field, coefficients.astype(np.int64), shapes, float(error) + dropped)

    def misses(self, basis: QuantisedBasis, frames: np.ndarray) -> np.ndarray:
        """Return the distance that each vertex of these frames would be off, as (V, n)."""
        errors = self.components.spatial @ self.components.temporal[frames].T.astype(np.float32)
        errors -= basis.shapes @ basis.coefficients[frames].T.astype(np.float32)
        return np.linalg.norm(errors.reshape(-1, 3, len(frames)), axis=1)

    def _worth_keeping(self, step: float) -> int:
        """How many components take away more error than their bits would elsewhere."""
        temporal, _, sizes, _ = self.components
        before, after, coded = _survey(self._details, step)
        squared_sizes, frames = (sizes / step) ** 2, len(temporal)
        gain = squared_sizes * (1 - after / np.maximum(before, 1e-30)) - frames * PLAIN_STEP**2 / 12
        bits = _BITS_A_DETAIL * coded + frames * np.log2(1 + 4 * squared_sizes / frames / PLAIN_STEP**2) / 2
        return int(np.argmax(np.cumsum([0, *(gain - _ERROR_A_BIT * (bits + 48))])))


@compiled_sum
def quantise_details(details: np.ndarray, step: float, columns: int) -> np.ndarray:
    result = np.empty((len(details), columns), np.int32)
    scale, most = np.float32(1 / step), np.float32(limits.NUMBER // 2)
    for row in range(len(details)):
        for k in range(columns):
            value = min(max(details[row, k] * scale, -most), most)
            result[row, k] = np.int32(value + np.copysign(np.float32(_ROUNDING), value))
    return result


@compiled_sum
def _survey(details: np.ndarray, step: float) -> np.ndarray:
    """For each component: its squared details, what quantising leaves of them, and how many survive."""
    sums = np.zeros((3, details.shape[1]), np.float32)
    before, after, coded = sums[0], sums[1], sums[2]
    scale = np.float32(1 / step)
    for row in range(len(details)):
        for k in range(details.shape[1]):
            size = abs(details[row, k]) * scale
            level = np.floor(size + np.float32(_ROUNDING))
            before[k] += size * size
            after[k] += (size - level) * (size - level)
            coded[k] += min(level, np.float32(1))
    return sums
