"""Cuts a take into segments: the units of seeking, of streaming and of work."""

import math

from facepack.performance import Clip, Performance
from facepack.work import chunks

_SECONDS = 3.0
_MOST_FRAMES = 120  # bounds a seek at high frame rates
_MOST_VERTICES = 2**22  # over all its frames, which bounds memory


def clips_of(performance: Performance) -> tuple[Clip, ...]:
    return performance.clips or (Clip("take", 0, performance.frame_count),)


def plan_segments(performance: Performance) -> list[tuple[int, int]]:
    """Every clip starts a segment."""
    frames = math.floor(_SECONDS * performance.frame_count / performance.duration + 0.5)
    frames = max(min(frames, _MOST_FRAMES, _MOST_VERTICES // performance.topology.vertex_count), 1)
    return [
        piece
        for clip in clips_of(performance)
        for piece in chunks(clip.start, clip.start + clip.frames, frames)
    ]
