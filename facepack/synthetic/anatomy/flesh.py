"""One person's shape and motion on the template's vertices, in metres.

Both leave the template's own spaces on purpose, so that no fit can match this person by construction.
"""

import numpy as np

from facepack.anatomy.patterns import blob, noise
from facepack.assets.arkit import ARKIT_NAMES
from facepack.assets.head import Template
from facepack.assets.openings import closing_offsets, with_eyeballs_following

_IDENTITY_SPREAD = 0.5
_FREE_FORM = ((70, 2.6), (28, 1.6), (13, 0.3))  # a wave's size and height, in millimetres
_ASYMMETRY = 0.4  # at 1, the two sides would have nothing in common
_JAW, _SMILE, _BROWS = (ARKIT_NAMES.index(name) for name in ("jawOpen", "mouthSmileLeft", "browInnerUp"))
_LID_OVERLAP = 1.06  # subdivision pulls the lids' edges apart again


class Flesh:
    def __init__(self, template: Template, seed: int) -> None:
        random = np.random.default_rng([seed, 5])
        layout = 1000 * template.vertices

        def field(size_mm: float) -> np.ndarray:
            return np.column_stack([noise(layout, size_mm, seed) for seed in random.integers(2**31, size=3)])

        free_form = np.sum([height / 1000 * field(size) for size, height in _FREE_FORM], axis=0)
        mirrored = free_form[template.mirror] * (-1, 1, 1)
        free_form += (1 - _ASYMMETRY) * mirrored
        rest = template.shape(_IDENTITY_SPREAD * random.standard_normal(len(template.identities)))
        rest += with_eyeballs_following(template, np.array([free_form]))[0]
        shapes = template.expressions.astype(float)
        closings = closing_offsets(template, template.mouth, np.concatenate([rest[None], shapes]))
        self.rest = rest + closings[0]
        self._closings = np.ascontiguousarray(closings[1:, :, 1], np.float32)
        for name, eye in (("eyeBlinkLeft", template.left_eye), ("eyeBlinkRight", template.right_eye)):
            blink = shapes[ARKIT_NAMES.index(name)]
            blink += closing_offsets(template, eye.rim, self.rest + blink, upper_share=1)
            blink *= _LID_OVERLAP

        cheeks, throat = blob(layout, (48, -15, 72), (18, 24, 30)), blob(layout, (0, -72, 50), (30, 14, 24))
        forehead, sideways = blob(layout, (0, 80, 98), (50, 16, 30)), np.sign(layout[:, :1]) * (1, 0, 0)
        tissue = [
            cheeks[:, None] * (3 * field(22) - 3 * sideways) + np.outer(throat, (0, -4, 0)),
            cheeks[:, None] * (2.5 * field(18) + 1.5 * sideways + (0, 0, 1.5)),
            forehead[:, None] * (field(14) + np.array([0, 1.2, 0])),
            np.outer(cheeks + throat, (0, 4, 0)),
        ]
        self._shapes = (
            np.concatenate([shapes, np.divide(tissue, 1000)]).astype(np.float32).reshape(-1, rest.size)
        )

    def shape(self, weights: np.ndarray, earlier: np.ndarray, lip_seal: float) -> np.ndarray:
        """Return (V, 3). Soft tissue trails the jaw, so it needs the weights of a moment `earlier` too."""
        tissue = (
            2.5 * weights[_JAW] ** 2,
            weights[_SMILE] ** 2,
            weights[_BROWS] ** 2,
            weights[_JAW] - earlier[_JAW],
        )
        amounts = np.append(weights, tissue).astype(np.float32)
        used = np.flatnonzero(amounts)
        vertices = self.rest + np.einsum("s,sv->v", amounts[used], self._shapes[used]).reshape(-1, 3)
        vertices[:, 1] += lip_seal * np.einsum("s,sv->v", amounts[: len(weights)], self._closings)
        return vertices
