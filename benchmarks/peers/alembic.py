"""An Alembic cache as a studio would write it: Ogawa, float32 positions, and the faces once."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.accuracy import compare
from benchmarks.peers.optional import optional_module
from benchmarks.peers.tuning import Outcome


def measure(frames: np.ndarray, faces: np.ndarray) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        _write(path := Path(folder, "take.abc"), frames, faces)
        return Outcome("Ogawa, lossless", path.stat().st_size, compare(frames, _read(path)))


def _write(path: Path, frames: np.ndarray, faces: np.ndarray) -> None:
    """The archive is complete once nothing refers to it."""
    alembic, imath = optional_module("alembic3d", "alembic3d"), optional_module("imath", "alembic3d")
    archive = alembic.Abc.OArchive(str(path))
    mesh = alembic.AbcGeom.OPolyMesh(archive.getTop(), "face")
    corners, counts = (
        imath.IntArrayFromBuffer(each.astype(np.int32)) for each in (faces.ravel(), np.full(len(faces), 3))
    )
    for frame in frames:
        points = imath.V3fArrayFromBuffer(np.ascontiguousarray(frame, np.float32))
        mesh.getSchema().set(alembic.AbcGeom.OPolyMeshSchemaSample(points, corners, counts))


def _read(path: Path) -> list[np.ndarray]:
    alembic = optional_module("alembic3d", "alembic3d")
    archive = alembic.Abc.IArchive(str(path))
    schema = alembic.AbcGeom.IPolyMesh(archive.getTop(), "face").getSchema()
    samples = (schema.getValue(alembic.Abc.ISampleSelector(index)) for index in range(schema.getNumSamples()))
    return [np.array(memoryview(sample.getPositions())).reshape(-1, 3) for sample in samples]
