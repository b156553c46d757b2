import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial import Delaunay

from facepack_formats.connectivity import decode_connectivity, encode_connectivity
from facepack_formats.corrections import Corrections, decode_corrections, encode_corrections
from facepack_formats.field import Field, decode_field, encode_field
from facepack_formats.hierarchy import build_hierarchy
from facepack_formats.order import decode_order, encode_order
from facepack_formats.rest import decode_rest, encode_rest
from facepack_formats.seams import decode_seams, encode_seams, per_uv
from facepack_formats.times import decode_times, encode_times
from facepack_formats.tracks import decode_tracks, encode_tracks
from facepack_formats.wavelet import analyse, synthesise
from tests.takes import grid, triangles


@st.composite
def meshes(draw):
    """Any triangles at all, often mixed into a surface with holes."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    count = draw(st.integers(1, 60))
    faces = random.integers(count, size=(draw(st.integers(1, 60)), 3))
    if count > 3 and draw(st.booleans()):
        surface = Delaunay(random.random((count, 2))).simplices
        faces = np.concatenate([surface[random.random(len(surface)) < 0.9], faces[:3]])
    reach = draw(st.sampled_from([0, 3, 1000, 2**23]))
    return faces, random.integers(-reach, reach + 1, (count, 3)), random


@given(meshes())
def test_any_mesh_keeps_its_triangles_parts_order_and_points(mesh):
    faces, points, random = mesh
    cuts = np.unique([0, *random.integers(len(faces), size=2), len(faces)])
    stream, walk, numbers, corners = encode_connectivity(faces, np.diff(cuts), len(points))
    found = decode_connectivity(stream, np.diff(cuts), len(points))
    found_numbers = decode_order(encode_order(numbers, walk.faces), found.faces, len(points))
    found_faces = np.argsort(found_numbers)[found.faces]

    for part in map(slice, cuts[:-1], cuts[1:]):
        assert triangles(found_faces[part]) == triangles(faces[part])
    assert np.array_equal(faces.ravel()[corners], found_faces)
    assert np.array_equal(decode_rest(encode_rest(points[np.argsort(numbers)], walk), found)[numbers], points)


@given(meshes())
def test_corners_keep_their_uvs(mesh):
    faces, points, random = mesh
    labels = random.integers(random.integers(1, 14), size=faces.shape)
    stream, uv_faces = encode_seams(faces, labels, len(points))
    assert np.array_equal(decode_seams(stream, faces, len(points)), uv_faces)
    assert np.array_equal(per_uv(uv_faces, labels)[uv_faces], labels)
    assert np.array_equal(per_uv(uv_faces, faces)[uv_faces], faces)


@given(meshes(), st.sampled_from([2, 3]), st.sampled_from([1, 5, 2**28]))
def test_the_wavelet_inverts_and_its_details_survive(mesh, axes, reach):
    faces, points, random = mesh
    hierarchy = build_hierarchy(faces, points)
    assert sorted(hierarchy.order) == list(range(len(points)))
    values = random.normal(size=(len(points), axes, 4))
    np.testing.assert_allclose(synthesise(hierarchy, analyse(hierarchy, values)), values, atol=1e-3)

    details = random.integers(-reach, reach + 1, values.shape) * (random.random(values.shape) < 0.4)
    stream = encode_field(Field(details, np.ones(4)), hierarchy)
    assert np.array_equal(decode_field(stream, hierarchy, axes, 4).details, details)


@given(
    arrays(np.int64, st.tuples(st.integers(1, 9), st.just(3)), elements=st.integers(-(2**26), 2**26)),
    arrays(np.int8, (3, 2), elements=st.integers(-48, 48)),
)
def test_tracks_survive(values, predictors):
    assert np.array_equal(decode_tracks(encode_tracks(values, predictors), len(values), predictors), values)


@given(arrays(bool, (6, 30)))
def test_corrections_survive(marked):
    frames, vertices = np.nonzero(marked)
    rows = np.column_stack([vertices, np.random.default_rng(0).integers(-9, 9, (len(frames), 3))])
    starts = np.searchsorted(frames, np.arange(7))
    found = decode_corrections(encode_corrections(Corrections(starts, rows)), 6, 30)
    assert np.array_equal(found.starts, starts)
    assert np.array_equal(found.rows, rows)


def test_ntsc_times_are_exact_and_take_a_few_bytes():
    times = np.arange(100_001) * 1001 / 30000
    stream, timescale = encode_times(times[:-1], times[-1])
    assert (len(stream), timescale) == (5, 30000)
    assert np.array_equal(decode_times(stream, 100_000, timescale), times)


def test_a_regular_grid_costs_under_half_a_bit_a_vertex():
    points, faces = grid(100)
    stream, walk, numbers, _ = encode_connectivity(faces, np.array([len(faces)]), len(points))
    assert 8 * (len(stream) + len(encode_order(numbers, walk.faces))) < 0.5 * len(points)


def test_a_stream_longer_than_the_first_buffer_survives():
    values = np.random.default_rng(0).integers(-(2**26), 2**26, (1000, 400))
    predictors = np.zeros((400, 2), np.int8)
    stream = encode_tracks(values, predictors)
    assert len(stream) > 2**20
    assert np.array_equal(decode_tracks(stream, 1000, predictors), values)
