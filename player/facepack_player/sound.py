"""Feeds a head's audio to the sound device, and keeps the clock on what is heard."""

import math
from collections.abc import Generator

import miniaudio
import numpy as np

from facepack_formats.audio import Audio
from facepack_player.clock import Clock, Run
from facepack_player.quiet import muted_stderr

# Long enough to outlast a software-rendered frame, during which moderngl holds the interpreter's lock.
_PERIOD_MS = 30
_PERIODS = 3
_LATENCY_S = (_PERIODS - 1) * _PERIOD_MS / 1000  # still queued when the device asks for more
_LARGEST_DRIFT_S = 0.3


class SoundFeed:
    """Chooses the samples that come next. `latency_s` passes before they are heard."""

    def __init__(self, audio: Audio, clock: Clock, latency_s: float = _LATENCY_S) -> None:
        self.muted = False
        self.audio = audio
        self._clock = clock
        self._latency_s = latency_s
        self._run: Run | None = None
        self._cursor = 0  # in samples, counting across loops

    def next_block(self, count: int) -> np.ndarray:
        clock, rate = self._clock, self.audio.sample_rate
        block = np.zeros((count, self.audio.channels), np.float32)
        run, position_s = clock.run, clock.position_s()
        if run is None:
            return block
        if run is not self._run:
            self._run, self._cursor = run, round(run.start_s * rate)
        if position_s - (self._cursor / rate - self._latency_s) > _LARGEST_DRIFT_S:
            self._cursor = round((position_s + self._latency_s) * rate)  # the device stalled
        clock.follow(run, self._cursor / rate - self._latency_s)

        start, self._cursor = self._cursor, self._cursor + count
        if not self.muted:
            self._fill(block, start)
        return block

    def _fill(self, block: np.ndarray, start: int) -> None:
        lap_samples = self._clock.duration_s * self.audio.sample_rate  # not whole, so that loops do not drift
        stop = round(min(start + len(block), self._clock.end_s * self.audio.sample_rate))
        for lap in range(math.floor(start / lap_samples), math.ceil(stop / lap_samples)):
            lap_start = round(lap * lap_samples)
            first, last = max(start, lap_start), min(stop, round((lap + 1) * lap_samples))
            if first < last:
                block[first - start : last - start] = self.audio.read(first - lap_start, last - first)


class Speaker:
    """Plays a feed on the default device, or on one of `backends`. `audible` tells whether there was one."""

    def __init__(self, feed: SoundFeed, backends: list[miniaudio.Backend] | None = None) -> None:
        self.feed = feed
        self._error: Exception | None = None
        self._device: miniaudio.PlaybackDevice | None = None
        blocks = self._blocks()
        next(blocks)
        try:
            with muted_stderr():  # ALSA and JACK complain as they look for a device
                self._device = miniaudio.PlaybackDevice(
                    miniaudio.SampleFormat.FLOAT32,
                    feed.audio.channels,
                    feed.audio.sample_rate,
                    buffersize_msec=_PERIOD_MS,
                    callback_periods=_PERIODS,
                    backends=backends or [real for real in miniaudio.Backend if real.name != "NULL"],
                    app_name="facepack",
                )
                self._device.start(blocks)
        except miniaudio.MiniaudioError:
            self.close()

    @property
    def audible(self) -> bool:
        return self._device is not None

    def check(self) -> None:
        """Raise any error that decoding met on the device's thread."""
        if self._error:
            raise self._error

    def close(self) -> None:
        if self._device:
            self._device.close()
            self._device = None

    def _blocks(self) -> Generator[bytes, int, None]:
        count = yield b""
        try:
            while True:
                count = yield self.feed.next_block(count).tobytes()
        except Exception as error:
            self._error = error
