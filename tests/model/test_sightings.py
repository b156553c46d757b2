import numpy as np

from facepack.geometry.camera import Camera
from facepack.model.sightings import POSE, Placement, Sightings, refit


def test_a_pose_and_weights_are_found_despite_wild_points():
    random = np.random.default_rng(0)
    points, shapes = random.normal(0, 0.05, (300, 3)), random.normal(0, 0.005, (300, 3, 52)).astype("f4")
    weights = np.where(np.arange(52) % 5, 0, random.uniform(0.2, 1, 52))
    truth = Camera.look_at((0.1, 0.05, 0.6), (0, 0, 0), 640, 480, 900)
    targets = truth.project(points + shapes @ weights)
    targets[:15, :2] += 60
    seen = Sightings(np.arange(300), targets, np.tile(np.diag([2.0, 2, 0]), (300, 1, 1)))
    start = Placement(Camera.look_at((0, 0, 0.7), (0, 0, 0), 640, 480, 900), np.zeros(52))
    found = refit(points, shapes, start, seen, np.ones(POSE + 52, bool), steps=25)
    np.testing.assert_allclose(found.camera.position, truth.position, atol=1e-3)
    np.testing.assert_allclose(found.weights, weights, atol=0.02)
