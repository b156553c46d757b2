import numpy as np
import pytest
import trimesh

from facepack.geometry.mesh import area_vectors, boundary_loops, edges, vertex_components, vertex_normals


def test_a_sphere():
    sphere = trimesh.creation.icosphere(3)
    vertices, faces = np.array(sphere.vertices), np.array(sphere.faces)
    assert vertex_normals(vertices, faces) == pytest.approx(vertices, abs=0.02)
    assert np.linalg.norm(area_vectors(vertices, faces), axis=1).sum() == pytest.approx(4 * np.pi, rel=0.01)
    assert len(vertices) - len(edges(faces)) + len(faces) == 2
    assert boundary_loops(faces) == []


def test_a_square_a_triangle_and_an_unused_vertex():
    faces = np.array([[4, 5, 6], [0, 1, 2], [0, 2, 3]])
    assert [loop.tolist() for loop in boundary_loops(faces)] == [[0, 1, 2, 3], [4, 5, 6]]
    assert vertex_components(faces, 8).tolist() == [0, 0, 0, 0, 1, 1, 1, 2]
    assert not vertex_normals(np.random.default_rng(0).random((8, 3)), faces)[7].any()
