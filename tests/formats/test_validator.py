"""An .fpk is a valid GLB, in the judgement of Khronos's own validator."""

import json
import subprocess
from pathlib import Path

import pytest

from benchmarks.needs import Missing, node_with
from facepack.pack import pack
from facepack.synthetic.mask import talking_mask
from tests.conftest import ROOT, unavailable

ERROR = 0  # the validator's gravest severity


def errors_in(path):
    try:
        node = node_with("gltf-validator")
    except Missing as missing:
        unavailable(str(missing))
    report = subprocess.check_output([node, Path(__file__).with_name("validate.mjs"), path], timeout=120)
    return [message["code"] for message in json.loads(report) if message["severity"] == ERROR]


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    path = tmp_path_factory.mktemp("validator") / "head.fpk"
    pack(talking_mask(frames=12, grid=24, texture_size=64), path)
    return path


def test_golden_files_are_valid():
    found = {path.name: errors_in(path) for path in (ROOT / "formats" / "golden").glob("*.fpk")}
    assert found
    assert found == {name: [] for name in found}


def test_a_freshly_packed_head_is_valid(fresh):
    assert errors_in(fresh) == []


def test_a_view_of_a_buffer_that_does_not_exist_is_an_error(fresh, tmp_path):
    broken = tmp_path / "broken.fpk"
    broken.write_bytes(fresh.read_bytes().replace(b'"buffer":0', b'"buffer":7', 1))
    assert "UNRESOLVED_REFERENCE" in errors_in(broken)


def test_a_file_that_is_cut_short_is_an_error(fresh, tmp_path):
    broken = tmp_path / "broken.fpk"
    broken.write_bytes(fresh.read_bytes()[:-8])
    assert "GLB_UNEXPECTED_END_OF_CHUNK_DATA" in errors_in(broken)
