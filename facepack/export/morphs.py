"""A head as a base mesh, morph targets and a weight for each in every frame."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from facepack.export.names import distinct
from facepack.export.principal import principal_shapes
from facepack.progress import Progress
from facepack.session.wording import name_some
from facepack_formats import Head
from facepack_formats.whole_take import unposed_vertices
from facepack_player.mesh import RenderMesh

_CHUNK_BYTES = 2**26
_UP = np.array([0, 1, 0], np.float32)


@dataclass(frozen=True)
class Morphs:
    """In the head's own frame, for the N vertices of a render mesh and K targets."""

    mesh: RenderMesh
    names: list[str]
    positions: np.ndarray  # (N, 3) float32
    normals: np.ndarray  # (N, 3) float32 of length 1
    position_deltas: np.ndarray  # (K, N, 3) float32
    normal_deltas: np.ndarray
    weights: np.ndarray  # (frames, K) float32 from 0 to 1
    resting: np.ndarray  # (K,) the weights while no animation plays

    def positions_at(self, frames: slice) -> np.ndarray:
        return self.positions + np.tensordot(self.weights[frames], self.position_deltas, 1)

    def normals_at(self, frames: slice) -> np.ndarray:
        return _unit(self.normals + np.tensordot(self.weights[frames], self.normal_deltas, 1))[0]


def frame_chunks(head: Head, stage: str, progress: Progress) -> Iterator[slice]:
    size = int(np.clip(_CHUNK_BYTES // (12 * head.vertex_count), 16, 256))
    for start in range(0, head.frame_count, size):
        progress.step(stage, start, head.frame_count)
        yield slice(start, min(start + size, head.frame_count))
    progress.step(stage, head.frame_count, head.frame_count)


def unposed_frames(head: Head, frames: slice) -> np.ndarray:
    return np.array([unposed_vertices(head, frame) for frame in range(frames.start, frames.stop)])


def performance_morphs(head: Head, error_mm: float, most: int, progress: Progress) -> Morphs:
    """The fewest principal shapes that follow the replay within an RMS error."""
    mesh = RenderMesh(head)
    shown, copies = np.unique(mesh.sources, return_inverse=True)

    def chunks(stage: str) -> Iterator[np.ndarray]:
        return (unposed_frames(head, frames) for frames in frame_chunks(head, stage, progress))

    total = np.zeros((head.vertex_count, 3))
    for chunk in chunks("Averaging the frames"):
        total += chunk.sum(axis=0, dtype=float)
    mean = (total / head.frame_count).astype(np.float32)

    def centred(chunk: np.ndarray) -> np.ndarray:
        return (chunk - mean).take(shown, axis=1).reshape(len(chunk), -1)

    rounding = float(np.spacing(np.abs(mean[shown]).max()))  # shapes below it would be made of noise
    allowed = max(error_mm / 1000, rounding) ** 2 * len(shown) * head.frame_count
    shapes = principal_shapes(map(centred, chunks("Finding shapes")), most, allowed)

    # Normals are not linear in the weights. A regression over the real frames is as near as deltas can come.
    inputs, moments = [], np.zeros((1 + len(shapes), 3 * len(mesh.sources)), np.float32)
    for chunk in chunks("Fitting weights and normals"):
        inputs.append(np.column_stack([np.ones(len(chunk), np.float32), centred(chunk) @ shapes.T]))
        moments += inputs[-1].T @ np.array([mesh.normals(vertices).ravel() for vertices in chunk])
    design = np.concatenate(inputs).astype(float)
    fit = (np.linalg.inv(design.T @ design).astype(np.float32) @ moments).reshape(len(moments), -1, 3)

    # Importers clamp weights. Each shape's nearer extreme goes into the base mesh, to distort it least.
    low, high = design[:, 1:].min(axis=0), design[:, 1:].max(axis=0)
    start, stop = np.where(-low < high, [low, high], [high, low])
    weights = ((design[:, 1:] - start) / (stop - start)).astype(np.float32)
    start, reach = start.astype(np.float32), (stop - start).astype(np.float32)[:, None, None]
    shapes = shapes.reshape(len(shapes), len(shown), 3).take(copies, axis=1)
    positions = mesh.positions(mean) + np.tensordot(start, shapes, 1)
    normals, lengths = _unit(fit[0] + np.tensordot(start, fit[1:], 1))
    shapes *= reach
    fit[1:] *= reach
    fit[1:] /= lengths  # glTF wants unit normals in the base, and a vertex's common factor changes nothing
    names = [f"shape{index:03}" for index in range(len(shapes))]
    return Morphs(mesh, names, positions, normals, shapes, fit[1:], weights, weights[0])


def rig_morphs(head: Head, most: int, progress: Progress) -> Morphs:
    """The named blend shapes. If there are too many, those that move the take most stay."""
    rig, mesh = head.rig, RenderMesh(head, live=True)
    assert rig is not None
    weights = np.array([head.weights(frame) for frame in range(head.frame_count)]).clip(0, 1)
    importance = np.einsum("svi,svi->s", rig.offsets, rig.offsets) * ((weights**2).mean(axis=0) + 1e-6)
    ranking = np.argsort(-importance, kind="stable")
    kept = np.sort(ranking[:most])
    if dropped := [head.blend_shapes[shape] for shape in ranking[most:]]:
        progress.warn(f"The rig has more than {most} shapes. Left out: {name_some(dropped)}.")
    normals = _unit(mesh.normals(rig.neutral))[0]
    turned = [_unit(mesh.normals(rig.neutral + rig.offsets[shape]))[0] - normals for shape in kept]
    return Morphs(
        mesh,
        distinct((head.blend_shapes[shape] for shape in kept), "shape"),
        mesh.positions(rig.neutral),
        normals,
        rig.offsets[kept].take(mesh.sources, axis=1),
        np.array(turned),
        weights[:, kept],
        np.zeros(len(kept), np.float32),
    )


def _unit(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return directions and lengths. A vertex of triangles with no area gets any direction."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    usable = lengths > 1e-6
    lengths = np.where(usable, lengths, 1)
    return np.where(usable, vectors / lengths, _UP), lengths
