"""What a performer does over time: speech, blinks, glances, moods and head motion."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from facepack.assets.arkit import ARKIT_NAMES
from facepack.geometry.rigid import Rigid
from facepack.synthetic.speech import babble, spoken_at

LOOP_S = 60  # after which the face repeats itself
_RATE = 240  # samples a second; whole at 24, 30 and 60 frames a second
_NECK_PIVOT_M = np.array([0, -0.02, -0.01])
_SWAY_HZ = np.array([0.19, 0.13, 0.29, 0.11, 0.17, 0.07])
_BLINK = np.interp(np.arange(-16, 17), (-15, -4, 4, 16), (0, 1, 1, 0))  # three frames at 30 a second
_SMILE = {"mouthSmile": 0.55, "cheekSquint": 0.3, "eyeSquint": 0.25, "mouthUpperUp": 0.35, "jawOpen": 0.03}
_SURPRISE = {"browInnerUp": 0.8, "browOuterUp": 0.7, "eyeWide": 0.25}
_DOUBT = {"browDown": 0.45, "eyeSquint": 0.2, "mouthLeft": 0.12, "noseSneer": 0.15}
_FRIENDLY = {"mouthSmile": 0.14, "eyeWide": 0.12}


@dataclass(frozen=True)
class Acting:
    """How much of each thing a performer does. For the face, 1 is natural and 0 is none."""

    speech: float = 1.0
    moods: float = 1.0  # smiles and brows
    glances: float = 1.0
    blinks: bool = True
    sway_deg: float = 10.0  # of yaw each way; pitch and roll get less
    sway_m: float = 0.008
    sweep_deg: float = 0.0  # a steady yaw on top: first to the subject's left, then as far to the right
    sweep_period_s: float = 4.0

    def pose(self, time: float) -> Rigid:
        """Return world_from_head, which is the identity at time 0."""
        waves = np.sin(2 * np.pi * _SWAY_HZ * time)
        yaw_pitch_roll = self.sway_deg * waves[:3] * (1, 0.45, 0.25)
        yaw_pitch_roll[0] += self.sweep_deg * np.sin(2 * np.pi * time / self.sweep_period_s)
        rotation = Rotation.from_euler("YXZ", yaw_pitch_roll, degrees=True).as_matrix()
        return Rigid(
            rotation, _NECK_PIVOT_M - rotation @ _NECK_PIVOT_M + self.sway_m * waves[3:] * (1, 0.4, 1)
        )


TALKING = Acting()
STILL = Acting(speech=0, moods=0, glances=0, blinks=False, sway_deg=0, sway_m=0)
TURNING = Acting(speech=0, moods=0, glances=0, blinks=False, sway_deg=0, sway_m=0, sweep_deg=40)


class Script:
    """The face's part of the acting, drawn from a seed."""

    def __init__(self, acting: Acting, seed: int) -> None:
        speech, moods, glances, blinks = np.random.default_rng([seed, 1]).spawn(4)
        self.spoken = babble(speech, LOOP_S)
        sounds = spoken_at(self.spoken, np.arange(LOOP_S * _RATE) / _RATE)
        shapes = np.array([each.stress * arkit_weights(each.phone.shape) for each in self.spoken])
        sealing = np.array([each.phone.seals_lips for each in self.spoken], float)
        self._seal = np.minimum(1.25 * _eased(sealing[sounds], 0.02), 1) * min(acting.speech, 1)
        weights = acting.speech * _eased(shapes[sounds], 0.03) + acting.moods * _moods(moods)
        weights += acting.glances * _glances(glances, acting)
        shut = acting.blinks * _blinks(blinks)[:, None]
        weights *= 1 - shut * [name.startswith("eye") for name in ARKIT_NAMES]
        self._weights = (weights + shut * arkit_weights({"eyeBlink": 1})).clip(0, 1)

    def weights(self, time: float) -> np.ndarray:
        """Return (52,) ARKit weights."""
        return _sample(self._weights, time)

    def lip_seal(self, time: float) -> float:
        """Return 1 while the lips are pressed together, whatever the weights leave open."""
        return float(_sample(self._seal, time))


def arkit_weights(shape: dict[str, float]) -> np.ndarray:
    """Return (52,) weights. A name without Left or Right sets both sides."""
    weights = np.zeros(len(ARKIT_NAMES))
    for name, weight in shape.items():
        for sided in [name] if name in ARKIT_NAMES else [name + "Left", name + "Right"]:
            weights[ARKIT_NAMES.index(sided)] = weight
    return weights


def _moods(random: np.random.Generator) -> np.ndarray:
    track = np.zeros((LOOP_S * _RATE, len(ARKIT_NAMES)))
    start, order = 0.7, (_SURPRISE, _SMILE, _DOUBT, _SMILE, _SURPRISE)
    for mood in order * 5:
        length = random.uniform(1.2, 1.7) if mood is _SMILE else random.uniform(0.5, 0.9)
        lopsided = random.uniform(0.85, 1.1, len(ARKIT_NAMES))
        track[int(start * _RATE) : int((start + length) * _RATE)] = arkit_weights(mood) * lopsided
        start += length + random.uniform(0.5, 1.7)
    return _eased(track, 0.12) + arkit_weights(_FRIENDLY)


def _glances(random: np.random.Generator, acting: Acting) -> np.ndarray:
    """The eyes hold the camera against the head's sway, and now and then dart away."""
    gaze, start = np.zeros((LOOP_S * _RATE, 2)), 1.6
    while start < LOOP_S - 2:
        length = random.uniform(0.35, 0.8)
        away = random.choice((-1, 1)) * random.uniform(0.3, 0.6), random.uniform(-0.35, 0.25)
        gaze[int(start * _RATE) : int((start + length) * _RATE)] = away
        start += length + random.uniform(1.2, 2.6)
    sway = np.sin(2 * np.pi * np.outer(np.arange(len(gaze)) / _RATE, _SWAY_HZ[:2]))
    left, up = (_eased(gaze, 0.015) + sway * min(acting.sway_deg, 12) * (-0.04, 0.02)).T
    looks = (
        (left, {"eyeLookOutLeft": 1.0, "eyeLookInRight": 1.0}),
        (-left, {"eyeLookInLeft": 1.0, "eyeLookOutRight": 1.0}),
        (up, {"eyeLookUp": 1.0}),
        (-up, {"eyeLookDown": 1.0}),
    )
    return np.sum([np.outer(np.maximum(amount, 0), arkit_weights(shape)) for amount, shape in looks], axis=0)


def _blinks(random: np.random.Generator) -> np.ndarray:
    track, frame = np.zeros(LOOP_S * _RATE), int(random.integers(40, 50))
    while frame < (LOOP_S - 1) * 30:
        middle = frame * _RATE // 30
        track[middle - 16 : middle + 17] = _BLINK
        frame += int(random.integers(55, 115))
    return track


def _eased(track: np.ndarray, sigma_s: float) -> np.ndarray:
    return gaussian_filter1d(track, sigma_s * _RATE, axis=0, mode="wrap")


def _sample(track: np.ndarray, time: float) -> np.ndarray:
    index, share = divmod(time * _RATE, 1)
    return (1 - share) * track[int(index) % len(track)] + share * track[(int(index) + 1) % len(track)]
