import numpy as np
import pytest

from facepack.texture.padding import Padding


@pytest.mark.parametrize("shape", [(64, 64), (37, 90), (2, 2)])
def test_one_texel_colours_the_whole_image(shape):
    covered, image = np.zeros(shape, bool), np.full((*shape, 3), 255.0)
    covered[1, 1], image[1, 1] = True, (10, 20, 30)
    assert np.abs(Padding(covered).fill(image) - (10, 20, 30)).max() < 0.01


def test_the_fill_between_two_charts_is_smooth():
    covered, image = np.zeros((64, 64), bool), np.zeros((64, 64, 3))
    covered[:, :8] = covered[:, -8:] = True
    image[:, -8:] = 200
    filled = Padding(covered).fill(image)
    assert np.array_equal(filled[covered], image[covered])
    assert np.abs(np.diff(filled, axis=1)).max() < 15


def test_only_texels_near_a_chart_follow_the_frame():
    covered = np.zeros((128, 128), bool)
    covered[:, :32] = True
    filled = Padding(covered, steady=np.full((128, 128, 3), 100)).fill(np.full((128, 128, 3), 150))
    assert np.abs(filled[:, :33] - 150).max() < 2
    assert np.abs(filled[:, 72:] - 100).max() < 0.01
