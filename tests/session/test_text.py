import os

import pytest

from facepack.errors import SessionError
from facepack.session.text import decode_text, read_text


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(encoding, newline):
    assert decode_text(f"usemtl Zoë{newline}f 1 2 3".encode(encoding)) == "usemtl Zoë\nf 1 2 3\n"


def test_a_stray_byte_spoils_no_other_letter():
    assert decode_text("Zoë ".encode() + b"\xb0") == "Zoë °\n"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_opened(tmp_path):
    os.mkfifo(tmp_path / "f1.obj")
    with pytest.raises(SessionError, match="not an ordinary file"):
        read_text(tmp_path / "f1.obj")
