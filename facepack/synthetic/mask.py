"""A talking face made of formulas alone, so that it needs no download."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from facepack.geometry.fields import ramp
from facepack.performance import Part, Performance, Slot, Topology, VertexArray
from facepack.synthetic.motion import head_motion

_SKIN = np.array([222.0, 172, 146])
_EYE_X, _EYE_Y, _MOUTH_Y = 0.031, 0.018, -0.049


def talking_mask(frames: int = 120, fps: float = 30, grid: int = 96, texture_size: int = 512) -> Performance:
    """A closed head of (grid + 1) * grid vertices with a UV seam down its back, and a texture per frame."""
    times = np.arange(frames) / fps
    u, v = np.meshgrid(np.linspace(0, 1, grid + 1), np.linspace(0, 1, grid + 1))
    corner = np.arange(u.size).reshape(u.shape)
    a, b, c, d = corner[:-1, :-1], corner[1:, :-1], corner[1:, 1:], corner[:-1, 1:]
    uv_faces = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)
    faces = uv_faces // (grid + 1) * grid + uv_faces % (grid + 1) % grid

    egg = _egg(u[:, :-1].ravel(), v[:, :-1].ravel())
    poses = head_motion(times, degrees=12, metres=0.008)
    vertices = np.array([pose.apply(_shape(egg, time)) for pose, time in zip(poses, times, strict=True)])
    uvs = np.stack([u.ravel(), v.ravel()], axis=1)
    return Performance(
        Topology(len(egg), faces, np.zeros(len(faces), int), uvs, uv_faces),
        (Part("head", 0),),
        (Slot("skin", _Paint(texture_size, fps)),),
        times,
        frames / fps,
        VertexArray(vertices.astype(np.float32)),
    )


def _egg(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The bare skull. The face gets more of the texture, and of the vertices, than the back."""
    across, down = 2 * u - 1, 2 * v - 1
    around, height = np.pi * (0.45 * across + 0.55 * across**5), -np.pi / 2 * (0.6 * down + 0.395 * down**3)
    y, ring = 0.112 * np.sin(height), np.cos(height) ** 0.75
    taper = 1 - 0.22 * ramp(-y, 0.01, 0.11)
    depth = 0.092 * ring * np.cos(around) * taper + 0.028 * ramp(-y, 0.02, 0.11)
    return np.stack([0.076 * ring * np.sin(around) * taper, y, depth], axis=-1)


def _expression(time: float) -> tuple[float, float, float, float]:
    """Jaw, smile, brows and blink, each 0 to 1."""
    jaw = max(0.45 * np.sin(11 * time) + 0.35 * np.sin(4.3 * time + 1) + 0.2, 0)
    blink = np.exp(-((((time + 1) % 2.3 - 2) / 0.07) ** 2))
    return jaw, 0.5 - 0.5 * np.cos(1.6 * time), max(np.sin(2.1 * time - 1), 0) ** 2, blink


def _shape(egg: np.ndarray, time: float) -> np.ndarray:
    jaw, smile, brows, _ = _expression(time)
    x, y, z = egg.T
    side, front = np.abs(x), ramp(z, 0.0, 0.05)
    nose = 0.021 * _blob(x, np.minimum(y + 0.019, 0) * 3 + np.maximum(y + 0.019, 0), 0.0095, 0.027)
    relief = nose + 0.006 * _blob(side - 0.012, y + 0.022, 0.007, 0.006)
    relief += 0.004 * _blob(side - 0.03, y - 0.034, 0.026, 0.008) - 0.005 * _blob(
        side - _EYE_X, y - _EYE_Y, 0.02, 0.011
    )
    relief += 0.006 * _blob(x, y - _MOUTH_Y, 0.024, 0.011) + 0.007 * _blob(x, y + 0.085, 0.022, 0.013)
    relief += (0.003 + 0.004 * smile) * _blob(side - 0.042, y + 0.014, 0.02, 0.018)
    ears = 0.011 * _blob(z + 0.004, y, 0.011, 0.022)
    corners = smile * _blob(side - 0.026, y - _MOUTH_Y, 0.016, 0.016)
    softness = 0.001 + 0.03 * ramp(side, 0.012, 0.05)
    drop = jaw * 0.011 * ramp(_MOUTH_Y - y, -softness, softness)
    lift = 0.005 * corners + 0.005 * brows * _blob(side - 0.028, y - 0.04, 0.03, 0.014) - drop
    widen = np.sign(x) * (ears + 0.004 * corners * front * ramp(side, 0, 0.02))
    return egg + np.stack([widen, front * lift, front * (relief - 0.35 * drop)], axis=1)


