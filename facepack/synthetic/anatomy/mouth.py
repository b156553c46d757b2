"""The colours inside the mouth, and the light that gets there between the lips."""

import numpy as np

from facepack.anatomy.patterns import mix
from facepack.geometry.fields import ramp
from facepack.synthetic.subject import Material

GUMS = Material.plain((196, 112, 112), specular=0.15, shininess=40, translucency=1)
TONGUE = Material.plain((186, 98, 100), specular=0.12, shininess=25, translucency=1)


def enamel() -> Material:
    v, u = (np.mgrid[:32, :32] + 0.5) / 32
    colours = mix(
        mix((236, 228, 214), (248, 236, 214), ramp(v, 0.2, 0.5)), (226, 206, 174), ramp(v, 0.6, 0.95)
    )
    between = ramp(np.abs(np.cos(2 * np.pi * u)), 0.75, 1)
    texture = np.dstack([mix(colours, (150, 122, 100), 0.4 * between), np.full(u.shape, 255)])
    return Material(texture.astype(np.uint8), specular=0.25, shininess=50, translucency=1.8)


def light_between_lips(points: np.ndarray, upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """Return openness from the angle that the gap subtends, for points in the head's frame in metres."""
    x, y, z = points.T
    angles = []
    for lip in (upper, lower):
        across = np.maximum.accumulate(lip[:, 0])
        height, front = (np.interp(0.8 * x, across, lip[:, axis]) for axis in (1, 2))
        angles.append(np.arctan2(height - y, np.maximum(front - z, 0.002)))
    falloff = (1 + (np.maximum(upper[:, 2].max() - z, 0) / 0.033) ** 2) ** -1.5
    return 0.03 + 0.97 * np.tanh(3.2 * np.maximum(angles[0] - angles[1], 0)) * falloff
