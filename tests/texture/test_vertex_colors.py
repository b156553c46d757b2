import numpy as np

from facepack.texture.vertex_colors import ColourBaker


def test_colours_blend_linearly_between_vertices():
    faces, uvs = np.array([[0, 1, 2], [0, 2, 3]]), np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
    colours = np.array([[0, 0, 7], [64, 0, 7], [64, 64, 7], [0, 64, 7]], np.uint8)
    image = ColourBaker(faces, uvs[faces], 32, colours).bake(colours)
    assert image.dtype == np.uint8
    assert image[3, 10].tolist() == [21, 7, 7]


def test_a_chart_smaller_than_a_texel_keeps_its_colour():
    uvs = np.array([[[0, 0], [0.5, 0], [0, 0.5]], [[0.9, 0.9], [0.901, 0.9], [0.9, 0.901]]])
    colours = np.repeat([[0, 0, 0], [9, 99, 199]], 3, axis=0)
    image = ColourBaker(np.arange(6).reshape(2, 3), uvs, 16, colours).bake(colours)
    assert image[14, 14].tolist() == [9, 99, 199]
