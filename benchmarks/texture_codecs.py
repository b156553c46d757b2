"""The four texture codecs on the start of the Spacetime capture's texture, at the default quality."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from benchmarks.latency import seek_times_ms
from benchmarks.tables import Row, Table, kbit_per_second
from benchmarks.takes import SPACETIME_OPTIONS, spacetime_take
from facepack.options import CODECS, PackOptions
from facepack.pack import pack
from facepack.performance import Part, Performance, Slot, Topology, VertexArray
from facepack_formats import Head, load
from facepack_formats.info import describe

_FRAMES = 120


@dataclass(frozen=True)
class ImageArray:
    """Images that are already in memory, so that making them is not timed."""

    images: np.ndarray

    @property
    def size(self) -> tuple[int, int]:
        return self.images.shape[2], self.images.shape[1]

    def read(self, start: int, stop: int) -> Iterator[np.ndarray]:
        return iter(self.images[start:stop])


def measure(scratch: Path) -> Table:
    take, fps = spacetime_take(), SPACETIME_OPTIONS["fps"]
    texture = take.slots[0].content
    images, used = np.array(list(texture.read(0, _FRAMES))), used_texels(take.topology, texture.size)
    pack(on_one_triangle(images[:2], fps), scratch / "short.fpk")  # loads the compiled code
    return Table(
        [_row(codec, images, used, fps, scratch / f"{codec}.fpk") for codec in CODECS],
        ("codec", "kbit/s", "RGB PSNR, dB", "encoding, s", "worst seek, ms"),
    )


def on_one_triangle(images: np.ndarray, fps: float) -> Performance:
    """A take whose geometry costs next to nothing."""
    corners, faces = np.eye(3) / 10, np.array([[0, 1, 2]])
    return Performance(
        Topology(3, faces, np.zeros(1, int), corners[:, :2], faces),
        (Part("card", 0),),
        (Slot("texture", ImageArray(images)),),
        np.arange(len(images)) / fps,
        len(images) / fps,
        VertexArray(np.tile(corners, (len(images), 1, 1))),
    )


def used_texels(topology: Topology, size: tuple[int, int]) -> np.ndarray:
    """The padding between charts is smooth and never seen, so it would flatter PSNR."""
    mask = np.zeros(size[::-1], np.uint8)
    for triangle in (topology.uvs[topology.uv_faces] * size).astype(np.int32):
        cv2.fillConvexPoly(mask, triangle, 1)
    return mask > 0


def psnr_db(images: np.ndarray, head: Head, used: np.ndarray) -> float:
    squares = [
        np.mean(np.square(image[used].astype(np.float64) - head.texture(frame)[used]))
        for frame, image in enumerate(images)
    ]
    return float(10 * np.log10(255**2 / np.mean(squares)))


def _row(codec: str, images: np.ndarray, used: np.ndarray, fps: float, path: Path) -> Row:
    start = time.perf_counter()
    pack(on_one_triangle(images, fps), path, PackOptions(codec=codec))
    seconds = time.perf_counter() - start
    with load(path) as head:
        kbit = kbit_per_second(describe(head)["bytes"]["texture"], head.duration)
        psnr = psnr_db(images, head, used)
    return codec, f"{kbit:.0f}", f"{psnr:.1f}", f"{seconds:.1f}", f"{max(seek_times_ms(path)):.0f}"
