"""Exported folders of meshes."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh

import facepack
from facepack.export.write import export_head
from facepack.performance import Part
from facepack_formats import FacepackError, load
from tests.export.heads import golden, replayed
from tests.takes import Counter, packed, textured, triangles

each_format = pytest.mark.parametrize("meshes", ["obj", "ply"])


def rebuilt(source, folder, meshes):
    export_head(source, folder / "frames", meshes=meshes)
    return facepack.build(folder / "frames", folder / "again.fpk", error_mm=0.002, graph=False, jobs=1)


def corners(head, frame):
    """Each replayed corner's vertex, with its UV and the mean colour of its texture, in sorted order."""
    rows = []
    for part in (part for part in head.parts if part.shown != "rig"):
        vertices = head.faces[part.faces].ravel()
        uvs = (
            np.zeros((len(vertices), 2)) if head.uvs is None else head.uvs[head.uv_faces[part.faces].ravel()]
        )
        colour = head.texture(frame, part.slot).mean(axis=(0, 1)) / 255
        rows += [(vertex, *uv, *colour) for vertex, uv in zip(vertices, uvs, strict=True)]
    return np.array(sorted(rows, key=lambda row: (row[0], round(row[1]))))


@each_format
@pytest.mark.parametrize("name", ["h264", "turning", "rigged", "tangle"])
def test_building_from_it_gives_the_same_head(tmp_path, name, meshes):
    head, again = load(golden(name)), rebuilt(golden(name), tmp_path, meshes)
    assert triangles(again.faces) == triangles(replayed(head, head.faces))
    assert again.duration == pytest.approx(head.duration)
    times = np.loadtxt(tmp_path / "frames" / "times.txt") if name == "tangle" else again.times
    np.testing.assert_allclose(times, head.times, atol=1e-6)
    for frame in range(head.frame_count):
        assert np.linalg.norm(again.vertices(frame) - head.vertices(frame), axis=1).max() < 0.021e-3
        if head.slots[0].kind == "video":
            assert Counter().frame_of(again.texture(frame)) == frame
    columns = slice(None) if head.uvs is not None else [0, 3, 4, 5]  # vertex colours get UVs of their own
    np.testing.assert_allclose(corners(again, 2)[:, columns], corners(head, 2)[:, columns], atol=0.01)
    if head.audio:
        assert np.corrcoef(head.audio.read(0, 20000).ravel(), again.audio.read(0, 20000).ravel())[0, 1] > 0.98


@each_format
def test_trimesh_reads_a_frame(tmp_path, meshes):
    head = load(golden("h264"))
    export_head(head.path, tmp_path, meshes=meshes)
    mesh = trimesh.load(tmp_path / f"frame_00007.{meshes}", process=False)
    np.testing.assert_allclose(mesh.triangles, head.vertices(7)[head.faces], atol=1e-7)
    assert np.array_equal(mesh.visual.material.image, head.texture(7))


def test_names_stay_text_and_inside(tmp_path):
    given = textured(Counter(), 2, 4)
    evil = "../../x\nmap_Kd /etc/hostname\nv 9 9 9"
    head = packed(
        replace(given, parts=(Part(evil, 0),), slots=(replace(given.slots[0], name=evil),)), tmp_path
    )
    assert rebuilt(head.path, tmp_path, "obj").vertex_count == head.vertex_count
    assert {path.name for path in tmp_path.iterdir()} == {"head.fpk", "again.fpk", "frames"}


def test_it_replaces_an_earlier_export_and_nothing_else(tmp_path):
    export_head(golden("h264"), tmp_path)
    export_head(golden("still"), tmp_path, meshes="ply")
    assert {path.name for path in tmp_path.iterdir()} == {"frame_00000.ply", "session.toml"}
    (tmp_path / "session.toml").write_text("fps = 24")  # now it is somebody's capture
    with pytest.raises(FacepackError, match="which no export wrote"):
        export_head(golden("h264"), tmp_path)
    assert (tmp_path / "session.toml").read_text() == "fps = 24"
