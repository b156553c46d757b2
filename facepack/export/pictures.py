"""A head's textures as image files."""

import io
from typing import NamedTuple

import numpy as np
from PIL import Image

from facepack_formats import Head


class ImageFile(NamedTuple):
    data: bytes
    codec: str  # jpeg or png

    @property
    def suffix(self) -> str:
        return ".jpg" if self.codec == "jpeg" else ".png"


def is_textured(head: Head, slot: int) -> bool:
    return head.slots[slot].kind != "color" and head.uvs is not None


def plain_colour(head: Head, slot: int) -> np.ndarray:
    """The sRGB colour, from 0 to 1, of a slot that is not textured."""
    return head.still(slot).mean(axis=(0, 1)) / 255


def still_file(head: Head, slot: int) -> ImageFile:
    """The stored file if there is one, so that nothing is compressed twice."""
    pixels, kind = head.still(slot), head.slots[slot].kind  # decoding also checks the file
    if kind == "color" or (kind == "video" and not head.slots[slot].still):
        return png_file(pixels, effort=6)
    data = head._container.block(0)["IMAG" if kind == "still" else "stil", slot]
    return ImageFile(data, "png" if data.startswith(b"\x89PNG") else "jpeg")


def png_file(pixels: np.ndarray, effort: int) -> ImageFile:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG", compress_level=effort)
    return ImageFile(file.getvalue(), "png")
