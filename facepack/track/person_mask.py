"""Separates a person from the background, with edges taken from the picture.

He et al. 2010, "Guided Image Filtering"; solved small and applied at full size, as in He and Sun 2015.
"""

import cv2
import numpy as np

from facepack.assets.runtime import network

MODEL = "selfie_segmentation/selfie_segmentation"
SIDE = 256
HEAD_AND_SHOULDERS = 2.2  # the window's side, in head boxes
RADIUS = 4  # of the filter, in the network's pixels: about how far its edges stray
FLAT_VARIANCE = 1e-3  # colours that differ less than this give no edge


def person_mask(image: np.ndarray, head_box: tuple[float, float, float, float]) -> np.ndarray:
    """Return (H, W) float32, 1 on the person, for (H, W, 3) uint8 sRGB.

    `head_box` is (left, top, right, bottom), roughly from crown to chin. Outside `mask_window` the mask is 0.
    """
    height, width = image.shape[:2]
    left, top, right, bottom = mask_window(head_box, (width, height))
    window = image[top:bottom, left:right]
    small = _shrunk(window).astype(np.float32) / 255
    (rough,) = network(MODEL)(small)
    slopes, offset = _guided_fit(small, rough.reshape(SIDE, SIDE))
    size = (right - left, bottom - top)
    products = cv2.multiply(cv2.resize(slopes / 255, size), window, dtype=cv2.CV_32F)
    refined = cv2.transform(products, np.ones((1, 3))) + cv2.resize(offset, size)
    mask = np.zeros((height, width), np.float32)
    # The filter leaves a faint halo on both sides of an edge.
    np.clip(refined * 1.6 - 0.3, 0, 1, out=mask[top:bottom, left:right])
    return mask


def mask_window(
    head_box: tuple[float, float, float, float], size: tuple[int, int]
) -> tuple[int, int, int, int]:
    """Return the part of a picture that `person_mask` looks at. A caller may convert only that part."""
    left, top, right, bottom = head_box
    head = max(right - left, bottom - top, 1)
    sides = np.minimum(round(HEAD_AND_SHOULDERS * head), size)
    centre = np.array([(left + right) / 2, (top + bottom) / 2 + 0.15 * head])
    x, y = np.clip(np.rint(centre - sides / 2), 0, size - sides).astype(int).tolist()
    return x, y, x + int(sides[0]), y + int(sides[1])


def _shrunk(window: np.ndarray) -> np.ndarray:
    """Averaging is only fast by whole factors."""
    side = SIDE * max(round(max(window.shape) / SIDE), 1)
    return cv2.resize(cv2.resize(window, (side, side)), (SIDE, SIDE), interpolation=cv2.INTER_AREA)


def _guided_fit(colours: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the local linear function of colour that best gives the mask: (H, W, 3) slopes and an offset."""

    def mean(values: np.ndarray) -> np.ndarray:
        return cv2.blur(values, (2 * RADIUS + 1, 2 * RADIUS + 1))

    planes = [*cv2.split(colours), mask]
    means = [mean(plane) for plane in planes]

    def covariance(i: int, j: int) -> np.ndarray:
        return mean(planes[i] * planes[j]) - means[i] * means[j]

    rr, gg, bb = (covariance(i, i) + FLAT_VARIANCE for i in range(3))
    rg, rb, gb = covariance(0, 1), covariance(0, 2), covariance(1, 2)
    r, g, b = (covariance(i, 3) for i in range(3))
    # Cramer's rule, which is many times faster here than a batch of solves.
    co_rr, co_gg, co_bb = gg * bb - gb * gb, rr * bb - rb * rb, rr * gg - rg * rg
    co_rg, co_rb, co_gb = rb * gb - rg * bb, rg * gb - rb * gg, rg * rb - rr * gb
    determinant = rr * co_rr + rg * co_rg + rb * co_rb
    rows = (co_rr, co_rg, co_rb), (co_rg, co_gg, co_gb), (co_rb, co_gb, co_bb)
    slopes = [(row[0] * r + row[1] * g + row[2] * b) / determinant for row in rows]
    offset = means[3] - slopes[0] * means[0] - slopes[1] * means[1] - slopes[2] * means[2]
    return mean(cv2.merge(slopes)), mean(offset)
