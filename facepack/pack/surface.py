"""Codes what never changes: the faces, the rest shape and the UVs."""

import numpy as np

from facepack.pack.basis import quantise_details
from facepack.pack.rate import largest_step
from facepack.performance import Topology
from facepack_formats.connectivity import encode_connectivity
from facepack_formats.field import Field, encode_field
from facepack_formats.geometry import Mesh, uv_hierarchy
from facepack_formats.order import encode_order
from facepack_formats.rest import encode_rest
from facepack_formats.seams import encode_seams, per_uv
from facepack_formats.streams import Streams
from facepack_formats.twins import encode_twins
from facepack_formats.wavelet import analyse


class Surface:
    """A topology in the order that the file keeps its faces."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        by_part = np.argsort(topology.face_parts, kind="stable")
        self.used_parts, self.part_sizes = np.unique(topology.face_parts, return_counts=True)
        faces, self._walk, self._numbers, corners = encode_connectivity(
            topology.faces[by_part], self.part_sizes, topology.vertex_count
        )
        self._corners = by_part[corners // 3] * 3 + corners % 3
        self._streams = {("FACE", 0): faces, ("ORDR", 0): encode_order(self._numbers, self._walk.faces)}

    @property
    def faces(self) -> np.ndarray:
        return self._topology.faces.ravel()[self._corners]

    def shape_streams(self, points: np.ndarray, originals: np.ndarray) -> Streams:
        streams = {**self._streams, ("REST", 0): encode_rest(points[np.argsort(self._numbers)], self._walk)}
        if (originals != np.arange(len(originals))).any():
            streams["TWIN", 0] = encode_twins(originals)
        return streams

    def uv_streams(self, mesh: Mesh, texture_side: int) -> Streams:
        """No UV moves by more than half a texel of a texture of this side, or of 1024 if that is more."""
        topology = self._topology
        if topology.uvs is None or topology.uv_faces is None:
            return {}
        values, labels = np.unique(topology.uvs.astype(np.float32), axis=0, return_inverse=True)
        corner_labels = labels.ravel()[topology.uv_faces.ravel()[self._corners]]
        seams, uv_faces = encode_seams(mesh.faces, corner_labels, topology.vertex_count)
        uvs = values[per_uv(uv_faces, corner_labels)]

        # On a light mesh one UV moves much of the picture, and precision is cheap.
        tolerance = 0.5 / max(texture_side, 1024) * min(1, (len(uvs) / 4000) ** 0.5)
        tolerance = max(tolerance, float(np.abs(uvs).max()) * 2**-18)
        hierarchy = uv_hierarchy(uv_faces, mesh.faces, mesh.points)
        details = analyse(hierarchy, uvs)

        def attempt(step: float) -> tuple[float, Field]:
            field = Field(quantise_details(details, step, 2)[..., None], np.array([step], np.float32))
            return float(np.abs(field.values(hierarchy)[..., 0] - uvs).max() / tolerance), field

        field = largest_step(attempt, tolerance, 2 * tolerance, tolerance=0.05)
        return {("SEAM", 0): seams, ("UVCO", 0): encode_field(field, hierarchy)}
