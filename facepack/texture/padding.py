"""Fills the texels around a texture's charts, so that filtering and video coding meet no hard edge.

Pull-push, from Gortler et al. 1996, "The Lumigraph".
"""

import cv2
import numpy as np

_LIVE_LEVELS = 3  # the fill follows the frame for about 8 texels


class Padding:
    """The fill for one (H, W) coverage mask.

    Given a `steady` image, only the texels near a chart follow each frame. The others keep that image's
    fill, and so cost a video codec nothing.
    """

    def __init__(self, covered: np.ndarray, steady: np.ndarray | None = None) -> None:
        self._covered = covered.astype(np.uint8)
        self._gains: list[np.ndarray] = []  # from a level's weighted sum to its own share of the colour
        self._gaps: list[np.ndarray] = []  # the share that is left to the coarser level
        weight = np.repeat(covered[..., None], 3, axis=2).astype(np.float32)
        while max(weight.shape[:2]) > 1:
            weight = np.asarray(cv2.pyrDown(weight), np.float32)
            share = np.minimum(4 * weight, 1) if max(weight.shape[:2]) > 1 else np.ones_like(weight)
            self._gains.append(share / np.maximum(weight, 1e-20))
            self._gaps.append(1 - share)
        self._backdrop: np.ndarray | None = None
        if steady is not None and len(self._gains) > _LIVE_LEVELS:
            self._backdrop = self._levels(steady)[_LIVE_LEVELS]
            del self._gains[_LIVE_LEVELS:], self._gaps[_LIVE_LEVELS:]

    def fill(self, image: np.ndarray) -> np.ndarray:
        """Return (H, W, 3) float32 that equals `image` wherever it is covered."""
        image = np.ascontiguousarray(image, np.float32)
        if not self._gains:
            return image
        filled = cv2.pyrUp(self._levels(image)[0], dstsize=self._covered.shape[::-1])
        return cv2.copyTo(image, self._covered, filled)

    def _levels(self, image: np.ndarray) -> list[np.ndarray]:
        """Return the filled image at half size, quarter size and so on."""
        total = cv2.copyTo(np.ascontiguousarray(image, np.float32), self._covered)
        levels = []
        for gain in self._gains:
            total = cv2.pyrDown(total)
            levels.append(total * gain)
        coarser = self._backdrop
        for level, gap in zip(reversed(levels), reversed(self._gaps), strict=True):
            if coarser is not None:
                level += gap * cv2.pyrUp(coarser, dstsize=level.shape[1::-1])
            coarser = level
        return levels
