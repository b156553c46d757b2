"""FaceIK, the face graph and long walks, against their targets."""

import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np
from scipy.interpolate import RBFInterpolator, make_interp_spline

from benchmarks.child import run_python
from benchmarks.needs import data_path
from benchmarks.spacetime import build_spacetime
from benchmarks.tables import Row, Table, figure
from benchmarks.takes import Blended, ict_take, with_head_motion
from benchmarks.walks import MEASURES, measure_walk
from facepack import Animator, Walk, build, write_animation
from facepack.animate.stored import with_graph
from facepack.animate.walks import steps_for
from facepack.pack import pack
from facepack.performance import Performance
from facepack.progress import Progress
from facepack_formats import Head, load
from facepack_formats.info import describe
from facepack_player.idle import Idle
from facepack_player.mesh import RenderMesh

_PAIRED = ("mouth_corner", "cheek", "brow", "inner_brow", "upper_lid", "lower_lid", "nostril", "jaw")
_POINTS = ["upper_lip", "lower_lip", "chin", "forehead"]
_POINTS += [f"{side}_{name}" for name in _PAIRED for side in ("left", "right")]
_LEFT_OUT = 20  # frames on each side: a second
_WALK_S, _SEEDS = 600, range(3)
_GRAPH = """
import sys, facepack
from facepack.animate import face_graph, face_space
from facepack_formats.graph import encode_graph
head = facepack.load(sys.argv[1])
encode_graph(face_graph.build_graph(head, face_space.face_space(head)))
"""


def face_ik(scratch: Path) -> Table:
    with load(build_spacetime(scratch)[0]) as head:
        return Table(face_ik_rows(head))


def face_ik_rows(head: Head) -> list[Row]:
    animator, random = Animator(head), np.random.default_rng(0)
    points, base = [*map(animator.point, _POINTS)], animator.frame()
    times_ms, misses_mm = [], []
    for frame in random.integers(head.frame_count, size=101):
        # Other points each time, so that nothing is kept, and targets that the capture never reached.
        chosen = random.choice(points, 10, replace=False)
        targets = animator.frame(frame).vertices[chosen] + random.normal(0, 0.002, (10, 3))
        start = time.perf_counter()
        face = animator.solve(dict(zip(chosen, targets, strict=True)), base)
        times_ms.append(1000 * (time.perf_counter() - start))
        misses_mm.append(1000 * np.linalg.norm(face.vertices[chosen] - targets, axis=1).max())
    errors = np.array([_held_out(animator, points, frame) for frame in range(28, head.frame_count, 12)])
    ours, nearest, warped = errors.mean(axis=0)
    return [
        figure("a solve with 10 constraints, median", median(times_ms[1:]), "ms", 1, at_most=16),
        figure("the worst miss of a constraint", max(misses_mm), "mm", 4, at_most=0.5),
        figure("20 points: the nearest example", nearest, "mm RMS", 2),
        figure("20 points: RBF warp of the neutral face", warped, "mm RMS", 2),
        figure("20 points: FaceIK", ours, "mm RMS", 2, at_most=round(min(nearest, warped), 2)),
        figure("20 points: frames where FaceIK is best", 100 * (errors.argmin(axis=1) == 0).mean(), "%"),
    ]


def _held_out(animator: Animator, points: list[int], frame: int) -> list[float]:
    """Whole-face errors in mm. The warp is given the better of two kernels."""
    head, truth, neutral = animator.head, animator.frame(frame).vertices, animator.frame().vertices
    examples = [other for other in range(head.frame_count) if abs(other - frame) > _LEFT_OUT]
    solved = Animator(head, examples).solve(dict(zip(points, truth[points], strict=True)))
    distances = ((animator.space.at(np.array(points))[examples] - truth[points]) ** 2).sum(axis=(1, 2))
    warps = [
        neutral + RBFInterpolator(neutral[points], (truth - neutral)[points], kernel=kernel)(neutral)
        for kernel in ("linear", "thin_plate_spline")
    ]
    shapes = solved.vertices, animator.frame(examples[distances.argmin()]).vertices, *warps
    errors = [1000 * float(np.sqrt(((shape - truth) ** 2).sum(axis=1).mean())) for shape in shapes]
    return [*errors[:2], min(errors[2:])]


