import numpy as np
import pytest
from scipy.optimize import lsq_linear

from facepack.geometry.bounded import bounded_minimum


@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_scipy_from_any_start(seed):
    random = np.random.default_rng(seed)
    design = random.normal(size=(40, 12)) + 3 * random.normal(size=(40, 1))
    target = design @ random.uniform(-0.5, 1.5, 12)
    found = bounded_minimum(design.T @ design, design.T @ target, random.uniform(-1, 2, 12).clip(0, 1))
    np.testing.assert_allclose(found, lsq_linear(design, target, (0, 1), "bvls").x, atol=1e-6)
