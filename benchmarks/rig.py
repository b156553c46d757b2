"""Blend shapes: how well weights are solved from meshes, and what a rig adds to a head from video."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.needs import data_path
from benchmarks.tables import Row, Table, figure
from benchmarks.takes import ict_take, with_head_motion
from facepack.animate.solve_weights import solve_weights
from facepack.geometry.mesh import vertex_normals
from facepack.performance import Performance, Rig, VertexSource
from facepack.pipeline import build
from facepack.progress import Progress
from facepack_formats.info import describe

_NOISE_M = 0.0002
_BULGE_M, _BULGE_RADIUS_M = 0.008, 0.025
_MOVING = 0.1  # the range of a weight that counts as moving
_ICT_FACE = 6706  # vertices
_VIDEOS = ("selfie.mp4", "expressions.mp4", "webcam.mp4")


@dataclass(frozen=True)
class Disturbed:
    """A take with noise on every coordinate, and a bulge that comes and goes."""

    source: VertexSource
    bulge: np.ndarray
    times: np.ndarray

    def read(self, start: int, stop: int) -> np.ndarray:
        swell = np.sin(2 * np.pi * self.times[start:stop] / 9).clip(0)[:, None, None]
        frames = self.source.read(start, stop) + (swell * self.bulge).astype(np.float32)
        return frames + _NOISE_M * np.random.default_rng(start).standard_normal(frames.shape, np.float32)


def measure(scratch: Path) -> Table:
    return Table([*solved_weights(), *(row for name in _VIDEOS for row in _share(name, scratch))])


def solved_weights(frames: int | None = None) -> list[Row]:
    take = ict_take(frames)
    truth = take.vertices
    disturbed = replace(take, vertices=Disturbed(truth, _cheek_bulge(take), take.times))
    source, rig = with_head_motion(disturbed).vertices, Rig(truth.neutral, truth.offsets)
    started = time.perf_counter()
    solved = solve_weights(rig, source, take.times, np.arange(len(rig.neutral)), Progress())
    seconds = time.perf_counter() - started

    moving = np.ptp(truth.weights, axis=0) > _MOVING
    found, recorded = solved.weights[:, moving], truth.weights[:, moving]
    errors = np.abs(found - recorded).mean(axis=0)
    shakes = [np.sqrt((np.diff(weights, 2, axis=0) ** 2).mean(axis=0)) for weights in (found, recorded)]
    ratio = np.linalg.norm(shakes[0]) / np.linalg.norm(shakes[1])
    return [
        figure(f"solved weights: mean error of {moving.sum()} channels", errors.mean(), "", 4, at_most=0.05),
        figure("solved weights: mean error of the worst channel", errors.max(), "", 4),
        figure("solved weights: RMS acceleration, against the recorded", ratio, "times", 3, at_most=1),
        figure("solved weights: the same of the shakiest channel", (shakes[0] / shakes[1]).max(), "times", 3),
        figure("solved weights: time, with making the frames", seconds, "s"),
    ]


def _cheek_bulge(take: Performance) -> np.ndarray:
    """As if the tongue pushed out the left cheek."""
    neutral = take.vertices.neutral
    face = neutral[:_ICT_FACE]
    beside_nose = face[face[:, 2].argmax()] + (0.048, -0.03, -0.04)
    centre = face[np.linalg.norm(face - beside_nose, axis=1).argmin()]
    falloff = (1 - ((neutral - centre) ** 2).sum(axis=1) / _BULGE_RADIUS_M**2).clip(0) ** 2
    falloff[_ICT_FACE:] = 0
    return _BULGE_M * falloff[:, None] * vertex_normals(neutral, take.topology.faces)


def _share(name: str, scratch: Path) -> list[Row]:
    """`info` cannot tell the teeth's triangles from the skin's, so the two whole files are compared too."""
    video = data_path(f"videos/{name}")
    with (
        build(video, scratch / f"rigged-{video.stem}.fpk", graph=False) as rigged,
        build(video, scratch / "unrigged.fpk", rig=False, graph=False) as plain,
    ):
        return [
            figure(f"{name}: the rig's bytes in `info`", describe(rigged)["bytes"]["rig"] / 1000, "kB"),
            figure(
                f"{name}: saved by --no-rig", (rigged.file_bytes - plain.file_bytes) / 1000, "kB", at_most=150
            ),
        ]
