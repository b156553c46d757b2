import numpy as np
import pytest

from facepack.track.steady import calm, fuse


@pytest.mark.parametrize("order", [1, 2])
def test_fusing_is_weighted_least_squares(order):
    random = np.random.default_rng(0)
    values, changes = random.normal(size=(9, 3)), random.normal(size=(9 - order, 3))
    trust, firmness = random.uniform(1, 9, values.shape), random.uniform(0, 50, changes.shape)
    system = np.vstack([np.eye(9), np.diff(np.eye(9), order, axis=0)])
    roots, wanted = np.sqrt(np.vstack([trust, firmness])), np.vstack([values, changes])
    expected = [
        np.linalg.lstsq(system * r[:, None], w * r)[0] for r, w in zip(roots.T, wanted.T, strict=True)
    ]
    np.testing.assert_allclose(fuse(values, changes, firmness, trust, order).T, expected, atol=1e-9)


def test_jitter_goes_and_a_short_pulse_stays_whole():
    truth = np.zeros((60, 1, 1))
    truth[30:33] = 1
    calmed = calm(truth + np.random.default_rng(0).normal(0, 0.01, truth.shape), frames=4, jitter=0.04)
    assert np.diff(calmed[:29], axis=0).std() < 0.003
    assert np.abs(calmed - truth).max() < 0.02


def test_one_frame_is_left_alone():
    assert calm(np.ones((1, 2, 3)), 4, 0.1, order=2).tolist() == np.ones((1, 2, 3)).tolist()
