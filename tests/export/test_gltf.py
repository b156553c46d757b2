"""Exported GLBs, as Khronos's validator, three.js and trimesh read them."""

import io
import json
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy.spatial import KDTree

from benchmarks.needs import Missing, node_with
from facepack.export.write import export_head
from facepack.performance import Clip
from facepack.synthetic.mask import talking_mask
from facepack_formats import load
from facepack_formats.graph import read_graph
from tests.conftest import unavailable
from tests.export.heads import each_head, golden
from tests.formats.test_validator import errors_in
from tests.takes import packed, rigged, ripples, take


def played(path, moments):
    try:
        node = node_with("three")
    except Missing as missing:
        unavailable(str(missing))
    command = [node, Path(__file__).with_name("play.mjs"), path, json.dumps(moments)]
    return json.loads(subprocess.check_output(command, timeout=120))


def distances_mm(head, path, scene="performance", ending="", truth=None):
    """For each frame of each clip and each vertex, from three.js's playback to the truth."""
    frames = [(clip, clip.start + offset) for clip in head.clips for offset in range(clip.frames)]
    moments = [
        (scene, clip.name + ending, head.times[frame] - head.times[clip.start]) for clip, frame in frames
    ]
    rows = []
    for (clip, frame), moment in zip(frames, played(path, moments), strict=True):
        end = [*head.times, head.duration][clip.start + clip.frames]
        assert moment["duration"] == pytest.approx(end - head.times[clip.start])
        sources, once = np.unique(moment["sources"], return_index=True)
        offsets = np.array(moment["vertices"])[once] - (truth or head.vertices)(frame)[sources]
        rows.append(1000 * np.linalg.norm(offsets, axis=1))
    return np.array(rows)


class Document:
    def __init__(self, path):
        data = path.read_bytes()
        end = 20 + int.from_bytes(data[12:16], "little")
        self.json, self._binary = json.loads(data[20:end]), data[end + 8 :]
        assert len(self._binary) == self.json["buffers"][0]["byteLength"]  # there is no third chunk

    def view(self, index):
        view = self.json["bufferViews"][index]
        return self._binary[view["byteOffset"] :][: view["byteLength"]]

    def floats(self, index):
        accessor = self.json["accessors"][index]
        return np.frombuffer(self.view(accessor["bufferView"]), "<f4").reshape(accessor["count"], -1)


@pytest.fixture(scope="module")
def mask(tmp_path_factory):
    return packed(talking_mask(frames=40, grid=32, texture_size=64), tmp_path_factory.mktemp("mask"))


@each_head
def test_it_is_valid_and_three_plays_it_to_the_same_vertices(name, tmp_path):
    head, path = load(golden(name)), tmp_path / "head.glb"
    export_head(head.path, path, error_mm=0, content="both" if head.has_rig else None)
    assert errors_in(path) == []
    assert distances_mm(head, path).max() < 0.001
    document = Document(path)
    assert not {"extensionsUsed", "extensionsRequired"} & set(document.json)
    for animation in document.json["animations"]:
        for sampler in animation["samplers"][2:]:
            assert (
                0 <= document.floats(sampler["output"]).min() <= document.floats(sampler["output"]).max() <= 1
            )


@pytest.mark.parametrize("options", [{}, {"shapes": 2}, {"error_mm": 0.3}])
def test_the_error_that_it_reports_is_the_one_that_three_shows(mask, tmp_path, options):
    found = export_head(mask.path, path := tmp_path / "head.glb", **options).fidelity["performance"]
    distances = distances_mm(mask, path)
    assert errors_in(path) == []
    assert found.error.rms_mm == pytest.approx(np.sqrt((distances**2).mean()), rel=0.01, abs=1e-4)
    assert found.error.max_mm == pytest.approx(distances.max(), rel=0.01, abs=1e-4)
    assert found.shapes == 2 if "shapes" in options else found.error.rms_mm <= options.get("error_mm", 0.02)


def test_no_more_than_200_shapes_are_written(tmp_path):
    frames, faces = ripples(300, 10)
    head = packed(take(frames + np.random.default_rng(0).normal(0, 0.001, frames.shape), faces), tmp_path)
    found = export_head(head.path, tmp_path / "head.glb").fidelity["performance"]
    assert len(Document(tmp_path / "head.glb").json["meshes"][0]["primitives"][0]["targets"]) == 200
    assert found.error.rms_mm > 0.1


