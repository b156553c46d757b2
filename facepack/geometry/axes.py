"""Turns named axes, such as "y" and "-z", into glTF's: +Y up, the face looking along +Z."""

import numpy as np

from facepack.errors import SettingError


def complete_axes(up: str | None, forward: str | None) -> tuple[str, str]:
    """Fill in what is not given. Z up goes with -Y forward, as in Blender and 3ds Max."""
    if up is None:
        up = "z" if forward in ("y", "-y") else "y"
    if forward is None:
        forward = {"z": "-y", "-z": "y"}.get(up, "z")
    if up[-1] == forward[-1]:
        raise SettingError(
            f"--up {up} and --forward {forward} lie along one axis. Give the axis through the top of the "
            "head as --up, and the one that the face looks along as --forward."
        )
    return up, forward


def world_from_source(up: str | None, forward: str | None) -> np.ndarray:
    """Return the (3, 3) rotation, never a mirror, that takes `up` to +Y and `forward` to +Z."""
    y, z = map(_direction, complete_axes(up, forward))
    return np.stack([np.cross(y, z), y, z])


def _direction(axis: str) -> np.ndarray:
    return np.eye(3)["xyz".index(axis[-1])] * (-1 if axis.startswith("-") else 1)
