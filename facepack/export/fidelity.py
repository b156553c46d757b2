"""How far exported morph targets are from the head's own replay."""

from dataclasses import dataclass

import numpy as np

from facepack.export.morphs import Morphs, frame_chunks, unposed_frames
from facepack.pack.measure import ErrorMeter
from facepack.progress import Progress
from facepack_formats import Head
from facepack_formats.metadata import MeasuredError
from facepack_player.mesh import shown_faces


@dataclass(frozen=True)
class Fidelity:
    """Over every frame, and every vertex that the export and the replay both show."""

    shapes: int
    error: MeasuredError
    normal_degrees: float  # the mean angle to normals that are computed afresh from the replay


def measure_morphs(head: Head, morphs: Morphs, progress: Progress) -> Fidelity | None:
    """None if the two have no vertex in common."""
    replayed = head.faces[np.concatenate(list(shown_faces(head).values()))]
    vertices, copies = np.unique(morphs.mesh.sources, return_index=True)
    shared = np.isin(vertices, replayed)
    vertices, copies = vertices[shared], copies[shared]
    if not len(vertices):
        return None
    meter, degrees, counted = ErrorMeter(), 0.0, 0
    for frames in frame_chunks(head, "Measuring the export", progress):
        truth = unposed_frames(head, frames)
        meter.add(truth.take(vertices, axis=1), morphs.positions_at(frames).take(copies, axis=1))
        for frame, normals in zip(truth, morphs.normals_at(frames), strict=True):
            true_normals = morphs.mesh.normals(frame)[copies]
            cosines = np.einsum("vi,vi->v", true_normals, normals[copies])[true_normals.any(axis=1)]
            degrees, counted = (
                degrees + np.degrees(np.arccos(cosines.clip(-1, 1))).sum(),
                counted + len(cosines),
            )
    return Fidelity(len(morphs.names), meter.result(), float(degrees) / max(counted, 1))
