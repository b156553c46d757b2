import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import facepack
from facepack.cli import main
from facepack.synthetic.mask import talking_mask
from facepack.synthetic.mesh_session import write_mesh_session
from facepack.work import Work
from tests.takes import distances_mm, write_wav

MASK = talking_mask(frames=12, fps=24, grid=24, texture_size=64)


def run(*arguments):
    return CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tête [1]")
    write_mesh_session(MASK, folder / "take", Work())
    write_wav(folder / "take" / "voice.wav", 0.3 * np.sin(np.arange(8000) / 5), 16000)
    result = run("build", folder / "take", "-o", folder / "head.fpk")
    assert result.exit_code == 0
    assert "12 OBJ frames" in result.stderr
    return folder


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy")


def test_a_session_comes_back_in_metres_with_its_textures(built):
    head = facepack.load(built / "head.fpk")
    assert distances_mm(head, MASK.vertices.frames).max() < 1
    np.testing.assert_allclose(head.times, np.arange(12) / 24)
    assert np.abs(head.texture(7).astype(int) - next(MASK.slots[0].content.read(7, 8))).mean() < 6
    assert (head.blend_shapes, head.weights(3).shape) == ([], (0,))
    with pytest.raises(IndexError, match="0 to 11"):
        head.vertices(12)


def test_info_accounts_for_every_byte(built):
    facts = json.loads(run("info", built / "head.fpk", "--json").stdout)
    assert (facts["frames"], facts["duration"], facts["vertices"]) == (12, 0.5, 600)
    assert facts["graph_edges"] > 0
    sizes = facts["bytes"]
    assert sizes.pop("total") == sum(sizes.values()) == (built / "head.fpk").stat().st_size
    assert min(sizes[part] for part in ("geometry", "uv", "texture", "audio")) > 0
    assert "600 vertices" in run("info", built / "head.fpk").stdout


def test_verify_reuses_the_axes_of_the_build_and_notices_another_take(copy):
    facepack.build(copy / "take", copy / "turned.fpk", up="z", forward="-x", units="cm", error_mm=0.5)
    assert run("verify", copy / "turned.fpk").exit_code == 0
    assert "Measured against" in run("verify", copy / "turned.fpk", copy / "take").stdout
    shutil.copy(copy / "take" / "frame_0000.obj", copy / "take" / "frame_0009.obj")
    result = run("verify", copy / "head.fpk", copy / "take")
    assert (result.exit_code, "is off from" in result.stderr) == (1, True)


def rewrite(path, old, new):
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("spoil", "flags", "message"),
    [
        (shutil.rmtree, [], "take"),
        (lambda take: [path.unlink() for path in take.iterdir()], [], "is empty"),
        (lambda take: rewrite(take / "frame_0005.obj", "v ", "v 0 0 0\nv "), [], "frame_0005.obj"),
        (lambda take: rewrite(take / "frame_0005.obj", "v ", "v nan 0 0 #"), [], "frame_0005.obj"),
        (lambda take: (take / "frame_0004.png").write_bytes(b"\x89PNG"), [], "frame_0004.png"),
        (lambda take: None, ["--error", "0"], "--error"),
        (lambda take: None, ["--error", "nan"], "--error"),
        (lambda take: None, ["--jobs", "0"], "--jobs"),
        (lambda take: None, ["--up", "z", "--forward", "-z"], "--up"),
    ],
)
def test_bad_input_gives_one_message_and_keeps_the_earlier_file(built, copy, spoil, flags, message):
    spoil(copy / "take")
    result = run("build", copy / "take", "-o", copy / "head.fpk", *flags)
    assert result.exit_code == 1
    assert result.stderr.count("Error:") == 1
    assert message in result.stderr.split("Error:")[1]
    assert (copy / "head.fpk").read_bytes() == (built / "head.fpk").read_bytes()
    assert {path.name for path in copy.iterdir()} <= {"take", "head.fpk"}


def test_an_input_is_never_the_output(built, copy):
    assert run("build", copy / "take", "-o", copy / "take" / "frame_0000.obj").exit_code == 1
    assert (copy / "take/frame_0000.obj").read_bytes() == (built / "take/frame_0000.obj").read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_full_disk_keeps_the_earlier_file(built, copy):
    script = (
        "import resource; from facepack.cli import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); main()"
    )
    command = [sys.executable, "-B", "-c", script, "build", copy / "take", "-o", copy / "head.fpk"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1
    assert "Cannot write" in result.stderr
    assert "Traceback" not in result.stderr
    assert (copy / "head.fpk").read_bytes() == (built / "head.fpk").read_bytes()
    assert {path.name for path in copy.iterdir()} == {"take", "head.fpk"}


def test_opening_a_file_imports_no_reconstruction_code(built):
    script = "import sys, facepack; facepack.load(sys.argv[1]).vertices(0); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, built / "head.fpk"], text=True).split()
    assert "facepack_formats.head" in modules
    assert not [name for name in modules if name.startswith(("facepack.", "cv2", "moderngl"))]
