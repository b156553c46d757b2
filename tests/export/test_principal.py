import numpy as np

from facepack.export.principal import principal_shapes


def test_chunks_give_nearly_what_one_svd_gives():
    random = np.random.default_rng(0)
    rows = (random.normal(size=(600, 150)) * 0.95 ** np.arange(150)) @ random.normal(size=(150, 400))
    tail = np.cumsum(np.linalg.svd(rows, compute_uv=False)[::-1] ** 2)[::-1]
    shapes = principal_shapes(np.split(rows.astype(np.float32), 12), 40, tail[30] * 1.02)
    assert len(shapes) == 30
    np.testing.assert_allclose(shapes @ shapes.T, np.eye(30), atol=1e-5)
    assert ((rows - rows @ shapes.T @ shapes) ** 2).sum() <= tail[30] * 1.02


def test_a_take_that_holds_still_has_no_shapes():
    assert principal_shapes([np.zeros((5, 12), np.float32)], 200, 0).shape == (0, 12)