@dataclass(frozen=True)
class _Paint:
    side: int
    fps: float

    @property
    def size(self) -> tuple[int, int]:
        return self.side, self.side

    def read(self, start: int, stop: int) -> Iterator[np.ndarray]:
        centres = (np.arange(self.side) + 0.5) / self.side
        x, y, z = np.moveaxis(_egg(*np.meshgrid(centres, centres)), 2, 0)
        still = self._skin_and_hair(x, y, z)
        face = (z > 0.04) & (np.abs(x) < 0.05) & (y < 0.03) & (y > -0.065)
        for frame in range(start, stop):
            image = still.copy()
            image[face] = self._eyes_and_mouth(still[face], x[face], y[face], frame / self.fps)
            yield image.astype(np.uint8)

    @staticmethod
    def _skin_and_hair(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        side, front = np.abs(x), z > 0.03
        image = _SKIN * (0.8 + 0.2 * ramp(z, -0.02, 0.09))[..., None]
        image = _mix(image, (214, 130, 120), 0.4 * front * _blob(side - 0.04, y + 0.016, 0.018, 0.016))
        image = _mix(
            image, (150, 100, 85), 0.4 * front * _blob(side - _EYE_X, y - _EYE_Y - 0.002, 0.017, 0.009)
        )
        image = _mix(image, (90, 50, 45), 0.8 * front * _blob(side - 0.008, y + 0.026, 0.0045, 0.002))
        arch = y - 0.037 + 14 * (side - 0.034) ** 2
        image = _mix(image, (70, 48, 36), front * ramp(_blob(side - 0.033, arch, 0.019, 0.0028), 0.25, 0.6))
        hairline = -0.05 + 0.075 * ramp(z, -0.05, -0.01) + 0.05 * ramp(z, 0.015, 0.055)
        angle = np.arctan2(x, z)
        strands = 1 + 0.12 * np.sin(90 * angle + 3 * np.sin(17 * angle)) * ramp(-y, -0.11, -0.08)
        return _mix(image, strands[..., None] * (74, 52, 38), ramp(y - hairline, -0.002, 0.003))

    @staticmethod
    def _eyes_and_mouth(skin: np.ndarray, x: np.ndarray, y: np.ndarray, time: float) -> np.ndarray:
        jaw, _, _, blink = _expression(time)
        across, up = np.abs(x) - _EYE_X, y - _EYE_Y
        almond = 0.0052 * (1 - (across / 0.0135) ** 2)
        below_lid = almond * (1 - 1.9 * blink) - up
        radius = np.hypot(x - np.sign(x) * _EYE_X - 0.002 * np.sin(1.3 * time), up - 0.0005)
        eye = _mix(np.array([236.0, 230, 224]), (72, 108, 124), ramp(-radius, -0.006, -0.0052))
        eye = _mix(eye, (14, 12, 12), ramp(-radius, -0.0026, -0.0019))
        image = _mix(skin, eye, ramp(np.minimum(below_lid, almond * 0.85 + up), 0, 0.0006))
        image = _mix(image, (50, 34, 30), _blob(below_lid, across**3, 0.0008, 0.0135**3))

        lens, up = 1 - (x / 0.025) ** 2, y - _MOUTH_Y
        image = _mix(image, (184, 100, 98), ramp(0.0075 * lens - np.abs(up + 0.0008), 0, 0.0012))
        inside = _mix(np.array([62.0, 22, 26]), (232, 226, 212), ramp(up, 0.0004, 0.0009) * min(3 * jaw, 1))
        return _mix(image, inside, ramp((0.0008 + 0.002 * jaw) * lens - np.abs(up), -0.0002, 0.0005))


def _blob(x: np.ndarray, y: np.ndarray, width: float, height: float) -> np.ndarray:
    return np.exp(-((x / width) ** 2) - (y / height) ** 2)


def _mix(under: np.ndarray, over: np.ndarray | tuple[int, int, int], share: np.ndarray) -> np.ndarray:
    return under + (over - under) * share[..., None]
