import base64
import io
from dataclasses import dataclass, replace
from html.parser import HTMLParser

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import facepack
from facepack.cli import main
from facepack.geometry.camera import Camera
from facepack.pack import pack
from facepack.performance import Clip, Part, Slot, VertexArray
from facepack.progress import Progress
from facepack.report import write
from facepack.report.findings import coding_errors_mm
from facepack.report.transcript import Transcript
from tests import takes
from tests.player import scenes

MARKUP = '<script>alert("x")</script> & é'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.pictures, self.addresses = set(), "", {}, []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        named = dict(attributes)
        self.addresses += [named[key] for key in ("src", "href") if key in named]
        if tag == "img":
            image = Image.open(io.BytesIO(base64.b64decode(named["src"].split(",")[1])))
            self.pictures.setdefault(named["alt"], []).append(np.asarray(image.convert("RGBA")))

    def handle_data(self, data):
        self.text += data


@dataclass(frozen=True)
class Footage:
    """A white square where the card is, on a grey that counts the frames."""

    size: tuple = (640, 360)

    def read(self, start, stop):
        for frame in range(start, stop):
            picture = np.full((360, 640, 3), 10 * frame, np.uint8)
            picture[130:230, 420:520] = 255
            yield picture


@pytest.fixture
def session(tmp_path):
    (tmp_path / "take").mkdir()
    for frame in range(3):
        lines = [f"v {x} {y} {z}" for x, y, z in 1000 * scenes.quad(top=0.1 + frame / 100)]
        (tmp_path / "take" / f"f{frame}.obj").write_text("\n".join([*lines, "f 1 2 3 4"]))
    return tmp_path / "take"


def test_a_mesh_session_gets_a_page_that_stands_alone(session):
    (session / "stray.txt").touch()
    (report := session / "report.html").write_text("earlier")
    output = session / "head.fpk"
    result = CliRunner().invoke(main, ["build", str(session), "-o", str(output), "--report", str(report)])
    assert result.exit_code == 0, result.output
    page = Page(report)
    assert "Left out stray.txt." in page.text
    assert f"{output.stat().st_size:,} bytes" in page.text
    assert list(page.pictures) == ["Source", "Result", "0°", "30°", "60°", "180°"]
    assert all(address.startswith("data:") for address in page.addresses)
    left, top, right, bottom = scenes.extent(page.pictures["60°"][0][..., 3] > 128)
    assert (right - left) / (bottom - top) == pytest.approx(0.5, abs=0.06)


def test_a_filmed_clip_lines_up_with_its_footage_and_names_stay_text(tmp_path):
    performance = takes.take(
        np.array([scenes.quad(left=0.2, right=0.4)] * 3),
        scenes.QUAD_FACES,
        parts=(Part(MARKUP, 0),),
        slots=(Slot(MARKUP, scenes.RED),),
        clips=(Clip(MARKUP, 0, 1), Clip("filmed", 1, 2, camera=0, source_start=5)),
        cameras={MARKUP: Camera.look_at((0, 0, 1), (0, 0, 0), 640, 360, 500)},
        footage=(Footage(),),
        fit_errors_mm=np.array([0.5, np.nan, 0.7]),
    )
    pack(performance, tmp_path / "a&amp;b.fpk")
    transcript = Transcript(Progress())
    transcript.warn(f"Mind {MARKUP} \udcff")
    write.write_report(tmp_path / "report.html", tmp_path / "a&amp;b.fpk", performance, transcript)

    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags and page.text.count(MARKUP) == 2
    assert "a&amp;b.fpk" in page.text and "Fit error" in page.text
    for source, result, grey in zip(
        page.pictures["Source"][1:], page.pictures["Result"][1:], (50, 60), strict=True
    ):
        assert max(source.shape) < 120
        assert float(source[1, 1, 1]) == pytest.approx(grey, abs=3)
        assert scenes.extent(source[..., 0] > 200) == scenes.extent(result[..., 3] > 128)


def test_the_coding_error_is_measured_frame_by_frame(tmp_path):
    frames = np.array([scenes.quad()] * 3)
    performance = takes.take(frames, scenes.QUAD_FACES)
    frames[1, 2, 0] += 0.02
    with takes.packed(performance, tmp_path) as head:
        errors = coding_errors_mm(head, replace(performance, vertices=VertexArray(frames)), Progress())
    assert errors == pytest.approx(np.array([[0, 0], [10, 20], [0, 0]]), abs=0.2)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("f0.obj", r"ends in \.html"),
        ("head.fpk", r"ends in \.html"),
        ("head.fpk/report.html", "would replace"),
        ("f0.obj/report.html", "Cannot write"),
    ],
)
def test_a_bad_path_is_refused_before_the_build(session, name, message):
    before = {path: path.read_bytes() for path in session.iterdir()}
    with pytest.raises(facepack.FacepackError, match=message):
        facepack.build(session, session / "head.fpk", report=session / name)
    assert {path: path.read_bytes() for path in session.iterdir()} == before


def test_a_full_disk_leaves_the_earlier_report(session, monkeypatch):
    def half_written(path, text, *_):
        path.write_bytes(b"<!doct")
        raise OSError(28, "No space left on device")

    (report := session / "report.html").write_text("earlier")
    monkeypatch.setattr(type(report), "write_text", half_written)
    with pytest.raises(facepack.FacepackError, match=r"report\.html: No space"):
        facepack.build(session, session / "head.fpk", report=report)
    assert report.read_text() == "earlier"
