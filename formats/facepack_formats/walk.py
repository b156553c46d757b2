"""An endless walk through the face graph, a frame at a time. SPEC.md, section 10.2."""

from collections import deque
from dataclasses import dataclass
from typing import Self

import numpy as np

from facepack_formats.errors import FacepackError
from facepack_formats.graph import Graph, read_graph
from facepack_formats.head import Head
from facepack_formats.names import index_of
from facepack_formats.route import Router
from facepack_formats.whole_take import Poses, clip_limits, frame_seconds, posed, unposed_vertices


@dataclass(frozen=True, eq=False)
class Step:
    """One picture of a walk: `share` of `frame`, and the rest of `leaving`."""

    frame: int
    leaving: int
    share: float
    pose: np.ndarray  # (4, 4) world_from_head
    seconds: float  # how long it shows
    since_jump: int | None = None  # how many steps ago the jump that is under way began

    def vertices(self, head: Head) -> np.ndarray:
        shape = unposed_vertices(head, self.frame)
        if self.share < 1:
            shape += (1 - self.share) * (unposed_vertices(head, self.leaving) - shape)
        return posed(shape, self.pose)


class Walk:
    """An iterator of Steps that never ends. The same seed gives the same walk."""

    def __init__(
        self, head: Head, seed: int | list[int] | None = None, start: int = 0, graph: Graph | None = None
    ) -> None:
        graph = graph or read_graph(head)
        if graph is None:
            way_out = "Build it again without --no-graph." if head.frame_count > 1 else "It has one frame."
            raise FacepackError(f"{head.path} has no face graph to walk.\n{way_out}")
        if not 0 <= start < head.frame_count:
            raise FacepackError(
                f"{head.path} has no frame {start}. Give one from 0 to {head.frame_count - 1}."
            )
        self._head, self._graph, self._poses = head, graph, Poses(head)
        self._seconds, self._limits = frame_seconds(head), clip_limits(head)
        self._router = Router(graph, np.append(head.times, head.duration), self._limits[1], seed)
        self._frame = self._run_start = start  # the next to show, once the steps in hand are used up
        self._in_hand: deque[Step] = deque()
        self._planned = deque([self._router.wander(start)])
        self.goal: str | None = None  # the clip that the walk is on its way to

    @property
    def entry(self) -> int:
        """The frame that the next jump fades into, for a second decoder to run up to."""
        return int(self._graph.target[self._planned[0]])

    def reach(self, clip: str) -> None:
        """Go to the start of a clip by a quick and smooth way, play it through, and then wander on."""
        head = self._head
        start = head.clips[index_of(clip, [each.name for each in head.clips], "clip", head.path)].start
        jumps = self._router.route(self._frame, start)
        if jumps is None:
            raise FacepackError(f"The face graph of {head.path} has no way to {clip!r}.\nBuild it again.")
        self._planned, self.goal = deque(jumps), clip

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Step:
        if not self._in_hand and self._frame == self._graph.source[self._planned[0]]:
            self._jump(self._planned.popleft())
        if self._in_hand:
            return self._in_hand.popleft()
        frame, self._frame = self._frame, self._frame + 1
        pose = self._poses.matrices(self._poses.values[frame][None])[0]
        return Step(frame, frame, 1.0, pose, float(self._seconds[frame]))

    def steps_of(self, jump: int) -> list[Step]:
        """What one of the graph's jumps shows."""
        graph = self._graph
        source, target, fade, settle = (
            each[jump] for each in (graph.source, graph.target, graph.fade, graph.settle)
        )
        leaving, frames, shares, poses = blend_jump(
            self._poses.values, self._limits, source, target, fade, settle
        )
        rows = frames.tolist(), np.where(shares < 1, leaving, frames).tolist(), shares.tolist()
        return [
            Step(frame, left, share, pose, float(self._seconds[frame]), at)
            for at, (frame, left, share, pose) in enumerate(
                zip(*rows, self._poses.matrices(poses), strict=True)
            )
        ]

    def _jump(self, jump: int) -> None:
        self._in_hand.extend(self.steps_of(jump))
        self._router.record(self._run_start, jump)
        self._frame = self._run_start = int(self._router.landing[jump])
        if not self._planned:
            self._planned.append(self._router.wander(self._frame, to_the_end=self.goal is not None))
            self.goal = None


def blend_jump(
    poses: np.ndarray, limits: tuple[np.ndarray, np.ndarray], source: int, target: int, fade: int, settle: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each step of a jump: the leaving frame, the entering one, its share, and the turn and shift.

    Poses are not cross-faded. The head carries on as it was going, and a Hermite curve then takes away the
    gap and the drift between it and the entering frames.
    """
    first, last = limits
    steps, ends = np.arange(settle), np.array([source, target])
    leaving, frames = np.minimum(ends[:, None] + steps, last[ends, None])
    before = np.maximum(ends - 1, first[ends])
    speeds = poses[np.minimum(before + 1, last[ends])] - poses[before]
    gap, drift = poses[source] - poses[target], speeds[0] - speeds[1]
    done = steps[:, None] / settle
    offsets = (1 - done) ** 2 * ((1 + 2 * done) * gap + steps[:, None] * drift)
    share = np.minimum((steps + 1) / (fade + 1), 1)
    return leaving, frames, share * share * (3 - 2 * share), poses[frames] + offsets