def long_take(frames: int = 10_000) -> Performance:
    """The ICT take with head motion, over and over, each time at another pace and with other strengths."""
    take, random = ict_take(), np.random.default_rng(0)
    assert isinstance(take.vertices, Blended)
    own, laps = take.vertices.weights, list[np.ndarray]()
    while sum(map(len, laps)) < frames:
        moments = np.arange(0, len(own) - 1, random.uniform(0.8, 1.25))
        strengths = random.uniform(0.7, 1.1, own.shape[1])
        laps.append(make_interp_spline(np.arange(len(own)), own, k=1)(moments) * strengths)
    vertices = replace(take.vertices, weights=np.concatenate(laps)[:frames].astype(np.float32))
    return with_head_motion(
        replace(take, times=np.arange(frames) / 30, duration=frames / 30, vertices=vertices)
    )


def graph(scratch: Path) -> Table:
    if not (path := scratch / "long.fpk").exists():
        pack(with_graph(long_take(), Progress()), path)
    cost = run_python("-c", _GRAPH, path)
    with load(path) as head:
        facts = describe(head)
        return Table(
            [
                figure("10,000 frames: from a new process to the graph", cost.seconds, "s", 1, at_most=10),
                figure("peak memory", cost.peak_gb, "GB", 2, at_most=1),
                figure("jumps", facts["graph_edges"], ""),
                figure(
                    "size of a jump", facts["bytes"]["graph"] / facts["graph_edges"], "bytes", 1, at_most=8
                ),
                *walk_rows(head, "10-minute walks: "),
            ]
        )


def walks(scratch: Path) -> Table:
    """The first walk is measured again as it decodes from a file."""
    path, selfie = build_spacetime(scratch)[0], scratch / "walked-selfie.fpk"
    with load(path) as head, write_animation(path, scratch / "walk.fpk", walk_s=_WALK_S) as walked:
        rows = walk_rows(head, "Spacetime: ") + walk_rows(head, "Spacetime, as a file: ", walked)
        rows.append(figure("Spacetime: 30 s of idling", idle_stalls(head), "stalls", at_most=0))
    with load(selfie) if selfie.exists() else build(data_path("videos/selfie.mp4"), selfie) as head:
        return Table(rows + walk_rows(head, "selfie.mp4: "))


def idle_stalls(head: Head, seconds: float = 30) -> int:
    """How often the player's idle mode, asked 60 times a second, lacks a picture that is due."""
    with closing(Idle(head, RenderMesh(head), start=0, seed=0, depth=12)) as idle:
        while idle.advance(0) is None:
            time.sleep(0.01)
        start = before = time.perf_counter()
        while before - start < seconds:
            time.sleep(1 / 60)
            now = time.perf_counter()
            idle.advance(now - before)
            before = now
        return idle.stalls


def walk_rows(head: Head, prefix: str, walked: Head | None = None) -> list[Row]:
    """The worst of several seeds."""
    decoded = walked and map(walked.vertices, range(walked.frame_count))
    found = [
        measure_walk(head, steps_for(Walk(head, seed), _WALK_S), decoded)
        for seed in ([0] if walked else _SEEDS)
    ]
    abruptness = np.max([walk.abruptness for walk in found], axis=0)
    return [
        *(
            figure(prefix + name, float(share), "of the capture's 99th percentile", 2, at_most=1)
            for name, share in zip(MEASURES, abruptness, strict=True)
        ),
        figure(prefix + "frames visited", 100 * min(walk.visited for walk in found), "%", 1, at_least=80),
        figure(prefix + "a jump every", max(walk.seconds_a_jump for walk in found), "s", 1, at_most=5),
        figure(prefix + "longest repeat", max(walk.longest_repeat_s for walk in found), "s", 1, at_most=10),
    ]
