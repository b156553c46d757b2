"""Codes a rig as one field on the mesh, with a step for each shape that just holds the user's bounds.

A blend shape is local, so nearly all of its details are zero and cost next to nothing. For the same reason
its RMS error is taken over the vertices that it moves: the rest of the head would hide any error there.
"""

import numpy as np

from facepack.errors import SettingError
from facepack.options import PackOptions
from facepack.pack.basis import quantise_details
from facepack.performance import Rig
from facepack_formats.field import Field, encode_field
from facepack_formats.geometry import Mesh
from facepack_formats.metadata import RigError
from facepack_formats.wavelet import analyse, synthesise

_OCTAVES = (-6.0, 6.0)  # of the step, about the allowed error
_HALVINGS = 8
_SHAPE_VECTORS = 2**21  # shapes times vertices at a time, which bounds memory


def encode_rig(rig: Rig, mesh: Mesh, options: PackOptions) -> tuple[bytes, RigError]:
    shapes = [rig.neutral - mesh.origin - mesh.centred_rest, *rig.offsets]
    count = len(mesh.points)
    field = Field(np.zeros((count, 3, len(shapes)), np.int32), np.zeros(len(shapes), np.float32))
    errors, together = np.zeros((2, len(shapes))), max(_SHAPE_VECTORS // count, 1)
    for first in range(0, len(shapes), together):
        some = slice(first, first + together)
        values = np.stack(shapes[some], axis=2).astype(np.float32)
        measured = np.linalg.norm(values, axis=1) > options.error_mm / 1000
        measured[:, 0] |= first == 0  # the neutral head counts everywhere
        field.details[..., some], field.scales[some], errors[:, some] = _quantise(
            values, measured, mesh, options
        )
    rms_mm, max_mm = errors.max(axis=1).tolist()
    if rms_mm > options.error_mm or max_mm > options.worst_mm:
        raise SettingError(
            f"The rig came no nearer than {rms_mm:.3g} mm RMS and {max_mm:.3g} mm at worst.\n"
            "Raise --error and --max-error, or add --no-rig."
        )
    return encode_field(field, mesh.rig_hierarchy), RigError(rms_mm, max_mm)


def _quantise(
    values: np.ndarray, measured: np.ndarray, mesh: Mesh, options: PackOptions
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bisect every shape's step at once. Return the details, the steps, and the RMS and worst errors."""
    exact = analyse(mesh.rig_hierarchy, values)
    exact[mesh.copies] = 0
    bounds = 0.995 * np.array([[options.error_mm], [options.worst_mm]])  # other decoders round differently

    def attempt(octaves: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        steps = (bounds.min() / 1000 * 2**octaves).astype(np.float32)
        details = quantise_details((exact / steps).reshape(-1, len(steps)), 1.0, len(steps))
        details = details.reshape(exact.shape)
        misses = synthesise(mesh.rig_hierarchy, details)[mesh.originals] * steps - values
        squares = np.einsum("vik,vik->vk", misses, misses)
        mean = (squares * measured).sum(axis=0, dtype=float) / np.maximum(measured.sum(axis=0), 1)
        return details, steps, 1000 * np.sqrt([mean, squares.max(axis=0)])

    low, high = (np.full(values.shape[2], end) for end in _OCTAVES)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        holds = (attempt(middle)[2] <= bounds).all(axis=0)
        low, high = np.where(holds, middle, low), np.where(holds, high, middle)
    return attempt(low)
