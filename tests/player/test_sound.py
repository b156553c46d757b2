import time
from contextlib import closing

import miniaudio
import numpy as np
import pytest

from facepack_formats.errors import FormatError
from facepack_player.clock import Clock
from facepack_player.sound import SoundFeed, Speaker
from tests.player.scenes import BEEP_S

RATE, BLOCK = 48_000, 480
LATENCY_S = 0.05


class Device:
    """A sound card whose crystal may differ from the wall clock's."""

    def __init__(self, head, speed=1.0):
        self.wall_s = 0.0
        self.clock = Clock(head.duration, lambda: self.wall_s)
        self.feed = SoundFeed(head.audio, self.clock, LATENCY_S)
        self.speed = speed
        self.clock.play()

    def run(self, seconds):
        """Return the samples that were heard, and the time on screen at the start of each block of them."""
        blocks, shown_s = [], []
        for _ in range(round(seconds * RATE / BLOCK)):
            blocks.append(self.feed.next_block(BLOCK)[:, 0])
            shown_s.append(self.clock.time_s())
            self.wall_s += BLOCK / RATE / self.speed
        return np.concatenate([np.zeros(round(LATENCY_S * RATE)), *blocks]), np.array(shown_s)


def beeps(samples):
    loud = np.flatnonzero(np.abs(samples) > 0.2)
    return loud[np.diff(loud, prepend=-RATE) > RATE // 4]


@pytest.mark.parametrize("speed", [0.97, 1.0, 1.03])
def test_the_beep_is_heard_at_its_frame_on_every_loop(counter, speed):
    heard, shown_s = Device(counter, speed).run(8)
    assert np.diff(beeps(heard)) == pytest.approx([counter.duration * RATE] * 2, abs=24)
    assert shown_s[beeps(heard) // BLOCK] == pytest.approx([BEEP_S] * 3, abs=0.011)


def test_a_seek_moves_the_sound(counter):
    device = Device(counter)
    device.run(2)
    device.clock.seek(0.75)
    heard, _ = device.run(0.5)
    assert beeps(heard) / RATE == pytest.approx([0.25 + LATENCY_S], abs=0.002)


def test_pause_mute_and_the_end_are_silent(counter):
    device = Device(counter)
    device.feed.muted = True
    assert not device.run(1.5)[0].any()
    assert device.clock.time_s() == pytest.approx(1.5 - LATENCY_S)
    device.feed.muted = False
    device.clock.set_looping(False)
    assert len(beeps(device.run(4)[0])) == 0
    assert not device.clock.playing
    device.clock.seek(BEEP_S)
    assert not device.run(0.1)[0].any()


def test_when_the_device_stalls_the_picture_goes_on_and_the_sound_rejoins_it(counter):
    device = Device(counter)
    device.run(0.1)
    device.wall_s += 0.7
    assert device.clock.time_s() == pytest.approx(0.8 - LATENCY_S)
    heard, shown_s = device.run(0.5)
    assert shown_s[beeps(heard) // BLOCK] == pytest.approx([BEEP_S], abs=0.011)


def test_a_real_device_drives_the_clock(counter):
    clock = Clock(counter.duration, now=lambda: 0.0)  # so only the device can move it
    clock.play()
    start_s = time.monotonic()
    with closing(Speaker(SoundFeed(counter.audio, clock), [miniaudio.Backend.NULL])) as speaker:
        assert speaker.audible
        while clock.time_s() < 0.3 and time.monotonic() < start_s + 10:
            time.sleep(0.01)
        speaker.check()
    assert 0.25 < time.monotonic() - start_s < 10


def test_a_decoding_error_on_the_devices_thread_is_raised(counter, monkeypatch):
    def damaged(start, count):
        raise FormatError("damaged")

    monkeypatch.setattr(counter.audio, "read", damaged)
    clock = Clock(counter.duration)
    clock.play()
    speaker = Speaker(SoundFeed(counter.audio, clock), [miniaudio.Backend.NULL])
    with closing(speaker), pytest.raises(FormatError, match="damaged"):
        for _ in range(1000):
            speaker.check()
            time.sleep(0.01)


def test_without_a_device_it_is_quiet_about_it(counter, capfd):
    speaker = Speaker(SoundFeed(counter.audio, Clock(1.0)), [miniaudio.Backend.WEBAUDIO])
    assert not speaker.audible
    assert capfd.readouterr().err == ""
