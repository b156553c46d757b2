"""A voice-like sound for made-up speech: harmonics under formants, and noise for the hisses."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from facepack.synthetic.speech import Spoken, spoken_at

SAMPLE_RATE = 24_000
_GLIDE_S = 0.03
_HARMONICS = 24


def synthesise_voice(spoken: list[Spoken], seconds: float, pitch_hz: float) -> np.ndarray:
    """Return mono float32 samples. Past its end, the speech starts again."""
    times = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    table = np.array(
        [(*each.phone.formants_hz, each.phone.voiced, each.phone.hiss, each.stress) for each in spoken]
    )
    steps = table[spoken_at(spoken, times % spoken[-1].stop)].T
    first, second, voiced, hiss, stress = uniform_filter1d(steps, round(_GLIDE_S * SAMPLE_RATE))
    pitch = pitch_hz * (0.75 + 0.25 * stress + 0.07 * np.sin(2.3 * times))
    phase = 2 * np.pi * np.cumsum(pitch) / SAMPLE_RATE
    buzz = np.zeros(len(times))
    for harmonic in range(1, _HARMONICS + 1):
        formants = ((first, 1.0), (second, 0.7), (2600, 0.3))
        resonance = sum(height / (1 + ((harmonic * pitch - hz) / 110) ** 2) for hz, height in formants)
        buzz += (0.1 + resonance) * np.sin(harmonic * phase) / harmonic**0.7
    noise = np.diff(np.random.default_rng(0).standard_normal(len(times) + 1))
    return np.tanh(0.35 * voiced * stress * buzz + 0.015 * hiss * noise).astype(np.float32)
