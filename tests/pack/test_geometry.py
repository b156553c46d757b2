from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from facepack.errors import SessionError, SettingError
from facepack.options import PackOptions
from facepack.pack import geometry
from facepack.performance import Part, Slot, Topology
from facepack.synthetic.mask import talking_mask
from facepack.synthetic.motion import Moved, head_motion
from facepack_formats import limits
from facepack_formats.info import describe
from tests.takes import GREY, distances_mm, grid, packed, ripples, take, triangles


def awkward_takes():
    random = np.random.default_rng(0)
    frames, faces = ripples(40, 14)
    spike = frames.copy()
    spike[17, 60] += 0.05
    turns = Rotation.from_euler("y", np.linspace(0, 720, 40)[:, None], degrees=True).as_matrix()
    fan = np.column_stack([np.zeros(3000, int), np.arange(1, 3001), np.arange(2, 3002)])
    return {
        "smooth": (frames, faces),
        "one frame": (frames[:1], faces),
        "two frames": (frames[::39], faces),
        "never moves": (frames[:1].repeat(9, axis=0), faces),
        "pure noise": (random.normal(0, 0.05, frames.shape), faces),
        "more frames than freedoms": (random.normal(0, 0.05, (300, 3, 3)), [[0, 1, 2]]),
        "one spike": (spike, faces),
        "random triangles": (frames, random.integers(196, size=(500, 3))),
        "unused vertices": (frames, faces[:10]),
        "unwelded": (frames[:, faces.ravel()], np.arange(faces.size).reshape(-1, 3)),
        "a huge fan": (random.normal(0, 0.05, (3, 3002, 3)), fan),
        "one point": (np.zeros((5, 4, 3)), [[0, 1, 2]]),
        "a line": (frames * (1, 0, 0), faces),
        "far away": (frames + np.array([5, -3, 1]), faces),
        "spinning": (frames @ turns, faces),
        "mirrored half way": (frames * np.linspace(1, -1, 40)[:, None, None], faces),
    }


@pytest.mark.parametrize("bounds", [(0.1, None), (0.01, None), (2, None), (0.1, 0.12), (0.5, 0.05)])
@pytest.mark.parametrize("name", awkward_takes())
def test_both_bounds_hold_and_the_stored_error_is_true(tmp_path, name, bounds):
    frames, faces = awkward_takes()[name]
    options = PackOptions(*bounds)
    head = packed(take(frames, faces), tmp_path, options)
    distances = distances_mm(head, frames)
    rms = np.sqrt((distances**2).mean())

    assert rms <= options.error_mm
    assert distances.max() <= options.worst_mm
    assert triangles(head.faces) == triangles(faces)
    measured = rms, np.quantile(distances, 0.99, method="inverted_cdf"), distances.max()
    assert (head.error.rms_mm, head.error.p99_mm, head.error.max_mm) == pytest.approx(measured, 0.01, 2e-4)


def test_the_allowed_error_is_spent_and_buys_bytes(tmp_path):
    frames, faces = ripples(60, 40)
    heads = [packed(take(frames, faces), tmp_path, PackOptions(error)) for error in (0.02, 0.1, 0.5)]
    assert [head.error.rms_mm for head in heads] == pytest.approx([0.02, 0.1, 0.5], rel=0.03)
    assert heads[0].file_bytes > heads[1].file_bytes > heads[2].file_bytes
    assert heads[1].file_bytes < frames.nbytes / 200


def test_head_motion_costs_no_components(tmp_path):
    mask = replace(talking_mask(frames=90, grid=48), slots=GREY)
    poses = head_motion(mask.times * 3)
    moved = replace(mask, vertices=Moved(mask.vertices, poses, np.zeros(3)))
    before, after = describe(packed(mask, tmp_path)), describe(head := packed(moved, tmp_path))
    assert after["components"] == before["components"]
    assert after["stream_bytes"]["BASE"] < 1.1 * before["stream_bytes"]["BASE"]
    skull = head.rest[:, 2] < -0.03
    pose = head.pose(50)
    np.testing.assert_allclose(
        head.rest[skull] @ pose[:3, :3].T + pose[:3, 3], head.vertices(50)[skull], atol=4e-4
    )


def test_a_changing_take_gets_several_spans_that_seek_in_any_order(tmp_path, monkeypatch):
    monkeypatch.setattr(geometry, "SPAN_VECTORS", 100 * 40)
    frames, faces = ripples(150, 10)
    frames += (
        np.random.default_rng(0).normal(0, 0.001, frames.shape) + np.arange(150)[:, None, None] // 50 * 0.01
    )
    head = packed(take(frames, faces, fps=10), tmp_path)
    assert len(describe(head)["components"]) > 2
    assert np.sqrt((distances_mm(head, frames) ** 2).mean()) <= 0.1
    for frame in np.random.default_rng(1).integers(150, size=30):
        assert np.abs(head.vertices(frame) - frames[frame]).max() <= 0.001


def test_parts_keep_their_faces_and_corners_their_uvs(tmp_path):
    frames, faces = ripples(3, 10)
    face_parts = np.arange(len(faces)) % 2 * 2
    uvs, uv_faces = np.concatenate([grid(10)[0], grid(10)[0] + 3]), faces + 50 * face_parts[:, None]
    performance = take(
        frames,
        faces,
        topology=Topology(100, faces, face_parts, uvs, uv_faces),
        parts=(Part("skin", 0), Part("empty", 0), Part("teeth", 1, "rig")),
        slots=(*GREY, Slot("white", (250, 250, 240))),
    )
    head = packed(performance, tmp_path)
    assert [(part.name, part.slot, part.shown) for part in head.parts] == [
        ("skin", 0, "both"),
        ("teeth", 1, "rig"),
    ]
    for part, offset, given in zip(head.parts, (0, 3), (faces[::2], faces[1::2]), strict=True):
        assert triangles(head.faces[part.faces]) == triangles(given)
        expected = grid(10)[0][head.faces[part.faces]] + offset
        np.testing.assert_allclose(head.uvs[head.uv_faces[part.faces]], expected, atol=0.5 / 1024)
    assert head.texture(0, slot=1).tolist() == [[[250, 250, 240]]]


def test_a_nan_and_a_bound_below_float_precision_are_named(tmp_path):
    frames, faces = ripples(90)
    with pytest.raises(SettingError, match="32-bit"):
        packed(take(frames + 1000, faces), tmp_path)
    frames[46, 3, 1] = np.nan
    with pytest.raises(SessionError, match="Frame 46"):
        packed(take(frames, faces), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_mesh_that_packs_into_almost_nothing_still_opens(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MESH_PER_BYTE", 2)
    points, faces = grid(30)
    head = packed(take(np.zeros((1, len(points), 3)), faces), tmp_path)
    assert "fill" in describe(head)["stream_bytes"]
    assert len(head.faces) == len(faces)


def test_split_vertices_never_crack_and_touching_ones_still_part(tmp_path):
    frames, faces = ripples(200, 10)
    frames = frames[:, faces.ravel()]
    frames[150:, 1] += 0.005  # equal to another corner for the first segments
    frames[40, faces.ravel() == 55] += 0.02
    head = packed(take(frames, np.arange(faces.size).reshape(-1, 3)), tmp_path)
    assert distances_mm(head, frames).max() <= 1
    for frame in (0, 40, 199):
        assert len(np.unique(head.vertices(frame), axis=0)) <= 101
