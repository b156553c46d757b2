from dataclasses import replace

import numpy as np
import pytest

from benchmarks.second_view import carry_camera, seen_points
from facepack.geometry.camera import Camera

FIRST = Camera.look_at((0, 0, 0.7), (0, 0, 0), 720, 720, 1500)
SECOND = Camera.look_at((0.35, 0, 0.6), (0, 0, 0), 720, 720, 1500)
FACE = np.random.default_rng(0).normal(0, 0.04, (50, 3)) + np.array([0.01, 0, 0.05])


def middle(camera, points):
    return camera.camera_from_world[:3] @ np.append(points.mean(axis=0), 1)


def miss_px(built, built_first):
    carried = carry_camera(SECOND, FIRST, middle(FIRST, FACE), built_first, middle(built_first, built))
    return np.abs(carried.project(built) - SECOND.project(FACE))[:, :2].max()


def test_a_right_shape_matches_in_any_world_and_a_flat_one_does_not():
    world_from_built = Camera.look_at((1, 2, 3), (0, 1, 0), 1, 1, 1).camera_from_world
    built = (1.2 * FACE - world_from_built[:3, 3]) @ world_from_built[:3, :3]
    larger = Camera.look_at((0, 0, 1.2 * 0.7), (0, 0, 0), 720, 720, 1500)
    assert (
        miss_px(built, replace(larger, camera_from_world=larger.camera_from_world @ world_from_built)) < 1e-6
    )

    flat = FIRST.project(FACE)
    flat[:, 2] = flat[:, 2].mean()
    assert miss_px(FIRST.unproject(flat), FIRST) > 30


def test_a_right_shape_matches_under_a_longer_lens_from_farther_away():
    distance = middle(FIRST, FACE)[2]
    assert miss_px(FACE, Camera.look_at((0, 0, 0.7 + distance), (0, 0, 0), 720, 720, 3000)) < 1e-6


def test_points_are_seen_through_the_centres_of_pixels():
    mask = np.zeros((720, 720), bool)
    mask[359:361, 509:511] = True
    assert seen_points(FIRST, np.full(mask.shape, 2.0), mask).mean(axis=0) == pytest.approx([0.2, 0, 2])
