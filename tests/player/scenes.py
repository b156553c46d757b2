"""Small heads whose pictures are known in advance."""

import wave
from dataclasses import dataclass

import numpy as np

from facepack.animate.stored import with_graph
from facepack.pack import pack
from facepack.performance import Clip, Part, Performance, Slot, Sound, Topology, VertexArray
from facepack.progress import Progress
from facepack_player import GraphicsError
from facepack_player.context import headless_context
from tests.conftest import unavailable

RED, GREEN, BLUE, YELLOW = (220, 30, 30), (30, 200, 30), (40, 60, 210), (230, 200, 40)
QUAD_FACES = np.array([[0, 1, 2], [0, 2, 3]])
QUAD_UVS = np.array([[0, 1], [1, 1], [1, 0], [0, 0]], np.float32)
COUNTER_FRAMES = 96
BEEP_S = 1.0


def opengl():
    try:
        return headless_context()
    except GraphicsError as error:
        unavailable(str(error))


def quad(left=-0.1, bottom=-0.1, right=0.1, top=0.1, z=0.0):
    return np.array([[left, bottom, z], [right, bottom, z], [right, top, z], [left, top, z]])


def write(path, frames, faces=QUAD_FACES, texture=RED, uvs=None, uv_faces=None, **extras):
    """Pack (T, V, 3) vertices, at 30 frames a second and in one part unless told otherwise."""
    frames = np.asarray(frames, np.float32)
    face_parts = np.asarray(extras.pop("face_parts", np.zeros(len(faces), int)))
    if uvs is not None and uv_faces is None:
        uv_faces = faces
    fields = {
        "topology": Topology(frames.shape[1], np.asarray(faces), face_parts, uvs, uv_faces),
        "parts": (Part("skin", 0),),
        "slots": (Slot("skin", texture),),
        "times": np.arange(len(frames)) / 30,
        "duration": len(frames) / 30,
        "vertices": VertexArray(frames),
    }
    performance = Performance(**fields | extras)
    pack(with_graph(performance, Progress()) if performance.clips else performance, path)
    return path


def four_colours():
    """Red and green above blue and yellow."""
    return np.array([[RED, GREEN], [BLUE, YELLOW]], np.uint8).repeat(32, axis=0).repeat(32, axis=1)


@dataclass(frozen=True)
class BitStripes:
    """The frame's number in binary, lowest bit first: green for one, red for zero."""

    size: tuple[int, int] = (128, 32)

    def read(self, start, stop):
        for frame in range(start, stop):
            stripes = np.array([[GREEN if frame >> bit & 1 else RED for bit in range(8)]], np.uint8)
            yield stripes.repeat(32, axis=0).repeat(16, axis=1)


def write_counter(path):
    """A card that has its frame's number in both its height and its texture, three clips and one beep."""
    seconds = np.arange(48_000 * COUNTER_FRAMES // 30) / 48_000
    beep = np.sin(2 * np.pi * 1000 * seconds) * ((seconds >= BEEP_S) & (seconds < BEEP_S + 0.1))
    with wave.open(str(path.with_suffix(".wav")), "wb") as sound:
        sound.setparams((1, 2, 48_000, 0, "NONE", ""))
        sound.writeframes((beep * 16_000).astype("<i2").tobytes())
    return write(
        path,
        [quad(bottom=0, top=0.05 + 0.004 * frame) for frame in range(COUNTER_FRAMES)],
        texture=BitStripes(),
        uvs=QUAD_UVS,
        clips=(Clip("first", 0, 30), Clip("second", 30, 40), Clip("third", 70, 26)),
        sounds=(Sound(path.with_suffix(".wav")),),
    )


def card_mask(picture):
    red, green, blue = np.moveaxis(picture[..., :3].astype(int), -1, 0)
    return np.maximum(red, green) - blue > 60


def extent(mask):
    """Left, top, right and bottom, the last two exclusive."""
    columns, rows = np.flatnonzero(mask.any(axis=0)), np.flatnonzero(mask.any(axis=1))
    return columns[0], rows[0], columns[-1] + 1, rows[-1] + 1


def read_counter(picture):
    """The frame according to the card's shape, and according to its texture."""
    left, top, right, bottom = extent(card_mask(picture))
    stripes = picture[(top + bottom) // 2, (left + (np.arange(8) + 0.5) * (right - left) / 8).astype(int)]
    height_m = 0.2 * (bottom - top) / (right - left)
    return round((height_m - 0.05) / 0.004), sum(int(g > r) << bit for bit, (r, g, *_) in enumerate(stripes))


def front_camera(left=-0.1, bottom=-0.1, right=0.1, top=0.1):
    """view_from_world and an orthographic projection that show exactly this rectangle."""
    projection = np.diag([2 / (right - left), 2 / (top - bottom), -1.0, 1.0])
    projection[:2, 3] = (left + right) / (left - right), (bottom + top) / (bottom - top)
    return np.eye(4), projection


COUNTER_CAMERA = front_camera(-0.12, 0, 0.12, 0.5)
COUNTER_SIZE = (120, 250)


def read_pixels(framebuffer):
    width, height = framebuffer.size
    return np.frombuffer(framebuffer.read(components=4), np.uint8).reshape(height, width, 4)[::-1]
