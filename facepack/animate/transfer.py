"""Carries one head's performance to another person's head (Pighin et al. 1998, section 6 and figure 8).

The paper applies the same blends to each person's own expressions. Here those are the rigs' named shapes.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from facepack.animate.drive import driven
from facepack.animate.reopen import sounds_of
from facepack.errors import SettingError
from facepack.geometry.turns import neck_of, poses_about
from facepack.performance import Clip, Performance
from facepack.progress import Progress
from facepack.session.weights_names import match_channels
from facepack.session.wording import name_some
from facepack_formats import Head


def transfer(head: Head, other: Head, progress: Progress) -> Performance:
    """Return `head` doing what `other` does, with the timing, head motion, clips and sound of `other`."""
    matrix = match_channels(other.blend_shapes, head.blend_shapes)
    if head.rig is None or not matrix.any():
        raise SettingError(
            f"{head.path} has no rig with the blend shapes of {other.path}.\n"
            "Build both from videos, or with rigs."
        )
    weights = np.array([other.weights(frame) for frame in range(other.frame_count)])
    if lost := np.flatnonzero(weights.any(axis=0) & ~matrix.any(axis=1)).tolist():
        progress.warn(f"{head.path} has no blend shape for {name_some(other.blend_shapes[i] for i in lost)}.")
    performance = driven(
        head, np.array(other.times), other.duration, weights @ matrix, _carried_poses(head, other)
    )
    clips = tuple(Clip(clip.name, clip.start, clip.frames) for clip in other.clips)
    return replace(performance, clips=clips, sounds=sounds_of(other))


def _carried_poses(head: Head, other: Head) -> np.ndarray:
    """The other's motion about its mean pose, so that it does not matter where its camera stood."""
    poses = np.array([other.pose(frame) for frame in range(other.frame_count)])
    usual = Rotation.from_matrix(poses[:, :3, :3]).mean().as_matrix()
    necks = poses[:, :3, :3] @ neck_of(other.rest[other.faces.ravel()]) + poses[:, :3, 3]
    shifts = (necks - necks.mean(axis=0)) @ usual
    return poses_about(neck_of(head.rest[head.faces.ravel()]), usual.T @ poses[:, :3, :3], shifts)
