import numpy as np
import pytest

from facepack import Animator, FacepackError, Timeline
from facepack.animate.easing import EASES, progress_at
from tests.animate import faces

TEXT = f"""# Größe
fps = 10
[points]
corner = {faces.LEFT_CORNER}
[faces]
open = {{ frame = 18 }}
smirk = {{ frame = 0, move = {{ corner = [0, 5] }}, pin = [{faces.RIGHT_CORNER}] }}
[[key]]
time = 0
frame = 0
[[key]]
time = 2
face = "open"
ease = "linear"
[[key]]
time = 3
face = "smirk"
ease = "hold"
[[key]]
time = 4
frame = 0
blend = [{{ face = "open", region = "lower", amount = 0.5 }}]
[[pose]]
time = 0
[[pose]]
time = 4
yaw = 90
shift = [0, 10, 0]
"""


@pytest.fixture(scope="module")
def animator(dome):
    return Animator(dome)


def test_the_curves_are_those_of_css():
    assert progress_at((0.25, 0.1, 0.25, 1), 0.5) == pytest.approx(0.8024, abs=1e-4)
    assert progress_at(EASES["in"], 0.5) == pytest.approx(0.3154, abs=1e-4)
    assert progress_at(EASES["linear"], 0.3) == pytest.approx(0.3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_plays_as_it_reads(animator, tmp_path, encoding):
    (path := tmp_path / "keys.toml").write_text(TEXT, encoding, newline="\r\n")
    timeline, opened = Timeline(animator, path), faces.acting(19)[18]
    assert (timeline.fps, timeline.duration) == (10, pytest.approx(4.1))
    for time, amounts in ((0.5, opened / 4), (2.9, opened), (9, opened * (0, 0.5, 0.5))):
        assert faces.amounts_of(timeline.face(time).vertices) == pytest.approx(amounts, abs=0.02)
    assert faces.blush_at(timeline.texture(0.5), 0) == pytest.approx(opened / 4, abs=0.04)
    moves = (timeline.face(3).vertices - timeline.face(0).vertices)[[faces.LEFT_CORNER, faces.RIGHT_CORNER]]
    assert moves == pytest.approx(np.array([[0, 0.005, 0.005 / 3], [0, 0, 0]]), abs=3e-4)
    assert timeline.pose(2)[:3, :3] @ (0, 0, 1) == pytest.approx((0.5**0.5, 0, 0.5**0.5), abs=0.02)


def test_a_blend_of_several_faces_leaves_the_rest_to_the_first(animator):
    named = {"a": {"frame": 18}, "b": {"frame": 50}}
    timeline = Timeline(
        animator, {"faces": named, "key": {"time": 0, "frame": 0, "blend": {"a": 0.5, "b": 0.25}}}
    )
    expected = faces.acting(51)[[18, 50]].T @ (0.5, 0.25)
    assert faces.amounts_of(timeline.face(0).vertices) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fps", "fsp", "'fsp' is not known here. Did you mean 'fps'"),
        ('ease = "hold"', 'eese = "hold"', "key 3: 'eese' is not known here. Did you mean 'ease'"),
        ("[[pose]]", "[[poses]]", "Did you mean 'pose'"),
        ("amount", "amuont", "key 4, blend 1: 'amuont'"),
        ('face = "smirk"', 'face = "smrik"', "(?s)key 3: .* no face called 'smrik'.*'smirk'"),
        ('"lower"', '"lowr"', "(?s)no region called 'lowr'.*are 'lower'"),
        ("{ corner =", "{ cornr =", "(?s)face 'smirk': .* no point called 'cornr'.*are 'corner'"),
        ("frame = 18", 'frame = "tkae"', "(?s)no clip called 'tkae'.*'take'"),
        ("frame = 18", "frame = 400", "face 'open': .* no frame 400"),
        ("frame = 18", 'face = "open"', "made from itself"),
        ("frame = 18", "shapes = { jawOpen = 1 }", "no rig"),
        ("time = 2", "time = 3", "another key has time 3"),
        ("time = 2", "time = nan", "time is nan"),
        ("time = 2", "", "key 2: time is missing"),
        ("time = 2", "time = 2,5", "not valid TOML.*time = 2,5"),
        ('"linear"', "[2, 0, 1, 1]", "from 0 to 1"),
        ("[0, 5]", "5", "2 or 3 numbers"),
    ],
)
def test_a_slip_is_named_with_its_place(animator, tmp_path, old, new, message):
    (path := tmp_path / "keys.toml").write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(FacepackError, match=message) as raised:
        Timeline(animator, path)
    assert str(raised.value).startswith(str(path))
