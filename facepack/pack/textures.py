"""Decides how each texture slot is stored, and holds the videos to a quality or a bit rate."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import Image

from facepack.errors import SettingError
from facepack.options import PackOptions
from facepack.pack.rate import largest_step
from facepack.pack.video import encode_video, quantiser_level
from facepack.performance import ImageSource, Performance, Slot
from facepack.work import Work
from facepack_formats import limits
from facepack_formats.streams import Streams

DEFAULT_QUALITY = 60.0
_NEUTRAL_SHARE = 0.85  # of the quality: a neutral still need look no better than the video beside it
_SAMPLED_SEGMENTS = 6
_QUALITY_A_DOUBLING = 18  # of the bit rate, roughly


class TexturePacker:
    def __init__(
        self, performance: Performance, segments: list[tuple[int, int]], options: PackOptions, work: Work
    ) -> None:
        self._segments, self._options, self._work = segments, options, work
        self._fps = performance.frame_count / performance.duration
        self._quality = DEFAULT_QUALITY if options.texture_quality is None else options.texture_quality
        self._videos: dict[int, ImageSource] = {}
        self.still_streams: Streams = {}
        self.descriptions = [
            {"name": slot.name, **self._describe(index, slot, performance.frame_count)}
            for index, slot in enumerate(performance.slots)
        ]
        self.longest_side = max(
            max(slot.get("width", 1), slot.get("height", 1)) for slot in self.descriptions
        )
        if self.longest_side > limits.IMAGE_SIDE:
            raise SettingError(
                f"A texture is {self.longest_side:,} pixels across, and the limit is {limits.IMAGE_SIDE:,}.\n"
                "Give a smaller --texture-size."
            )

    def video_streams(self) -> Iterator[Streams]:
        """Yield each segment's videos."""
        quality, everything = self._quality, range(len(self._segments))
        if self._videos and (kbit := self._options.texture_bitrate_kbit):
            if len(everything) > 2 * _SAMPLED_SEGMENTS:
                quality = self._quality_for(
                    kbit, everything[:: len(everything) // _SAMPLED_SEGMENTS], quality
                )[0]
            quality, reached = self._quality_for(kbit, everything, quality)
            if reached > kbit:
                self._work.progress.warn(
                    f"The texture needs {reached:.0f} kbit/s even at the lowest quality, not {kbit:g}. "
                    "A smaller --texture-size goes lower."
                )
        return self._encode("Encoding the texture", everything, quality)

    def _describe(self, index: int, slot: Slot, frame_count: int) -> dict[str, Any]:
        content = slot.content
        if isinstance(content, tuple):
            return {"kind": "color", "color": [int(value) for value in content]}
        if not isinstance(content, np.ndarray):
            images = content.read(0, frame_count)
            first = next(images)
            if not all(np.array_equal(first, image) for image in images):
                self._videos[index] = content
                width, height = content.size
                video = {"kind": "video", "codec": self._options.codec, "width": width, "height": height}
                if slot.still is None:
                    return video
                return {
                    **video,
                    "still": self._store("stil", index, slot.still, self._quality * _NEUTRAL_SHARE),
                }
            content = first
        return {"kind": "still", **self._store("IMAG", index, content, self._quality)}

    def _store(self, tag: str, index: int, image: np.ndarray, quality: float) -> dict[str, Any]:
        codec, self.still_streams[tag, index] = encode_still(image, quality)
        return {"codec": codec, "width": image.shape[1], "height": image.shape[0]}

    def _encode(self, stage: str, chosen: range, quality: float) -> Iterator[Streams]:
        codec = self._options.codec
        tasks = [
            (source, *self._segments[index], codec, quantiser_level(codec, quality, index), self._fps)
            for index in chosen
            for source in self._videos.values()
        ]
        results = self._work.map(stage, encode_video, tasks)
        for _ in chosen:
            yield {("VIDE", slot): next(results) for slot in self._videos}

    def _quality_for(self, kbit: float, chosen: range, start: float) -> tuple[float, float]:
        """One quality for the whole take looks steadier than one bit rate for each segment."""
        seconds = sum(self._segments[index][1] - self._segments[index][0] for index in chosen) / self._fps

        def attempt(step: float) -> tuple[float, tuple[float, float]]:
            quality = max(float(np.log2(step)) * _QUALITY_A_DOUBLING, 0)
            encoded = self._encode("Meeting the bit rate", chosen, quality)
            reached = sum(len(data) for streams in encoded for data in streams.values()) / 125 / seconds
            return min(reached / kbit, 1 if quality == 0 else np.inf), (quality, reached)

        first, most = (2 ** (quality / _QUALITY_A_DOUBLING) for quality in (start, 100))
        return largest_step(attempt, first, most, tolerance=0.05)


def encode_still(image: np.ndarray, quality: float) -> tuple[str, bytes]:
    """JPEG, or PNG where being exact costs little more."""
    jpeg, png, picture = io.BytesIO(), io.BytesIO(), Image.fromarray(image)
    level = round(np.interp(quality, (0, 60, 100), (20, 90, 99)))
    picture.save(jpeg, "JPEG", quality=level, subsampling="4:4:4" if level >= 85 else "4:2:0", optimize=True)
    picture.save(png, "PNG", compress_level=6 if image.size < 2**22 else 1)
    exact = png.tell() <= 1.25 * jpeg.tell() + 1024 or quality == 100
    return ("png", png.getvalue()) if exact else ("jpeg", jpeg.getvalue())
