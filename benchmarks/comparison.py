"""The Spacetime capture's geometry in facepack and in its peers, under the same bounds."""

from pathlib import Path

import numpy as np

from benchmarks.accuracy import compare_head
from benchmarks.needs import Missing, node_with
from benchmarks.peers import alembic, dem_bones, differences, draco, gltfpack, gltfpack_pca, paper, raw
from benchmarks.peers.tuning import Outcome
from benchmarks.spacetime import build_spacetime
from benchmarks.tables import Row, Table
from benchmarks.takes import spacetime_take
from facepack_formats import load
from facepack_formats.info import describe

PEERS = {
    "raw float32": raw.measure,
    "Alembic": alembic.measure,
    "Draco, frame by frame": draco.measure,
    "quantised frame differences, zstd": differences.measure,
    "gltfpack on a morph target per frame, zstd": gltfpack.measure,
    "the paper's method on vertices": paper.measure,
    "gltfpack on PCA shapes, zstd": gltfpack_pca.measure,
    "Dem Bones, zstd": dem_bones.measure,
}


def measure(scratch: Path) -> Table:
    node_with(*gltfpack.PACKAGES)  # before the slow work
    take = spacetime_take()
    frames, faces = _without_loose_vertices(take.vertices.read(0, take.frame_count), take.topology.faces)
    outcomes, skipped = {}, []
    for name, peer in PEERS.items():
        try:
            outcomes[name] = peer(frames, faces)
        except Missing as missing:
            skipped.append((name, f"skipped: {missing}", *[""] * 5))
    with load(build_spacetime(scratch)[0]) as head:
        ours = Outcome("defaults", describe(head)["bytes"]["geometry"], compare_head(take.vertices, head))
    return Table(
        [_row(name, outcome, ours) for name, outcome in {**outcomes, "facepack": ours}.items()] + skipped,
        ("method", "setting", "bytes", "times facepack's", "RMS, mm", "99th percentile, mm", "worst, mm"),
    )


def _without_loose_vertices(frames: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draco and gltfpack drop vertices that no face uses, which should not count as their error."""
    used, renumbered = np.unique(faces, return_inverse=True)
    return frames.take(used, axis=1), renumbered.reshape(faces.shape)


def _row(name: str, outcome: Outcome, ours: Outcome) -> Row:
    accuracy = outcome.accuracy
    return (
        name,
        outcome.setting,
        f"{outcome.size_bytes:,}",
        f"{outcome.size_bytes / ours.size_bytes:,.1f}",
        f"{accuracy.rms_mm:.4f}",
        f"{accuracy.p99_mm:.3f}",
        f"{accuracy.worst_mm:.3f}",
    )
