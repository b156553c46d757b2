"""Each vertex's neighbours, in ascending order."""

import numpy as np

from facepack_formats.jit import compiled

SCANNED_NEIGHBOURS = 16  # walks look no further along a list, so that a huge fan costs linear time


def face_edges(faces: np.ndarray) -> np.ndarray:
    return np.stack([faces.ravel(), faces[:, [1, 2, 0]].ravel()], axis=1).astype(np.int32)


@compiled
def adjacency(edges: np.ndarray, vertex_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return (starts, neighbours): v's are neighbours[starts[v] : starts[v + 1]], without v or repeats."""
    starts = np.zeros(vertex_count + 1, np.int32)
    for edge in range(len(edges)):
        starts[edges[edge, 0] + 1] += 1
        starts[edges[edge, 1] + 1] += 1
    ends = np.zeros(vertex_count + 1, np.int32)
    for v in range(vertex_count):
        starts[v + 1] += starts[v]
        ends[v] = starts[v]
    unsorted = np.zeros(2 * len(edges), np.int32)
    for edge in range(len(edges)):
        for side in range(2):
            unsorted[ends[edges[edge, side]]] = edges[edge, 1 - side]
            ends[edges[edge, side]] += 1

    # Turning the lists over sorts them, and brings repeats together.
    neighbours = np.zeros(2 * len(edges), np.int32)
    for v in range(vertex_count):
        ends[v] = starts[v]
    for v in range(vertex_count):
        for index in range(starts[v], starts[v + 1]):
            u = unsorted[index]
            if u != v and (ends[u] == starts[u] or neighbours[ends[u] - 1] != v):
                neighbours[ends[u]] = v
                ends[u] += 1

    kept = 0
    for v in range(vertex_count):
        first, starts[v] = starts[v], kept
        for index in range(first, ends[v]):
            neighbours[kept] = neighbours[index]
            kept += 1
    starts[vertex_count] = kept
    return starts, neighbours[:kept]
