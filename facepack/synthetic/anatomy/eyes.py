"""Round eyeballs with a cornea, their lashes, and the shade that lids throw on them."""

import numpy as np
from scipy.spatial.transform import Rotation

from facepack.synthetic.anatomy.looks import Looks
from facepack.synthetic.anatomy.meshing import Piece, tube
from facepack.synthetic.anatomy.patterns import mix, noise, ramp, unit
from facepack.synthetic.subject import Material, Strands

IRIS_MM, _PUPIL_MM, CORNEA_MM = 6.0, 2.0, 0.7
_TEXTURE_MM = 17  # from the pupil to the texture's edge


def eyeball(radius_m: float) -> Piece:
    """Return a ball about the origin, in metres, that looks along +Z."""
    polar = np.radians([0.01, *range(3, 30, 3), *range(31, 80, 6), 90, 110, 140, 179.9])[:, None]
    around = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    across, forward = radius_m * np.sin(polar), radius_m * np.cos(polar)
    forward += (forward > 0) * CORNEA_MM / 1000 * np.maximum(1 - (1000 * across / (IRIS_MM + 0.4)) ** 2, 0)
    ball = tube(np.stack(np.broadcast_arrays(across * np.cos(around), across * np.sin(around), forward), -1))
    return ball._replace(uvs=eye_uvs(ball.vertices)[ball.faces])


def eye_uvs(from_centre_m: np.ndarray) -> np.ndarray:
    return 0.5 + from_centre_m[:, :2] * (1, -1) * 500 / _TEXTURE_MM


def eye_material(looks: Looks, side: int = 384) -> Material:
    x, y = (np.mgrid[:side, :side].reshape(2, -1)[::-1] + 0.5) * 2 * _TEXTURE_MM / side - _TEXTURE_MM
    radius = np.hypot(x, y)
    spokes = np.column_stack([x / radius, y / radius, radius / 45])
    fibres = 0.34 * noise(spokes, 0.05, looks.seed) + 0.24 * noise(spokes, 0.16, looks.seed + 1)
    iris = mix(looks.iris, np.add(looks.iris, (120, 76, 24)) / 2, ramp(radius + 2 * fibres, 3.8, 2.6))
    # The cornea gathers light from above on the iris's lower half.
    iris *= (1 + fibres + 0.05 * y)[:, None]
    iris = mix(iris, np.multiply(looks.iris, 0.3), ramp(radius, IRIS_MM - 1.1, IRIS_MM - 0.1))
    iris = mix(iris, (9, 8, 9), ramp(radius, _PUPIL_MM + 0.2, _PUPIL_MM - 0.15))
    veins = ramp(np.abs(noise(np.column_stack([x / 3, y, 0 * x]), 1.3, looks.seed + 2)), 0.06, 0)
    sclera = mix((232, 226, 220), (208, 140, 134), ramp(radius, 6.5, 15) * (0.55 + 0.45 * veins))
    colours = mix(iris, sclera, ramp(radius, IRIS_MM - 0.25, IRIS_MM + 0.45))
    texture = np.column_stack([colours, 255 - 200 * ramp(radius, 4.5, 6.5)]).clip(0, 255).astype(np.uint8)
    return Material(texture.reshape(side, side, 4), specular=2.2, shininess=260, translucency=0.5)


def gaze_rotation(left: float, up: float) -> np.ndarray:
    """For ARKit's look weights, signed; at 1 they turn the ball as far as the template's shapes do."""
    return Rotation.from_euler("YX", (21 * left, 2 - (11 if up > 0 else 17) * up), degrees=True).as_matrix()


def lid_shade(points: np.ndarray, upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """Return the openness of points on a ball between two lids' edges, all in the head's frame in metres."""
    top, bottom = (
        np.interp(points[:, 0], np.maximum.accumulate(lid[:, 0]), lid[:, 1]) for lid in (upper, lower)
    )
    under_top, over_bottom = (
        ramp(top - points[:, 1], -0.0008, 0.005),
        ramp(points[:, 1] - bottom, -0.001, 0.002),
    )
    return 0.72 * (0.2 + 0.8 * under_top) * (0.6 + 0.4 * over_bottom)


class Lashes:
    """Along one lid's edge, given as vertices from the nose outwards."""

    def __init__(self, edge: np.ndarray, upper: bool, random: np.random.Generator) -> None:
        self._edge, count = edge, 110 if upper else 34
        self._along = random.uniform(0.16, 0.98, count)
        self._lengths = (
            random.uniform(0.7, 1.1, count) * (0.5 + 0.6 * self._along) * (0.0052 if upper else 0.0026)
        )
        self._stray = random.normal(0, 0.1, (count, 3))
        self._curl = np.array([0, 1 if upper else -1, 0])
        self._width_m = 0.00011 if upper else 0.00006

    def strands(self, vertices: np.ndarray, eye_centre: np.ndarray, rotation: np.ndarray) -> Strands:
        """`vertices` and `eye_centre` are in the world, and `rotation` is the head's."""
        edge = vertices[self._edge]
        reach = np.append(0, np.cumsum(np.linalg.norm(np.diff(edge, axis=0), axis=1)))
        place = np.interp(self._along * reach[-1], reach, np.arange(len(edge)))
        index, share = place.astype(int), place[:, None] % 1
        roots = edge[index] * (1 - share) + edge[index + 1] * share
        outward, curl = unit(roots - eye_centre), rotation @ self._curl
        along = np.linspace(0, 1, 4)[:, None]
        shape = (outward + self._stray @ rotation.T - 0.25 * curl)[:, None] * along + 0.42 * curl * along**2
        points = (roots + 0.0007 * outward + 0.0005 * curl)[:, None] + shape * self._lengths[:, None, None]
        lit_like = self._edge[index].repeat(4).reshape(-1, 4)
        return Strands(points, np.full(points.shape, (34.0, 26, 24)), lit_like, self._width_m)