def test_summed_normals_follow_recomputed_ones(mask, tmp_path):
    export_head(mask.path, tmp_path / "head.glb")
    document = Document(tmp_path / "head.glb")
    (primitive,) = document.json["meshes"][0]["primitives"]
    base, sources = (document.floats(primitive["attributes"][key]) for key in ("NORMAL", "_VERTEX"))
    deltas = np.array([document.floats(target["NORMAL"]) for target in primitive["targets"]])
    weights = document.floats(document.json["animations"][0]["samplers"][2]["output"]).reshape(41, -1)
    angles = []
    for frame in range(40):
        normals = trimesh.unitize(base + np.tensordot(weights[frame], deltas, 1)) @ mask.pose(frame)[:3, :3].T
        surface = trimesh.Trimesh(mask.vertices(frame), mask.faces, process=False)
        truth = trimesh.unitize(surface.faces_sparse @ surface.triangles_cross)[sources.astype(int).ravel()]
        angles.append(np.degrees(np.arccos((normals * truth).sum(axis=1).clip(-1, 1))))
    assert np.mean(angles) < 0.2
    assert np.percentile(angles, 99) < 1.5


@pytest.mark.parametrize(("content", "ending"), [("rig", ""), ("both", "_rig")])
def test_the_rig_has_its_names_its_own_parts_and_its_weights(tmp_path, content, ending):
    head, path = load(golden("rigged")), tmp_path / "head.glb"
    export_head(head.path, path, content=content)
    assert errors_in(path) == []

    def driven(frame):
        return head.rig.vertices(head.weights(frame), head.pose(frame))

    distances = distances_mm(head, path, "rig", ending, driven)
    assert distances.shape[1] == len(np.unique(head.faces))
    assert distances.max() < 0.001
    assert played(path, [("rig", head.clips[0].name + ending, 0)])[0]["names"] == head.blend_shapes


def test_a_rig_keeps_the_shapes_that_matter_most(tmp_path):
    given = rigged(6, 6)
    head = packed(replace(given, weights=given.weights * [1, 0, 1]), tmp_path)
    export_head(head.path, tmp_path / "head.glb", content="rig", shapes=2)
    names = Document(tmp_path / "head.glb").json["meshes"][0]["extras"]["targetNames"]
    assert names == ["jawOpen", "eyeBlinkRight"]


def test_trimesh_finds_each_corners_uv_and_the_stored_stills(tmp_path):
    head = load(golden("tangle"))
    export_head(head.path, tmp_path / "head.glb")
    meshes = list(trimesh.load(tmp_path / "head.glb", process=False).geometry.values())
    for mesh, part in zip(meshes, head.parts[:2], strict=True):
        expected = head.uvs[head.uv_faces[part.faces]] * (1, -1) + (0, 1)  # trimesh counts v upwards
        found = mesh.visual.uv[mesh.faces]
        assert len(found) == len(expected)
        assert KDTree(found.reshape(-1, 6)).query(expected.reshape(-1, 6))[0].max() < 1e-6
        assert np.array_equal(mesh.visual.material.baseColorTexture, head.still(part.slot))


def test_a_video_leaves_a_still_inside_and_its_name(tmp_path):
    export_head(golden("h264"), tmp_path / "head.glb")
    document = Document(tmp_path / "head.glb")
    image = Image.open(io.BytesIO(document.view(document.json["images"][0]["bufferView"])))
    assert np.array_equal(image, load(golden("h264")).texture(0))
    assert (tmp_path / document.json["materials"][0]["extras"]["video"]).is_file()


def test_the_graph_is_in_the_extras(tmp_path):
    export_head(golden("graph"), tmp_path / "head.glb")
    extras, graph = (
        Document(tmp_path / "head.glb").json["extras"]["facepack"],
        read_graph(load(golden("graph"))),
    )
    assert [clip["start"] for clip in extras["clips"]] == [0, 24]
    for key in ("source", "target", "fade", "settle", "cost", "rough"):
        np.testing.assert_allclose(extras["graph"][key], getattr(graph, key), atol=1e-9)


def test_repeated_names_and_crowded_times_stay_valid(tmp_path):
    times, clips = np.array([0, 4000, 4000.00001, 4001]), (Clip("a", 0, 3), Clip("a", 3, 1))
    head = packed(take(*ripples(4, 4), times=times, duration=4002, clips=clips), tmp_path)
    export_head(head.path, tmp_path / "head.glb")
    assert errors_in(tmp_path / "head.glb") == []
    assert [each["name"] for each in Document(tmp_path / "head.glb").json["animations"]] == ["a", "a_2"]
