import numpy as np

from facepack.animate.solve_weights import solve_weights
from facepack.performance import Rig, RigVertices, VertexArray
from facepack.progress import Progress
from tests.takes import grid, rigged


def solved(given, frames, rig=None):
    usable = np.arange(len(frames[0]))
    return solve_weights(rig or given.rig, VertexArray(frames), given.times, usable, Progress())


def test_noise_head_motion_and_a_bulge_over_a_shape_leave_the_weights_true_and_steady():
    given = rigged(90, 40)
    frames = given.vertices.read(0, 90) + np.random.default_rng(0).normal(0, 0.0002, (90, 1604, 3))
    bulge = (1 - ((grid(40)[0] - (0.55, 0.3)) ** 2).sum(axis=1) / 0.12**2).clip(0)
    frames[30:70, :1600] += 0.008 * bulge[:, None] * (0, -1, 0.5)
    found = solved(given, frames)
    assert np.abs(found.weights - given.weights).max() < 0.02
    np.testing.assert_allclose(found.poses, given.poses, atol=2e-3)
    shakes = [np.linalg.norm(np.diff(weights, 2, axis=0)) for weights in (found.weights, given.weights)]
    assert shakes[0] < 1.05 * shakes[1]


def test_weights_stay_within_bounds_and_empty_or_repeated_shapes_do_no_harm():
    given = rigged(4, 20)
    weights = np.array([[1.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 0], [0, 0, 1]])
    frames = RigVertices(given.rig, weights, given.poses).read(0, 4)
    offsets = given.rig.offsets
    found = solved(
        given, frames, Rig(given.rig.neutral, np.concatenate([offsets, 0 * offsets[:1], offsets[2:]]))
    )
    np.testing.assert_allclose(found.weights[:, :2], weights[:, :2].clip(0, 1), atol=0.03)
    np.testing.assert_allclose(found.weights[:, 2:].sum(axis=1), weights[:, 2], atol=0.03)
    assert not found.weights[:, 3].any()
