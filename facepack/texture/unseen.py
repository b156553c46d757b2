"""Paints what no camera saw as hair or skin, in the person's own colours, and joins it to what was seen."""

import cv2
import numpy as np

from facepack.geometry.fields import blurred, extended, ramp
from facepack.geometry.mesh import vertex_normals
from facepack.model.complexion import above_hairline
from facepack.model.fit import Likeness
from facepack.model.skin import Skin
from facepack.texture.gather import Gathered
from facepack.texture.strands import strands
from facepack.texture.texels import Texels

_TINT_REACH_M, _JOIN_REACH_M = 0.035, 0.012
_EAR_TINT = np.array([1.0, 0.93, 0.91])  # blood shows through thin skin
_HOLLOW_TINT = np.array([0.62, 0.46, 0.42])


def complete(skin: Skin, likeness: Likeness, texels: Texels, gathered: Gathered) -> np.ndarray:
    """Return the whole texture as uint8."""
    shape, seen, colours, style = likeness.shape, gathered.seen, gathered.colours, likeness.hairstyle
    share = likeness.complexion.hair_share(colours)
    height = _hairline_height(skin, likeness, share, seen)
    hairy, sure = ramp(height, -0.005, 0.005), seen**3

    def tones(known: np.ndarray, usual: np.ndarray) -> np.ndarray:
        usual = (known @ colours + 5 * usual) / (known.sum() + 5)
        return usual + extended(shape, skin.faces, colours - usual, known, _TINT_REACH_M)

    features = blurred(shape, skin.faces, skin.landmarks.sum(axis=0) > 0, 0.004) > 0.25
    bare = tones(sure * (1 - share) * (1 - hairy) * ~features, likeness.complexion.skin * 0.9)
    bare *= _creases(skin, shape)
    hair = tones(sure * ramp(height, 0.004, 0.015) * np.maximum(share, 0.02), likeness.complexion.hair)
    hair *= 1 - 0.2 * ((1 - seen) * share.max() * ramp(skin.vertices[:, 1], 0.1, -0.02))[:, None]
    guess = bare + (hair - bare) * hairy[:, None]
    join = extended(shape, skin.faces, np.log((colours + 8) / (guess + 8)), sure, _JOIN_REACH_M)

    locks = strands(texels.spread(shape), 0.06 if style.covers_ears else 0.018)
    contrast = _hair_contrast(gathered.image, texels.spread(sure * ramp(height, 0.005, 0.02)), texels)
    cover = ramp(texels.spread(height) + 0.0022 * locks, -0.006, 0.005)[..., None]
    hair_image = texels.spread(hair) * np.exp(contrast * (locks - contrast / 2))[..., None]
    bare_image = texels.spread(bare)
    painted = (bare_image + (hair_image - bare_image) * cover) * texels.spread(np.exp(join))
    image = painted + (gathered.image - painted) * texels.spread(seen)[..., None]
    return (image + 0.5).clip(0, 255).astype(np.uint8)


def _hairline_height(skin: Skin, likeness: Likeness, share: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Metres above the hairline: the average one, moved to agree with what was seen."""
    ears, style = skin.regions["ears"], likeness.hairstyle
    height = above_hairline(skin.vertices, style.long)
    from_ears = np.linalg.norm(skin.vertices[:, None] - skin.vertices[ears][::3], axis=2).min(axis=1)
    height = (
        np.maximum(height, 0.014 - from_ears) if style.covers_ears else np.minimum(height, from_ears - 0.007)
    )
    wrong = 0.02 * (share - ramp(height, -0.005, 0.005))
    near = seen**3 * ramp(np.abs(height), 0.04, 0.02)  # a beard or a brow is no hairline
    moved = extended(likeness.shape, skin.faces, wrong[:, None], near, 0.012)[:, 0]
    return height + moved * (style.covers_ears | ~ears)


def _creases(skin: Skin, shape: np.ndarray) -> np.ndarray:
    """(N, 3) factors that shade hollows. Without them an unlit ear is a flat patch."""
    normals = vertex_normals(shape, skin.faces)
    fine, broad = (
        ((blurred(shape, skin.faces, shape, reach) - shape) * normals).sum(axis=1) / reach
        for reach in (0.002, 0.006)
    )
    ears = blurred(shape, skin.faces, skin.regions["ears"], 0.004)[:, None]
    shade = ramp(blurred(shape, skin.faces, fine + broad, 0.001), -0.35, 0.9)[:, None] * ramp(ears, 0, 0.4)
    return (1 + (_HOLLOW_TINT - 1) * shade) * (1 + (_EAR_TINT - 1) * ears)


def _hair_contrast(image: np.ndarray, known: np.ndarray, texels: Texels) -> float:
    """How much the brightness of the hair that was seen varies from lock to lock."""
    grey, side = (
        np.log(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY).clip(0) + 4),
        round(0.012 * texels.texels_a_metre),
    )
    ripple = np.abs(grey - cv2.blur(grey, (side | 1, side | 1)))[known > 0.5]
    return float(np.clip(1.9 * np.median(ripple), 0.01, 0.3)) if len(ripple) > 100 else 0.12
