"""Grows the skull to the outline of the hair. What no view outlines is as thick as its surroundings."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from facepack.geometry.fields import ramp, stiffness, vertex_areas
from facepack.model.complexion import Complexion, above_hairline
from facepack.model.marks import broad_normals
from facepack.model.outline import trace_outline
from facepack.model.skin import Skin
from facepack.model.view import View, sample

_ROUNDS = 4
_THICKEST_M, _THICKEST_BY_THE_NECK_M = 0.06, 0.03
_BENDING_M = 0.008  # hair is smooth over about this length
_INSIDE_M = 0.001  # the surface stays this far inside the outline, where the pixels are all hair


@dataclass(frozen=True)
class Hairstyle:
    covers_ears: bool
    long: bool  # it hangs beside the neck


def find_hairstyle(skin: Skin, shape: np.ndarray, views: list[View], complexion: Complexion) -> Hairstyle:
    """Judged by the colours on and just outside the outline of the ears and of the neck."""
    low_ears = skin.regions["ears"] & (
        skin.vertices[:, 1] < np.median(skin.vertices[skin.regions["ears"], 1])
    )
    high_neck = skin.regions["neck"] & (skin.vertices[:, 1] > -0.065) & (skin.vertices[:, 2] < 0.03)
    ears, neck = [np.zeros(1)], [np.zeros(1)]
    for view in views:
        outline = trace_outline(shape, skin.faces, view)
        for shares, region, offset in ((ears, low_ears, -0.004), (neck, high_neck, 0.008)):
            chosen = region[outline.vertices]
            pixels = (outline.pixels + outline.outward * offset * view.placement.pixels_a_metre)[chosen]
            shares.append(complexion.hair_share(sample(view.image, pixels)) * (outline.gaps[chosen] > 0.007))
    covers_ears = bool(np.concatenate(ears).mean() > 0.55)
    return Hairstyle(covers_ears, covers_ears and bool(np.concatenate(neck).mean() > 0.5))


def grow_hair(skin: Skin, shape: np.ndarray, views: list[View], style: Hairstyle) -> np.ndarray:
    faces, ears = skin.faces, skin.regions["ears"]
    membrane = stiffness(shape, faces)
    if style.covers_ears:
        shape = _without(
            shape, membrane, ears & ~(skin.regions["face"] | skin.regions["scalp"] | skin.regions["neck"])
        )
        membrane = stiffness(shape, faces)
    areas, normals = vertex_areas(shape, faces), broad_normals(shape, faces, 0.02)
    height = above_hairline(skin.vertices, style.long)
    if style.covers_ears:
        height = np.maximum(
            height, 0.045 - np.linalg.norm(np.abs(shape) - np.abs(shape[ears]).mean(axis=0), axis=1)
        )
    marks = (skin.landmarks @ shape)[skin.reliability > 0.3]
    from_face = np.linalg.norm(shape[:, None] - marks, axis=2).min(axis=1)
    freedom = ramp(height, -0.03, 0.005) * ramp(from_face, 0.008, 0.025) * (style.covers_ears | ~ears)

    smoothed = membrane @ sparse.diags_array(1 / np.maximum(areas, 1e-6)) @ membrane
    prior = (
        _BENDING_M**2 * smoothed
        + 0.1 * membrane
        + sparse.diags_array(areas * (10 + 3e5 * (1 - freedom) ** 4))
    )
    most = np.where(skin.vertices[:, 1] > 0, _THICKEST_M, _THICKEST_BY_THE_NECK_M)
    thickness = np.zeros(len(shape))
    for _ in range(_ROUNDS):
        grown = shape + normals * thickness[:, None]
        pull, target = np.zeros(len(shape)), np.zeros(len(shape))
        for view in views:
            outline = trace_outline(grown, faces, view)
            vertices, gaps = outline.vertices, outline.gaps
            kept = (freedom[vertices] > 0.7) & (np.isfinite(gaps) | (style.long & np.isinf(gaps)))
            vertices = vertices[kept]
            wanted = np.clip(thickness[vertices] + gaps[kept] - _INSIDE_M, -0.02, most[vertices])
            weight = np.where(gaps[kept] < _INSIDE_M, 2, 1) * 3 / len(views)  # a bulge would show background
            pull[vertices] += weight
            target[vertices] += weight * wanted
        thickness = splu((prior + sparse.diags_array(pull)).tocsc()).solve(target).clip(-0.02, _THICKEST_M)
    return shape + normals * thickness[:, None]


def _without(shape: np.ndarray, membrane: sparse.csr_array, bump: np.ndarray) -> np.ndarray:
    """Replace a region by the film that spans its border."""
    flattened = shape.copy()
    flattened[bump] = splu(membrane[bump][:, bump].tocsc()).solve(-membrane[bump][:, ~bump] @ shape[~bump])
    return flattened
