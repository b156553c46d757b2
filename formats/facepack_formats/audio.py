"""The sound track: Opus packets of 20 ms, spread over the segments. SPEC.md, section 8."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

import numpy as np

from facepack_formats.errors import FormatError

SAMPLE_RATE = 48000
PACKET_SAMPLES = 960

_RUN_UP_PACKETS = 10  # after a seek, for the decoder's state to settle


class Audio:
    sample_rate = SAMPLE_RATE

    def __init__(
        self,
        channels: int,
        pre_skip: int,
        packets_from: Callable[[int], Iterator[bytes]],
        naming_file: Callable[[], AbstractContextManager[None]],
    ) -> None:
        self.channels = channels
        self._pre_skip, self._packets_from, self._naming_file = pre_skip, packets_from, naming_file
        self._lock = threading.Lock()
        self._decoded: Iterator[np.ndarray] | None = None
        self._index, self._samples = 0, np.zeros((0, channels), np.float32)

    def read(self, start_sample: int, count: int) -> np.ndarray:
        """Return (count, channels) float32. Sample 0 is time 0, and outside the track is silence."""
        result = np.zeros((count, self.channels), np.float32)
        filled = max(-start_sample, 0)
        with self._lock, self._naming_file():
            while filled < count:
                index, offset = divmod(start_sample + filled + self._pre_skip, PACKET_SAMPLES)
                samples = self._packet(index)[offset : offset + count - filled]
                if not len(samples):
                    break
                result[filled : filled + len(samples)] = samples
                filled += len(samples)
        return result

    def _packet(self, index: int) -> np.ndarray:
        decoded, self._decoded = self._decoded, None  # an error leaves no half-used decoder behind
        if decoded is None or not 0 <= index - self._index <= _RUN_UP_PACKETS:
            self._index = max(index - _RUN_UP_PACKETS, 0) - 1
            decoded = self._decode(self._index + 1)
        while self._index < index:
            self._samples = next(decoded, self._samples[:0])
            self._index += 1
        self._decoded = decoded
        return self._samples

    def _decode(self, first: int) -> Iterator[np.ndarray]:
        import av

        decoder = av.CodecContext.create("libopus", "r")
        assert isinstance(decoder, av.AudioCodecContext)
        decoder.sample_rate, decoder.layout = SAMPLE_RATE, "mono" if self.channels == 1 else "stereo"
        decoder.options = {"request_sample_fmt": "flt"}
        for data in self._packets_from(first):
            packet = av.Packet(len(data))
            packet.update(data)
            try:
                frames = decoder.decode(packet)
            except av.FFmpegError:
                frames = []
            if [frame.samples for frame in frames] != [PACKET_SAMPLES]:
                raise FormatError("its sound does not decode")
            yield frames[0].to_ndarray().reshape(PACKET_SAMPLES, self.channels)
