"""Measures a walk from its vertices and frame numbers alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from facepack_formats import Head
from facepack_formats.walk import Step

MEASURES = ("step, RMS", "step, worst vertex", "acceleration, RMS", "acceleration, worst vertex")


@dataclass(frozen=True)
class WalkFigures:
    abruptness: (
        np.ndarray
    )  # of each of MEASURES, the worst at a transition over the capture's 99th percentile
    visited: float  # the share of all frames that were shown unblended
    seconds_a_jump: float
    longest_repeat_s: float


def measure_walk(head: Head, steps: list[Step], vertices: Iterable[np.ndarray] | None = None) -> WalkFigures:
    """`vertices` are the walk's frames as a file decodes them, or else they are blended here."""
    seconds = sum(step.seconds for step in steps)
    if vertices is None:
        played = [_motion(steps[at].vertices(head) for at in run) for run in _transitions(steps)]
    else:
        whole = _motion(vertices)
        played = [whole[run.start : run.stop] for run in _transitions(steps)]
    own = [
        _motion(map(head.vertices, range(clip.start, clip.start + clip.frames)))[2:] for clip in head.clips
    ]
    worst = np.max([motion[2:].max(axis=0, initial=0) for motion in played], axis=0)
    return WalkFigures(
        worst / np.percentile(np.concatenate(own), 99, axis=0),
        len({step.frame for step in steps if step.share == 1}) / head.frame_count,
        seconds / len(played),
        _longest_repeat([step.frame for step in steps]) * seconds / len(steps),
    )


def _transitions(steps: list[Step]) -> Iterator[range]:
    """From two steps before each jump to two after the head has settled."""
    for start in (at for at, step in enumerate(steps) if step.since_jump == 0):
        stop = start + 1
        while stop < len(steps) and steps[stop].since_jump:
            stop += 1
        yield range(max(start - 2, 0), min(stop + 2, len(steps)))


def _motion(frames: Iterable[np.ndarray]) -> np.ndarray:
    """MEASURES for each frame. The first two have nothing before them."""
    frames = iter(frames)
    before, move_before, rows = next(frames), 0, []
    for frame in chain([before], frames):
        move = frame - before
        squares = [np.einsum("ij,ij->i", change, change) for change in (move, move - move_before)]
        rows.append([reduce(square) for square in squares for reduce in (np.mean, np.max)])
        before, move_before = frame, move
    return np.sqrt(rows)


def _longest_repeat(frames: list[int]) -> int:
    shown, longest = np.array(frames), 0
    for lag in range(1, len(shown)):
        breaks = np.flatnonzero(np.concatenate([[True], shown[lag:] != shown[:-lag], [True]]))
        longest = max(longest, int(np.diff(breaks).max()) - 1)
    return longest
