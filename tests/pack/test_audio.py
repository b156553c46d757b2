import numpy as np
import pytest

from facepack.errors import SessionError
from facepack.performance import Sound
from tests.takes import packed, ripples, take, write_wav


def beeps(seconds, rate, *starts):
    samples = np.zeros(round(seconds * rate))
    for start in starts:
        samples[round(start * rate) :][: rate // 50] = 0.8 * np.sin(
            np.arange(rate // 50) * 2 * np.pi * 1000 / rate
        )
    return samples


def onsets(samples):
    loud = np.flatnonzero(np.abs(samples) > 0.3)
    return loud[np.diff(loud, prepend=-9999) > 2000] / 48000


@pytest.mark.parametrize("rate", [8000, 44100, 48000])
def test_sound_stays_in_step_over_a_minute(tmp_path, rate):
    sound = Sound(write_wav(tmp_path / "voice.wav", beeps(65, rate, 0.1, 59.9, 62), rate))
    head = packed(take(*ripples(60, 3), fps=1, sounds=(sound,)), tmp_path)
    assert onsets(head.audio.read(0, 70 * 48000)[:, 0]) == pytest.approx([0.1, 59.9], abs=0.001)


def test_a_seek_gives_what_playing_through_gives_and_channels_stay_apart(tmp_path):
    tone = 0.5 * np.sin(np.arange(8 * 48000) * 2 * np.pi * 440 / 48000)
    sound = Sound(write_wav(tmp_path / "voice.wav", np.column_stack([tone, 0 * tone]), 48000))
    audio = packed(take(*ripples(100, 3), fps=10, sounds=(sound,)), tmp_path).audio
    whole = audio.read(0, 8 * 48000)
    assert np.abs(whole[5000:-5000] - np.column_stack([tone, 0 * tone])[5000:-5000]).max() < 0.08
    for start in (250_123, 119_900, 7):
        np.testing.assert_allclose(audio.read(start, 999), whole[start : start + 999], atol=0.01)
    assert not audio.read(-500, 500).any()
    assert not audio.read(9 * 48000, 500).any()


def test_sounds_are_cut_and_placed(tmp_path):
    path = write_wav(tmp_path / "voice.wav", beeps(3, 16000, 0.2, 1.2, 2.2), 16000)
    sounds = Sound(path, at_s=0, from_s=1, duration_s=1), Sound(path, at_s=3.5, from_s=0, duration_s=0.5)
    head = packed(take(*ripples(50, 3), fps=10, sounds=sounds), tmp_path)
    assert onsets(head.audio.read(0, 5 * 48000)[:, 0]) == pytest.approx([0.2, 3.7], abs=0.001)


def test_a_file_without_sound_is_named(tmp_path):
    (tmp_path / "voice.wav").write_text("not a sound")
    with pytest.raises(SessionError, match=r"voice\.wav"):
        packed(take(*ripples(), sounds=(Sound(tmp_path / "voice.wav"),)), tmp_path)
