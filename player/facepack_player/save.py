"""Renders a head to a PNG or MP4 file."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

from PIL import Image

from facepack_formats import Head
from facepack_formats.output import replacing
from facepack_player.errors import PlayerError
from facepack_player.framing import frame_head, frame_still
from facepack_player.mp4 import write_mp4
from facepack_player.offscreen import Offscreen
from facepack_player.renderer import check_frame
from facepack_player.size import check_size
from facepack_player.theme import BACKGROUND
from facepack_player.views import View


def save_picture(
    head: Head,
    path: Path,
    size: tuple[int, int],
    frame: int = 0,
    yaw_deg: float = 0.0,
    pitch_deg: float = 0.0,
    view: View | None = None,
) -> None:
    """Write a PNG with a transparent background."""
    check_frame(head, frame)
    _check_camera(size, yaw_deg, pitch_deg)
    orbit = frame_still(head, size, yaw_deg, pitch_deg, frame)
    with Offscreen(head, size) as offscreen, replacing(path) as partial:
        picture = offscreen.draw(frame, orbit.view_from_world, orbit.projection(size), view)
        Image.fromarray(picture).save(partial, "PNG")


def save_video(
    head: Head,
    path: Path,
    size: tuple[int, int],
    yaw_deg: float = 0.0,
    pitch_deg: float = 0.0,
    view: View | None = None,
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None,
) -> tuple[int, int]:
    """Write an MP4 of the whole take from one camera. Return its size, which H.264 needs to be even."""
    _check_camera(size, yaw_deg, pitch_deg)
    size = (size[0] + size[0] % 2, size[1] + size[1] % 2)

    def every_frame(stage: str) -> Iterator[int]:
        for frame in range(head.frame_count):
            progress(stage, frame, head.frame_count)
            yield frame
        progress(stage, head.frame_count, head.frame_count)

    with Offscreen(head, size, BACKGROUND) as offscreen, replacing(path) as partial:
        orbit = frame_head(head, size, yaw_deg, pitch_deg, every_frame("Framing"))
        matrices = orbit.view_from_world, orbit.projection(size)
        pictures = (offscreen.draw(frame, *matrices, view) for frame in every_frame("Rendering"))
        write_mp4(partial, head, size, pictures)
    return size


def _check_camera(size: tuple[int, int], yaw_deg: float, pitch_deg: float) -> None:
    check_size(size)
    for name, angle in (("yaw", yaw_deg), ("pitch", pitch_deg)):
        if not math.isfinite(angle):
            raise PlayerError(f"The {name} is {angle}. Give a number of degrees.")
