"""Writes small videos whose every frame is known."""

from fractions import Fraction

import av
import numpy as np


def write_video(
    path, frames, codec="libx264", rate=25, times_ms=None, options=None, prepare=None, muxing=None
):
    """`frames` are RGB arrays or av.VideoFrames. `prepare` may change the stream before it opens."""
    frames = [av.VideoFrame.from_ndarray(each) if isinstance(each, np.ndarray) else each for each in frames]
    tick = Fraction(1, 1000) if times_ms else 1 / Fraction(rate)
    with av.open(str(path), "w", options=muxing or {}) as container:
        stream = container.add_stream(codec, rate, options or {})
        stream.width, stream.height, stream.pix_fmt = frames[0].width, frames[0].height, "yuv420p"
        stream.codec_context.time_base = tick
        if prepare:
            prepare(stream)
        for number, frame in enumerate(frames):
            frame.pts, frame.time_base = times_ms[number] if times_ms else number, tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def numbered(count):
    """Frames that show their own number as eight stripes."""
    bits = np.unpackbits(np.arange(count, dtype=np.uint8)[:, None], axis=1).repeat(16, axis=1) * 255
    return [np.ascontiguousarray(np.broadcast_to(row[:, None], (64, 128, 3))) for row in bits]


def numbers_in(images):
    return [int(np.packbits(image[32, 8::16, 1] > 128)[0]) for image in images]
