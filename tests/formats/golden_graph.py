"""The golden file with a face graph and regions, and what a reader must find in it."""

import numpy as np

from facepack.animate.stored import with_graph
from facepack.performance import Clip
from facepack.progress import Progress
from facepack.synthetic.motion import head_motion
from facepack_formats.graph import read_graph
from facepack_formats.regions import read_regions
from facepack_formats.walk import Walk
from tests.takes import ripples, take


def walkable():
    frames, faces = ripples(40, 5)
    poses = head_motion(np.arange(40) / 5, degrees=8, metres=0.004)
    moved = np.array([pose.apply(frame) for pose, frame in zip(poses, frames, strict=True)])
    return with_graph(take(moved, faces, fps=8, clips=(Clip("one", 0, 24), Clip("two", 24, 16))), Progress())


def graph_truth(head):
    if (graph := read_graph(head)) is None:
        return {}
    regions = read_regions(head)
    tracks = graph.source, graph.target, graph.fade, graph.settle - graph.fade, graph.cost * 1e5, graph.rough
    steps = Walk(head).steps_of(len(graph) - 1)
    return {
        "jumps": np.rint(np.column_stack(tracks)).astype(int).ravel().tolist(),
        "stepVertices": [step.vertices(head).astype(float).round(8).ravel().tolist() for step in steps],
        "regionWeights": [
            regions.weights(name, head.rest).astype(float).round(6).tolist() for name in regions.sides
        ],
    }
