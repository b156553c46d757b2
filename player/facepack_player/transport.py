"""Playback in terms of a head's frames and clips."""

from bisect import bisect_right

from facepack_formats import Head
from facepack_player.clock import Clock


class Transport:
    def __init__(self, head: Head, clock: Clock) -> None:
        self.head = head
        self.clock = clock
        self._clip_starts = [clip.start for clip in head.clips] or [0]

    def frame(self) -> int:
        return self.head.frame_at(self.clock.time_s())

    def clip_at(self, frame: int) -> int:
        return bisect_right(self._clip_starts, frame) - 1

    def toggle(self) -> None:
        if self.clock.playing:
            self.clock.pause()
        else:
            self.clock.play()

    def go_to(self, frame: int) -> None:
        self.clock.seek(float(self.head.times[frame]))

    def stop_at(self, frame: int) -> None:
        self.clock.pause()
        self.go_to(frame)

    def step(self, frames: int) -> None:
        frame, count = self.frame() + frames, self.head.frame_count
        self.stop_at(frame % count if self.clock.looping else min(max(frame, 0), count - 1))

    def skip(self, seconds: float) -> None:
        time_s = self.clock.time_s() + seconds
        self.clock.seek(time_s % self.head.duration if self.clock.looping else time_s)

    def change_clip(self, clips: int) -> None:
        self.go_to(self._clip_starts[(self.clip_at(self.frame()) + clips) % len(self._clip_starts)])
