"""The size of a picture or a window, as width and height in pixels."""

import re

from facepack_player.errors import PlayerError

_LARGEST_SIDE = 8192


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})[xX]([0-9]{1,9})", text.strip())
    if not match:
        raise PlayerError(f"--size is {text!r}. Give a width and a height in pixels, such as 1280x720.")
    size = int(match[1]), int(match[2])
    check_size(size)
    return size


def check_size(size: tuple[int, int]) -> None:
    if not all(1 <= side <= _LARGEST_SIDE for side in size):
        raise PlayerError(f"The size is {size[0]}x{size[1]}. Give sides from 1 to {_LARGEST_SIDE} pixels.")
