import numpy as np
import pytest

from facepack_player.mesh import RenderMesh
from facepack_player.normals import smoothing_twins, vertex_normals
from tests.player import scenes

SIDES = 24


def cylinder(columns):
    """Three rings. With one column more than it has sides, the last column repeats the first."""
    angles = 2 * np.pi * (np.arange(columns) % SIDES) / SIDES
    points = [(0.1 * np.sin(angle), y, 0.1 * np.cos(angle)) for y in (0, 0.1, 0.2) for angle in angles]
    faces = []
    for ring in (0, columns):
        for side in range(SIDES):
            a, b = ring + side, ring + (side + 1) % columns
            faces += [(a, b, b + columns), (a, b + columns, a + columns)]
    return np.array(points, np.float32), np.array(faces, np.int32)


def test_both_sides_of_a_uv_seam_share_position_and_normal_in_every_frame(make_head):
    points, faces = cylinder(SIDES)
    uvs = np.array([(u, v) for v in (1, 0.5, 0) for u in np.linspace(0, 1, SIDES + 1)], np.float32)
    frames = [points * (1 + 0.1 * frame, 1, 1) for frame in range(4)]
    head = make_head(frames, faces, scenes.four_colours(), uvs, cylinder(SIDES + 1)[1])
    mesh = RenderMesh(head)
    assert (head.vertex_count, len(mesh.sources)) == (3 * SIDES, 3 * (SIDES + 1))

    seam = np.flatnonzero(mesh.sources == SIDES)
    assert sorted(mesh.uvs[seam, 0]) == pytest.approx([0, 1], abs=0.01)
    for frame in range(4):
        positions, normals = mesh.positions(head.vertices(frame)), mesh.normals(head.vertices(frame))
        assert np.array_equal(*positions[seam])
        assert np.array_equal(*normals[seam])
        assert normals[seam[0]] == pytest.approx([0, 0, 1], abs=0.02)


def test_a_seam_made_of_repeated_vertices_is_smooth_too():
    points, faces = cylinder(SIDES + 1)
    twins = smoothing_twins(points, faces)
    normals = vertex_normals(points, twins[faces])[twins]
    assert normals[[SIDES + 1, 2 * SIDES + 1]] == pytest.approx(np.array([[0, 0, 1]] * 2), abs=1e-5)


def test_back_to_back_surfaces_keep_their_own_normals():
    points = np.vstack([scenes.quad(), scenes.quad()]).astype(np.float32)
    faces = np.vstack([scenes.QUAD_FACES, scenes.QUAD_FACES[:, ::-1] + 4]).astype(np.int32)
    assert smoothing_twins(points, faces).tolist() == list(range(8))


def test_faces_without_area_give_no_nan():
    assert not vertex_normals(np.zeros((4, 3), np.float32), np.array([[0, 1, 2]], np.int32)).any()
