import pytest

from facepack.errors import SessionError
from facepack.options import ReadOptions
from facepack.session.folder import list_session
from facepack.session.settings import read_settings
from tests.session.mesh_samples import write


@pytest.fixture
def read(tmp_path):
    return lambda content: read_settings(list_session(write(tmp_path, {"session.toml": content})))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_options_beat_settings(read, encoding):
    settings = read(
        'fps = 24\r\nunits = "CM"\r\nup = "+Z"\r\ntexture-size = 64\r\naudio = false'.encode(encoding)
    )
    assert settings.under(ReadOptions(fps=60)) == ReadOptions(fps=60, units="cm", up="z", texture_size=64)
    assert (settings.audio, settings.frames) == ((), None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('unit = "mm"', "'unit' is not a setting; the nearest is 'units'"),
        ("frame_rate = 24", "the nearest is 'fps'"),
        ("[session]\nfps = 24", r"section \[session\]"),
        ("fps = 24\nFPS = 25", "twice"),
        ("fps = true", "fps cannot be True"),
        ("fps = nan", "fps is nan"),
        ("texture_size = 1", "texture_size is 1"),
        ('units = "inch"', "mm, cm, m"),
        ("frames = [1, 2]", "frames cannot be"),
        ("fps = 24\nup = z", "line 2.*'up = z'"),
    ],
)
def test_bad_settings(read, text, cause):
    with pytest.raises(SessionError, match=rf"session\.toml.*{cause}"):
        read(text)
