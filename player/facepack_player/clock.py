"""Where in the take playback is.

It runs on the wall clock, which the sound device corrects each time that it asks for samples. So sound
sets the pace when there is any, and playback carries on when the device goes away.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Run:
    """A stretch of playback without a pause or a seek."""

    start_s: float


class Clock:
    """`time_s` is within the take. `position_s` is the same, but keeps counting across loops."""

    def __init__(self, duration_s: float, now: Callable[[], float] = time.perf_counter) -> None:
        self.duration_s = duration_s
        self.run: Run | None = None
        self.end_s = math.inf  # the position at which playback stops
        self._now = now
        self._lock = threading.RLock()
        self._position_s = 0.0
        self._wall_at_zero_s = 0.0

    @property
    def playing(self) -> bool:
        return self.run is not None

    @property
    def looping(self) -> bool:
        return self.end_s == math.inf

    def position_s(self) -> float:
        with self._lock:
            if self.run:
                # Waiting for the sound to catch up looks better than stepping back.
                self._position_s = max(self._position_s, self._now() - self._wall_at_zero_s)
                if self._position_s >= self.end_s:
                    self.run = None
                    self._position_s = self.end_s = self.duration_s
            return self._position_s

    def time_s(self) -> float:
        with self._lock:
            position_s = self.position_s()
            return position_s % self.duration_s if self.run else position_s

    def play(self) -> None:
        with self._lock:
            if not self.run:
                self._position_s %= self.duration_s  # from the end, start again
                self._start_run()

    def pause(self) -> None:
        with self._lock:
            time_s = self.time_s()
            self.run = None
            self.seek(time_s)

    def seek(self, time_s: float) -> None:
        with self._lock:
            self._position_s = min(max(time_s, 0.0), self.duration_s)
            if not self.looping:
                self.end_s = self.duration_s
            if self.run:
                self._start_run()

    def set_looping(self, looping: bool) -> None:
        with self._lock:
            laps = self.position_s() // self.duration_s if self.run else 0
            self.end_s = math.inf if looping else (laps + 1) * self.duration_s

    def follow(self, run: Run, heard_s: float) -> None:
        """Take the position that is being heard now, unless a seek has ended that run."""
        with self._lock:
            if run is self.run:
                self._wall_at_zero_s = self._now() - heard_s

    def _start_run(self) -> None:
        self.run = Run(self._position_s)
        self._wall_at_zero_s = self._now() - self._position_s
