"""Adults in terms of MakeHuman's targets: their average, and independent ways in which they differ."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from facepack.assets.makehuman import MakeHuman

ANCESTRIES = {"african": 1 / 3, "asian": 1 / 3, "caucasian": 1 / 3}
SEXES = {"female": 0.5, "male": 0.5}
AGES = {"young": 0.8, "old": 0.2}  # 25 and 90 years, so 38 on average
KIND_SIGMA = 0.7  # the macro targets overstate how groups differ
WEIGHT_SIGMA = 0.4

FOLDERS = ("cheek", "chin", "ears", "eyebrows", "eyes", "forehead", "head", "mouth", "neck", "nose")
OPPOSITES = {
    "incr": "decr",
    "up": "down",
    "out": "in",
    "forward": "backward",
    "convex": "concave",
    "uncompress": "compress",
}
# A slider's standard deviation, as a share of its range. The first name that matches counts.
SIGMAS = {
    "head-trans": 0.0,  # a pose, not a shape
    "neck-trans": 0.0,
    "neck-height": 0.1,
    "ear-shape": 0.15,
    "head-scale": 0.11,
    "head-angle": 0.08,
    "forehead": 0.12,
    "mouth-trans": 0.13,
    "nose-trans": 0.13,
    "eye-trans": 0.25,
    "neck": 0.15,
    "head": 0.14,
    "chin": 0.18,
    "": 0.22,
}
# MakeHuman's eyes and mouth are narrow for its head.
WIDENING = {"eyes/l-eye-scale-incr": 0.4, "mouth/mouth-scale-horiz-incr": 0.25}


def average_adult(body: MakeHuman) -> np.ndarray:
    kinds = _kinds(body)
    return np.average([offsets for offsets, _ in kinds], axis=0, weights=[share for _, share in kinds])


def widening(body: MakeHuman) -> np.ndarray:
    return np.sum([_both_sides(body, name) * amount for name, amount in WIDENING.items()], axis=0)


def variations(body: MakeHuman) -> Iterator[np.ndarray]:
    """Yield (V, 3) offsets of the body, each one standard deviation of an independent cause."""
    average = average_adult(body)
    for offsets, share in _kinds(body):
        yield (offsets - average) * np.sqrt(share) * KIND_SIGMA
    for weight in ("minweight", "maxweight"):
        builds = [body.target(f"macrodetails/universal-{sex}-young-averagemuscle-{weight}") for sex in SEXES]
        yield np.mean(builds, axis=0) * WEIGHT_SIGMA
    for folder in FOLDERS:
        names = [name for name in body.target_names(folder) if "/r-" not in name]
        for name in names:
            stem, _, direction = name.rpartition("-")
            sigma = next(sigma for word, sigma in SIGMAS.items() if word in name)
            if sigma == 0 or direction in OPPOSITES.values():
                continue
            offsets = _both_sides(body, name)
            if direction in OPPOSITES:
                offsets = (offsets - _both_sides(body, f"{stem}-{OPPOSITES[direction]}")) / 2
            yield offsets * sigma


def _kinds(body: MakeHuman) -> list[tuple[np.ndarray, float]]:
    return [
        (body.target(f"macrodetails/{ancestry}-{sex}-{age}"), ANCESTRIES[ancestry] * SEXES[sex] * AGES[age])
        for ancestry, sex, age in product(ANCESTRIES, SEXES, AGES)
    ]


def _both_sides(body: MakeHuman, name: str) -> np.ndarray:
    return np.sum([body.target(side) for side in {name, name.replace("/l-", "/r-")}], axis=0)
