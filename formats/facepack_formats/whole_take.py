"""What a graph needs to know of every frame at once, without decoding a basis."""

from itertools import groupby

import numpy as np

from facepack_formats.geometry import POSE_TRACKS, decode_predictors, rotations_from_turns
from facepack_formats.head import Head
from facepack_formats.jit import compiled_sum
from facepack_formats.streams import required
from facepack_formats.tracks import decode_tracks


def span_frames(head: Head) -> list[range]:
    """The runs of frames that share a basis."""
    spans = [list(group) for _, group in groupby(head._metadata.segments, lambda segment: segment.span)]
    return [range(span[0].start, span[-1].start + span[-1].frames) for span in spans]


def clip_limits(head: Head) -> tuple[np.ndarray, np.ndarray]:
    """For each frame, the first and the last frame of the stretch that plays without a cut."""
    cuts = np.unique([0, head.frame_count, *(c.start + n for c in head.clips for n in (0, c.frames))])
    return np.repeat(cuts[:-1], np.diff(cuts)), np.repeat(cuts[1:] - 1, np.diff(cuts))


def frame_seconds(head: Head) -> np.ndarray:
    return np.diff(head.times, append=head.duration)


class Poses:
    """Each frame's turn and shift as six numbers, which can be blended linearly. SPEC.md, section 6.3."""

    def __init__(self, head: Head) -> None:
        tracks, block = [], head._container.block
        with head._naming_file():
            for span, segments in groupby(head._metadata.segments, lambda segment: segment.span):
                predictors = decode_predictors(block(span.block), span.components)[:POSE_TRACKS]
                for segment in segments:
                    tracks.append(
                        decode_tracks(required(block(segment.block), "POSE"), segment.frames, predictors)
                    )
        steps = head._metadata.steps
        self.origin = head._metadata.origin
        self.values = np.concatenate(tracks) * np.repeat([steps.turn, steps.shift], 3)

    def matrices(self, values: np.ndarray) -> np.ndarray:
        """(n, 4, 4) world_from_head for (n, 6) turns and shifts."""
        poses = np.tile(np.eye(4), (len(values), 1, 1))
        poses[:, :3, :3] = rotations_from_turns(values[:, :3])
        poses[:, :3, 3] = self.origin + values[:, 3:] - poses[:, :3, :3] @ self.origin
        return poses


def unposed_vertices(head: Head, frame: int) -> np.ndarray:
    """(V, 3) float32 with the head's motion taken out, so that two frames blend without shrinking."""
    return posed(head.vertices(frame), np.linalg.inv(head.pose(frame)))


def posed(vertices: np.ndarray, pose: np.ndarray) -> np.ndarray:
    moved = np.empty(vertices.shape, np.float32)
    _transform(np.ascontiguousarray(vertices, np.float32), np.ascontiguousarray(pose, float), moved)
    return moved


@compiled_sum
def _transform(vertices: np.ndarray, pose: np.ndarray, moved: np.ndarray) -> None:
    for v in range(len(vertices)):
        x, y, z = vertices[v, 0], vertices[v, 1], vertices[v, 2]
        for axis in range(3):
            moved[v, axis] = pose[axis, 0] * x + pose[axis, 1] * y + pose[axis, 2] * z + pose[axis, 3]
