"""Pictures with painted heads at known places."""

import cv2
import numpy as np

from facepack.assets.binding import portrait_camera
from facepack.assets.landmarks import NOSE_TIP
from facepack.assets.portrait import BACKGROUND, Look, paint_portrait


def portrait(template):
    """Return a picture of 1 mm a pixel, and where its nose is."""
    camera = portrait_camera(5, 0, 300)
    nose = camera.project(template.landmarks.points(template.vertices))[NOSE_TIP, :2]
    return paint_portrait(template, template.vertices, camera, Look()), nose


def scene(head, placements, size=(480, 270)):
    """Each placement is the nose's x and y, a scale and a tilt in degrees."""
    picture, nose = head
    image = np.full((size[1], size[0], 3), BACKGROUND, np.uint8)
    for x, y, scale, tilt in placements:
        matrix = cv2.getRotationMatrix2D(nose - 0.5, tilt, scale)
        matrix[:, 2] += (x, y) - nose
        soft = cv2.GaussianBlur(picture, (0, 0), 0.4 / scale)
        layer = cv2.warpAffine(soft, matrix, size, borderValue=BACKGROUND)
        np.copyto(image, layer, where=(layer != BACKGROUND).any(axis=2, keepdims=True))
    return image
