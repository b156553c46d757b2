"""Codes the textures that are one image: still slots, and the neutral face beside a video."""

import io
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from facepack.pack.frames import scaled_image
from facepack.performance import Slot
from facepack_formats.streams import Streams

_BESIDE_VIDEO = 0.85  # of the quality: a still need look no better than the video beside it


class Stills(NamedTuple):
    streams: Streams
    descriptions: dict[int, dict[str, Any]]  # by slot


def encode_stills(slots: tuple[Slot, ...], quality: float, scale: float) -> Stills:
    stills = Stills({}, {})
    if not all(isinstance(slot.content, tuple | np.ndarray) for slot in slots):
        quality *= _BESIDE_VIDEO
    for index, slot in enumerate(slots):
        if isinstance(slot.content, np.ndarray):
            tag, image = "IMAG", slot.content
        elif slot.still is not None and not isinstance(slot.content, tuple):
            tag, image = "stil", slot.still
        else:
            continue
        image = scaled_image(image, scale)
        codec, stills.streams[tag, index] = encode_still(image, quality)
        stills.descriptions[index] = {"codec": codec, "width": image.shape[1], "height": image.shape[0]}
    return stills


def encode_still(image: np.ndarray, quality: float) -> tuple[str, bytes]:
    """JPEG, or PNG where being exact costs little more."""
    jpeg, png, picture = io.BytesIO(), io.BytesIO(), Image.fromarray(image)
    level = round(np.interp(quality, (0, 60, 100), (20, 90, 99)))
    picture.save(jpeg, "JPEG", quality=level, subsampling="4:4:4" if level >= 85 else "4:2:0", optimize=True)
    picture.save(png, "PNG", compress_level=6 if image.size < 2**22 else 1)
    exact = png.tell() <= 1.25 * jpeg.tell() + 1024 or quality == 100
    return ("png", png.getvalue()) if exact else ("jpeg", jpeg.getvalue())
