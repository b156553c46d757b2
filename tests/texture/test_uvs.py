import numpy as np

from facepack.texture.uvs import can_bake_into, index_uvs, overlapping_faces

FACES = np.array([[0, 1, 2], [0, 2, 3]])
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)[FACES]


def test_only_a_seam_splits_a_vertex():
    assert np.array_equal(index_uvs(FACES, SQUARE)[1], FACES)
    torn = SQUARE.copy()
    torn[1, 0] = 0, 0.5
    uvs, uv_faces = index_uvs(FACES, torn)
    assert len(uvs) == 5
    assert np.array_equal(uvs[uv_faces], torn)


def test_sharing_an_edge_is_not_overlapping():
    assert overlapping_faces(SQUARE).tolist() == []
    assert overlapping_faces(np.vstack([SQUARE, SQUARE[1:] / 2])).tolist() == [1, 2]


def test_baking_needs_one_tile_with_room():
    assert [can_bake_into(uvs) for uvs in (SQUARE, SQUARE * 2, SQUARE * 0)] == [True, False, False]
