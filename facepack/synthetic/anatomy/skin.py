"""Paints skin by where each texel lies on the template, so any head that is brought there can be painted."""

import cv2
import numpy as np
from scipy.spatial import KDTree

from facepack.anatomy.patterns import blob, mix, noise
from facepack.geometry.fields import ramp
from facepack.geometry.raster import interpolate, rasterise
from facepack.synthetic.anatomy import markings
from facepack.synthetic.anatomy.hair import above_hairline
from facepack.synthetic.anatomy.looks import Looks
from facepack.synthetic.subject import Material

_BLOOD = np.array([0.99, 0.81, 0.81])  # what a flush does to each channel
_MELANIN = np.array([0.8, 0.72, 0.64])


def skin_material(
    points: np.ndarray,
    faces: np.ndarray,
    uvs: np.ndarray,
    lids: tuple[np.ndarray, np.ndarray],
    looks: Looks,
    side: int = 1536,
) -> Material:
    """`points` are the vertices, and `lids` dense points along the upper and the lower lids' edges."""
    raster = rasterise(uvs.reshape(-1, 2) * side, np.arange(faces.size).reshape(-1, 3), (side, side))
    broad = np.column_stack([points, _complexion(points, looks), _oiliness(points), _beard(points)])
    covered = raster.covered
    texels = interpolate(raster, faces, broad)[covered]
    at = np.ascontiguousarray(texels[:, :3])
    colours, gloss = _grain(at, texels[:, 3:6], texels[:, 6], texels[:, 7], looks)

    face = np.flatnonzero((at[:, 2] > 55) & (at[:, 1] > -45) & (at[:, 1] < 95))
    colours[face], gloss[face] = _features(at[face], colours[face], gloss[face], lids, looks)
    hair = ramp(above_hairline(at) + 3 * noise(at, (0.5, 2.5, 0.5), looks.seed), -5, 9)
    streaks = 0.62 + 0.25 * noise(at, (0.6, 6, 0.6), looks.seed + 1)
    colours = mix(colours, streaks[:, None] * np.array(looks.hair, np.float32), hair)
    painted = np.column_stack([colours, 255 * gloss * (1 - 0.95 * hair)]).clip(0, 255).astype(np.uint8)

    # Texels between the charts repeat the nearest painted one, so that filtering shows no seam.
    _, nearest = cv2.distanceTransformWithLabels(
        (~covered).astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return Material(painted[nearest.astype(int) - 1], specular=0.19, shininess=16, translucency=1)


def inner_lip_colour(looks: Looks) -> np.ndarray:
    return 0.5 * _lip_colour(looks) + 0.5 * np.array([166, 84, 88])


def _lip_colour(looks: Looks) -> np.ndarray:
    return np.multiply(looks.skin, (0.87, 0.7, 0.75))


def _complexion(points: np.ndarray, looks: Looks) -> np.ndarray:
    flush = (
        0.36 * blob(points, (44, 8, 82), (22, 20, 30))  # cheeks
        + 0.5 * blob(points, (6, 4, 116), (17, 15, 22))  # nose
        + 0.6 * blob(points, (86, 20, 0), (11, 36, 26))  # ears
        + 0.25 * blob(points, (0, -58, 100), (18, 13, 22))  # chin
        + 0.2 * blob(points, (30, 41, 92), (18, 9, 16))  # lids
        + 0.15 * blob(points, (0, 66, 104), (22, 16, 20))
        + 0.13 * noise(points, 14, looks.seed + 2)
    )
    tan = (
        0.36 * blob(points, (30, 46, 93), (17, 6, 16))
        + 0.22 * blob(points, (26, -30, 97), (6, 6, 12))
        + 0.1 * noise(points, 22, looks.seed + 3)
    )
    hollows = blob(points, (21, 33, 92), (11, 6, 14))
    return (
        looks.skin
        * _BLOOD ** flush[:, None]
        * _MELANIN ** tan[:, None]
        * (1 - np.outer(hollows, (0.12, 0.11, 0.05)))
    )


def _oiliness(points: np.ndarray) -> np.ndarray:
    nose, forehead = blob(points, (0, 14, 116), (14, 28, 24)), blob(points, (0, 78, 100), (42, 22, 30))
    return 0.36 + 0.35 * nose + 0.2 * forehead + 0.18 * blob(points, (40, 18, 88), (20, 14, 24))


def _beard(points: np.ndarray) -> np.ndarray:
    side, y, z = np.abs(points[:, 0]), points[:, 1], points[:, 2]
    top = np.interp(side, (0, 14, 27, 42, 60, 72), (-8, -9, -19, -19, -4, 18))
    bare_under_lip = 1 - 0.8 * blob(points, (15, -43, 102), (10, 6, 14))
    return ramp(top - y, -3, 8) * ramp(z + 0.15 * y, 18, 36) * ramp(y, -92, -72) * bare_under_lip


def _grain(
    at: np.ndarray, colours: np.ndarray, gloss: np.ndarray, beard: np.ndarray, looks: Looks
) -> tuple[np.ndarray, np.ndarray]:
    """Mottling, freckles, moles, pores and stubble."""
    blotches, veins, spots, moles, pores, bumps, bristles = (
        noise(at, size, looks.seed + 4 + layer)
        for layer, size in enumerate((5, 1.8, 1.7, 3.1, 0.5, 0.9, 0.42))
    )
    pits = ramp(pores, 0.2, 0.8)
    flush = 0.17 * blotches + 0.14 * veins + 0.18 * pits
    tan = 0.35 * looks.freckles * ramp(spots + 0.15 * blotches, 0.6, 0.95) + 0.9 * ramp(moles, 0.93, 0.99)
    tan += 0.07 * bumps + 0.11 * pits
    absorbed = np.column_stack([flush, tan]) @ np.log([_BLOOD, _MELANIN]).astype(np.float32)
    shadow = looks.stubble * beard * (0.17 + 0.5 * ramp(bristles, 0.1, 0.7))
    colours = mix(colours * np.exp(absorbed), 0.6 * np.array(looks.hair) + (16, 22, 28), shadow)
    return colours, gloss * (1 + 0.55 * bumps - 0.6 * pits) * (1 - shadow)


def _features(
    at: np.ndarray, colours: np.ndarray, gloss: np.ndarray, lids: tuple[np.ndarray, np.ndarray], looks: Looks
) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng([looks.seed, 3])
    colours = colours * (1 - markings.wrinkles(at, random)[:, None] * (0.05, 0.075, 0.08))

    lips, creases = ramp(markings.inside_lips(at), -0.9, 1.6), markings.lip_creases(at, random)
    above = at[:, 1] - markings.MOUTH_Y_MM
    shade = 1 - 0.08 * ramp(above, -1, 1) + 0.05 * noise(at, 1.5, looks.seed) - 0.14 * creases
    lip = mix(_lip_colour(looks), inner_lip_colour(looks), ramp(np.abs(above), 3, 0)) * shade[:, None]
    colours, gloss = mix(colours, lip, lips), gloss + lips * (0.95 - 0.75 * creases - gloss)

    upper, lower = (np.minimum(KDTree(lid).query(at, distance_upper_bound=4)[0], 4) for lid in lids)
    colours = mix(colours, _lip_colour(looks), 0.6 * ramp(lower, 1.4, 0.4))
    lashes = 0.9 * ramp(upper, 2.2, 0.9) + 0.3 * ramp(np.abs(lower - 1.5), 0.8, 0)
    lashes *= ramp(np.abs(at[:, 0]), 17, 23)
    brows = markings.brows(at, random)
    colours = mix(mix(colours, (38, 27, 25), lashes), 0.66 * np.array(looks.hair), 1.12 * brows)
    return colours, gloss * (1 - np.maximum(brows, lashes).clip(0, 1))
