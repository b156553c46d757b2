"""Finds roughly upright faces that fill a sixth or more of a crop: Bazarevsky et al. 2019, "BlazeFace"."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from facepack.assets.crop import Crop
from facepack.assets.landmark_network import MARGIN
from facepack.assets.runtime import network

MODEL = "face_detection/face_detection_short_range"
SIDE = 128
LEAST_SCORE = 0.5


def _anchors(cells: int, per_cell: int) -> np.ndarray:
    rows, columns = np.mgrid[:cells, :cells]
    return (np.column_stack([columns.ravel(), rows.ravel()]).repeat(per_cell, axis=0) + 0.5) / cells


ANCHORS = np.concatenate([_anchors(16, 2), _anchors(8, 6)])


class Detection(NamedTuple):
    crop: Crop  # for the landmark network
    score: float


def detect_faces(image: np.ndarray, crop: Crop) -> list[Detection]:
    """Return the faces in a crop of (H, W, 3) uint8 sRGB, the surest first."""
    boxes, logits = network(MODEL)(crop.sample(image, SIDE) * 2 - 1)
    scores = expit(logits)
    likely = np.flatnonzero(scores > LEAST_SCORE)
    likely = likely[np.argsort(-scores[likely], kind="stable")]
    # Per anchor: the box's centre and size, then the right eye, the left eye and four more points.
    pairs = boxes.reshape(-1, 8, 2)[likely].astype(float) / SIDE
    pairs[:, 0] += ANCHORS[likely]
    scores, detections = scores[likely], []
    while len(pairs):
        same = np.linalg.norm(pairs[:, 0] - pairs[0, 0], axis=1) <= abs(pairs[0, 1, 0]) / 2
        centre, extent, right_eye, left_eye, *_ = np.average(pairs[same], axis=0, weights=scores[same])
        x, y = crop.to_picture(centre)
        angle = crop.angle + math.atan2(*(left_eye - right_eye)[::-1])
        detections.append(Detection(Crop(x, y, MARGIN * crop.size * extent.max(), angle), float(scores[0])))
        pairs, scores = pairs[~same], scores[~same]
    return detections
