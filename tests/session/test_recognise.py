import pytest

from facepack.errors import SessionError
from facepack.session import open_session
from tests.session.mesh_samples import SQUARE_UVS, colour_columns, flat_image, obj_text, ply_bytes, write

OBJ, PLY, MAPPED = obj_text(), ply_bytes(extra=colour_columns()), obj_text(uvs=SQUARE_UVS)


@pytest.mark.parametrize(
    ("files", "summary"),
    [
        ({"1.ply": PLY, "2.PLY": PLY, "neutral.obj": OBJ}, "2 PLY frames with vertex colours"),
        ({"head.obj": OBJ, "voice.wav": b"RIFF"}, "1 OBJ frame with no texture, and audio"),
        (
            {"obj/1.obj": MAPPED, "obj/2.obj": MAPPED, "skin.png": flat_image(0)},
            "2 OBJ frames with 1 texture",
        ),
        (
            {"1.obj": OBJ, "2.obj": OBJ, "old/1.obj": "", "old/2.obj": "", "old/3.obj": ""},
            "2 OBJ frames with no texture",
        ),
    ],
)
def test_summary(tmp_path, files, summary):
    assert open_session(write(tmp_path, files)).summary == summary


def test_a_file_is_one_frame(tmp_path):
    write(tmp_path, {"1.obj": MAPPED, "2.obj": MAPPED, "1.png": flat_image(1), "2.png": flat_image(2)})
    assert open_session(tmp_path / "2.obj").summary == "1 OBJ frame with 1 texture"


def test_a_missing_folder(tmp_path):
    with pytest.raises(SessionError, match="nowhere does not exist"):
        open_session(tmp_path / "nowhere")


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "is empty"),
        ({"notes.txt": "hello"}, "only notes.txt"),
        ({"a1.obj": OBJ, "a2.obj": OBJ, "b1.ply": PLY, "b2.ply": PLY}, "both OBJ and PLY"),
        ({"f1.obj": OBJ, "f2.obj": OBJ, "f3.ply": PLY}, "both OBJ and PLY"),
        ({"a1.obj": OBJ, "a2.obj": OBJ, "b1.obj": OBJ, "b2.obj": OBJ}, r'frames = "a\*.obj"'),
        ({"f1.obj": OBJ, "f01.obj": OBJ, "f2.obj": OBJ}, "f01.obj and f1.obj are both frame 1"),
        ({"f1.obj": OBJ, "f2.obj": "", "f3.obj": OBJ}, "f2.obj is empty"),
        ({"f1.obj": OBJ, "a.wav": "a", "b.wav": "b"}, "several sound files"),
        ({"f1.obj": OBJ, "session.toml": 'frames = "g*.obj"'}, "matches no file"),
    ],
)
def test_bad_folders(tmp_path, files, cause):
    with pytest.raises(SessionError, match=cause):
        open_session(write(tmp_path, files))
