import cv2
import numpy as np

from facepack.geometry.flow import detail, follow_points


def test_a_shift_is_found_under_other_light_and_a_plain_patch_is_doubted():
    noise = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(96, 160)), (0, 0), 2)
    noise[:, 100:] = 0
    before = np.repeat(120 + 120 * noise[..., None], 3, axis=2)
    shift = np.array([[1, 0, 1.25], [0, 1, -0.5]])
    after = (
        cv2.warpAffine(before, shift, (160, 96), borderMode=cv2.BORDER_REPLICATE)
        * np.linspace(0.7, 1.2, 160)[:, None]
    )
    points = np.array([[30.0, 40], [60, 55], [135, 48]])
    images = (detail(image.astype(np.uint8), reach=4) for image in (before, after))
    moved, certainty = follow_points(*images, points, points, window=13, levels=1)
    np.testing.assert_allclose(moved[:2], points[:2] + shift[:, 2], atol=0.1)
    assert certainty[:2].min() > 0.5 > 0.1 > certainty[2]
