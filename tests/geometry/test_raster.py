import numpy as np
import pytest
from scipy.spatial import Delaunay

from facepack.geometry.raster import interpolate, rasterise

SQUARE = np.array([[0, 1, 2], [0, 2, 3]])


def corners(left, top, right, bottom):
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]], float)


@pytest.mark.parametrize("faces", [SQUARE, SQUARE[:, ::-1]])
def test_covers_the_pixels_whose_centres_are_inside(faces):
    pixels = corners(1.6, 1.4, 5.4, 3.6)
    raster = rasterise(pixels, faces, (8, 6))
    expected = np.zeros((6, 8), bool)
    expected[1:4, 2:5] = True
    assert np.array_equal(raster.covered, expected)
    image = interpolate(raster, faces, pixels, background=-1)
    assert image[2, 3] == pytest.approx([3.5, 2.5])
    assert image[0, 0].tolist() == [-1, -1]


def test_no_pixel_falls_between_triangles():
    on_centres = np.random.default_rng(0).integers(0, 64, (300, 2)) + 0.5
    pixels = np.vstack([corners(0, 0, 64, 64), on_centres])
    assert rasterise(pixels, Delaunay(pixels).simplices, (64, 64)).covered.all()


@pytest.mark.parametrize("depths", [(1, 2), (2, 1)])
def test_the_nearer_face_wins(depths):
    pixels = np.vstack([corners(0, 0, 4, 4)] * 2)
    raster = rasterise(pixels, np.vstack([SQUARE, SQUARE + 4]), (4, 4), np.repeat(depths, 4))
    assert (raster.face // 2 == np.argmin(depths)).all()
    assert raster.depth == pytest.approx(1)


def test_interpolated_points_project_onto_their_own_pixels():
    points = np.array([[-1, -1, 1], [5, -5, 5], [5, 5, 5], [-1, 1, 1]], float)
    raster = rasterise(16 + 16 * points[:, :2] / points[:, 2:], SQUARE, (32, 32), points[:, 2])
    seen = interpolate(raster, SQUARE, points)
    centres = np.stack(np.meshgrid(np.arange(32), np.arange(32)), axis=2) + 0.5
    assert 16 + 16 * seen[..., :2] / seen[..., 2:] == pytest.approx(centres, abs=1e-4)
    assert raster.depth == pytest.approx(interpolate(raster, SQUARE, points[:, 2]), abs=1e-5)


def test_wild_vertices_are_clipped_or_left_out():
    assert rasterise(corners(-1e30, -1e30, 1e30, 1e30), SQUARE, (4, 4)).covered.all()
    assert not rasterise(corners(np.nan, 0, 4, 4), SQUARE, (4, 4)).covered.any()
    assert not rasterise(corners(0, 0, 4, 4), SQUARE, (4, 4), np.array([-1, 1, 1, 1])).covered.any()


def test_an_index_out_of_range_is_refused():
    with pytest.raises(IndexError):
        rasterise(corners(0, 0, 4, 4), SQUARE + 1, (4, 4))
