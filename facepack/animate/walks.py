"""A random walk as a new take, of the whole face or of each region: Zhang et al. 2004, section 5.2."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np

from facepack.animate.animator import Animator, Region
from facepack.animate.face import Share
from facepack.animate.face_graph import build_graph
from facepack.animate.remix import Remix, remixed
from facepack.cache import digest
from facepack.errors import SettingError
from facepack.performance import Performance
from facepack.progress import Progress
from facepack_formats.graph import read_graph
from facepack_formats.walk import Step, Walk
from facepack_formats.whole_take import unposed_vertices


def walk_performance(
    animator: Animator, seconds: float, seed: int, regions: Sequence[Region], progress: Progress
) -> Performance:
    """The head's pose and the frame times follow the first region."""
    head = animator.head
    if head.frame_count < 2:
        others = "--weights or --timeline" if head.has_rig else "--timeline"
        raise SettingError(f"{head.path} has one frame, so there is nowhere to walk.\nUse {others}.")
    maps = animator.partition(regions)
    walks: list[list[Step]] = []
    for index, share in enumerate(maps):
        weights = np.asarray(share) if len(maps) > 1 else None
        graph = read_graph(head) if weights is None else None
        graph = graph or build_graph(head, animator.space, weights, with_pose=not index, progress=progress)
        walk = Walk(head, [seed, index] if index else seed, graph=graph)
        walks.append(list(islice(walk, len(walks[0]))) if index else steps_for(walk, seconds))

    def shares(frame: int) -> dict[int, Share]:
        found: dict[int, Share] = {}
        for steps, region in zip(walks, maps, strict=True):
            step = steps[frame]
            for source, share in ((step.frame, step.share), (step.leaving, 1 - step.share)):
                if share:
                    found[source] = found.get(source, 0.0) + share * region
        return found

    def shapes(start: int, stop: int) -> np.ndarray:
        uses = defaultdict(list)
        for frame in range(start, stop):
            for source, share in shares(frame).items():
                uses[source].append((frame - start, np.asarray(share, np.float32)[..., None]))
        result = np.zeros((stop - start, head.vertex_count, 3), np.float32)
        for source in sorted(uses):  # so that a span's basis is decoded once
            shape = unposed_vertices(head, source)
            for frame, share in uses[source]:
                result[frame] += share * shape
        return result

    ends = np.cumsum([step.seconds for step in walks[0]])
    poses = np.array([step.pose for step in walks[0]])
    recipe = digest((seed, maps))
    return remixed(
        animator, Remix("walk", recipe, np.append(0, ends[:-1]), float(ends[-1]), poses, shapes, shares)
    )


def steps_for(walk: Walk, seconds: float) -> list[Step]:
    steps = [next(walk)]
    while (seconds := seconds - steps[-1].seconds) > steps[-1].seconds / 2:
        steps.append(next(walk))
    return steps
