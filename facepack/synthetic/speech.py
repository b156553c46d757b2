"""Made-up speech: phrases of syllables, and the shape of the mouth for each sound."""

from typing import NamedTuple

import numpy as np


class Phone(NamedTuple):
    shape: dict[str, float]  # ARKit weights; a name without its side moves both
    formants_hz: tuple[float, float] = (400, 1500)
    voiced: float = 0.0
    hiss: float = 0.0
    seals_lips: bool = False


class Spoken(NamedTuple):
    phone: Phone
    start: float
    stop: float
    stress: float


PAUSE = Phone({})
VOWELS = (
    Phone({"jawOpen": 0.36, "mouthLowerDown": 0.25, "mouthUpperUp": 0.25}, (730, 1150), 1),
    Phone(
        {"jawOpen": 0.22, "mouthStretch": 0.15, "mouthLowerDown": 0.3, "mouthUpperUp": 0.3}, (530, 1840), 1
    ),
    Phone(
        {"jawOpen": 0.09, "mouthSmile": 0.18, "mouthLowerDown": 0.45, "mouthUpperUp": 0.3}, (290, 2250), 0.8
    ),
    Phone({"jawOpen": 0.26, "mouthFunnel": 0.4, "mouthPucker": 0.4}, (520, 860), 1),
    Phone({"jawOpen": 0.12, "mouthFunnel": 0.3, "mouthPucker": 0.75}, (310, 850), 0.8),
)
_PRESSED = {"jawOpen": 0.04, "mouthClose": 0.04, "mouthPress": 0.2, "mouthRollLower": 0.12}
CONSONANTS = (
    Phone(_PRESSED, seals_lips=True),  # p
    Phone(_PRESSED, (250, 1000), 0.25, seals_lips=True),  # m
    Phone({"jawOpen": 0.06, "mouthRollLower": 0.5, "mouthUpperUp": 0.35}, hiss=0.3),  # f
    Phone({"jawOpen": 0.04, "mouthLowerDown": 0.5, "mouthUpperUp": 0.3, "mouthStretch": 0.15}, hiss=1),  # s
    Phone({"jawOpen": 0.05, "mouthFunnel": 0.5, "mouthUpperUp": 0.2}, hiss=0.8),  # sh
    Phone({"jawOpen": 0.15, "mouthLowerDown": 0.2, "tongueOut": 0.12}, (360, 1300), 0.5),  # l
)


def babble(random: np.random.Generator, seconds: float) -> list[Spoken]:
    """Return sounds that follow each other without a gap, from a pause at 0 to a pause at `seconds`."""
    spoken = [Spoken(PAUSE, 0.0, 0.3, 1.0)]

    def say(phone: Phone, length: float, stress: float = 1.0) -> None:
        spoken.append(Spoken(phone, spoken[-1].stop, spoken[-1].stop + length, stress))

    while spoken[-1].stop < seconds - 4:
        for syllable in range(random.integers(5, 10)):
            # Every phrase shuts the lips early, so that even a short film has a plosive.
            say(
                CONSONANTS[0 if syllable == 1 else random.integers(len(CONSONANTS))],
                random.uniform(0.1, 0.12),
            )
            stress = random.uniform(0.7, 1.1)
            say(VOWELS[random.integers(len(VOWELS))], 0.18 * stress, stress)
        say(PAUSE, random.uniform(0.4, 0.8))
    say(PAUSE, seconds - spoken[-1].stop)
    return spoken


def spoken_at(spoken: list[Spoken], times: np.ndarray) -> np.ndarray:
    """Return the index of the sound at each time."""
    return np.searchsorted([each.start for each in spoken], times, side="right") - 1
