"""Short hair: a mass that swells the scalp, and combed locks of strands that lie on it."""

from functools import cache

import cv2
import numpy as np
from scipy.spatial import KDTree

from facepack.anatomy.patterns import noise, unit
from facepack.geometry.fields import ramp
from facepack.geometry.mesh import area_vectors, vertex_normals
from facepack.synthetic.anatomy.looks import Looks
from facepack.synthetic.subject import Strands

_AXIS_Z_MM, _MM_PER_DEG = 10, 1.4
# Degrees round the head from the front, and the height at which hair begins.
_HAIRLINE = np.array(
    [
        *((0, 100), (15, 102), (30, 103), (39, 99), (45, 86), (50, 72), (58, 60), (65, 46), (69, 22)),
        *((77, 20), (80, 42), (88, 52), (103, 52), (112, 38), (118, 10), (128, -14), (145, -32), (180, -38)),
    ]
)
_WHORL_MM = np.array([8, 138, -52])
_STRANDS, _LOCKS, _POINTS = 9_000, 650, 5


def above_hairline(points: np.ndarray) -> np.ndarray:
    """Return about how far (N, 3) points are inside the hair; negative on bare skin."""
    around = np.degrees(np.arctan2(np.abs(points[:, 0]), points[:, 2] - _AXIS_Z_MM)) * _MM_PER_DEG
    distances = _hairline_distances()
    row = (4 * (points[:, 1] + 80)).astype(int).clip(0, len(distances) - 1)
    return distances[row, (4 * around).astype(int)]


def hair_thickness(points: np.ndarray, looks: Looks) -> np.ndarray:
    on_top = ramp(points[:, 1], 50, 130)
    lumps = 1 + 0.2 * noise(points, 35, looks.seed)
    return ramp(above_hairline(points), 0, 24) * (4.5 + 0.17 * looks.hair_length_mm * on_top) * lumps


def grow_hair(layout: np.ndarray, vertices_m: np.ndarray, faces: np.ndarray, looks: Looks) -> Strands:
    """Return strands in metres on a swollen scalp, whose vertices lie at `layout` on the template."""
    random = np.random.default_rng([looks.seed, 4])
    attributes = np.hstack([layout, 1000 * vertices_m, vertex_normals(vertices_m, faces)])
    scalp = faces[above_hairline(layout)[faces].max(axis=1) > -10]
    areas = np.linalg.norm(area_vectors(layout, scalp), axis=1)
    chosen = scalp[random.choice(len(scalp), 4 * _STRANDS, p=areas / areas.sum())]
    samples = np.einsum("nc,ncd->nd", random.dirichlet(np.ones(3), len(chosen)), attributes[chosen])
    roots = samples[above_hairline(samples[:, :3]) > random.uniform(-2, 7, len(samples))][:_STRANDS]

    lock = KDTree(roots[:_LOCKS, 3:6]).query(roots[:, 3:6])[1]
    on_top = ramp(roots[:, 1], 55, 118)
    length = (13 + (looks.hair_length_mm - 13) * on_top) * random.uniform(0.7, 1.15, len(roots))
    length *= 0.45 + 0.55 * np.maximum(ramp(above_hairline(roots[:, :3]), 0, 14), ramp(roots[:, 1], 90, 100))
    stray = random.normal(0, 0.16, (_LOCKS, 3))[lock] + random.normal(0, 0.07, (len(roots), 3))
    paths, normals = _comb(roots[:, 3:6], samples, length, stray, looks)

    along = np.linspace(0, 1, _POINTS)
    height = (random.uniform(0.15, 1, _LOCKS)[lock] + random.exponential(0.15, len(roots))).clip(0, 1.6)
    paths += normals * np.outer(height * (1 + 0.13 * length), np.sin(2.1 * along))[..., None]
    paths += (paths[lock] - paths) * (0.5 * on_top[:, None] * along)[..., None]
    tone = (0.68 + 0.42 * height) * random.lognormal(0, 0.16, len(roots))
    colours = np.outer(tone, 0.75 + 0.45 * along)[..., None] * looks.hair
    lit_like = KDTree(vertices_m).query(paths / 1000)[1]
    order = np.argsort(height)
    return Strands(paths[order] / 1000, colours[order], lit_like[order], width_m=0.00045, sheen=0.55)


def _comb(
    roots: np.ndarray, scalp: np.ndarray, length: np.ndarray, stray: np.ndarray, looks: Looks
) -> tuple[np.ndarray, np.ndarray]:
    """Walk each strand over the scalp; return its (S, K, 3) points and the normals under them."""
    tree, point = KDTree(scalp[:, 3:6]), roots
    points, normals = [], []
    for _ in range(_POINTS):
        under = scalp[tree.query(point)[1]]
        layout, normal = under[:, :3], unit(under[:, 6:])
        point = point - normal * ((point - under[:, 3:6]) * normal).sum(axis=1, keepdims=True)
        points.append(point)
        normals.append(normal)
        heading = _combing(layout, looks) + stray
        heading -= normal * (heading * normal).sum(axis=1, keepdims=True)
        point = point + unit(heading) * length[:, None] / (_POINTS - 1)
    return np.stack(points, axis=1), np.stack(normals, axis=1)


def _combing(layout: np.ndarray, looks: Looks) -> np.ndarray:
    """Away from the whorl at the back, down and back at the sides, and up and across at the front."""
    x, y, z = layout.T
    over = np.tanh((x + 48 * np.sign(looks.parting) * abs(looks.parting) ** 0.3) / 5)
    swept = np.column_stack([over * abs(looks.parting), 0.45 * ramp(z, 55, 90), np.full(len(x), -0.55)])
    front, top = ramp(z, -60, -5)[:, None], ramp(y, 72, 108)[:, None]
    falling = unit(layout - _WHORL_MM) - (0, 0.6, 0)
    return (1 - front) * falling + front * (top * swept + (1 - top) * (0, -0.8, -0.6))


@cache
def _hairline_distances() -> np.ndarray:
    """A signed distance in the unrolled head, at four samples a millimetre from 80 below the origin."""
    around, height = np.arange(4 * 256) / 4 / _MM_PER_DEG, np.arange(4 * 260) / 4 - 80
    hair = (height[:, None] > np.interp(around, *_HAIRLINE.T)).astype(np.uint8)
    inside, outside = (cv2.distanceTransform(each, cv2.DIST_L2, 5) for each in (hair, 1 - hair))
    return cv2.GaussianBlur((inside - outside) / 4, (0, 0), 8)
