import csv
import os
import shlex
from html.parser import HTMLParser

import pytest
from click.testing import CliRunner

from facepack.cli import main
from facepack.synthetic.mask import talking_mask
from facepack.synthetic.mesh_session import write_mesh_session
from facepack.work import Work

NAME = "=it's a $take, & more" if os.name == "nt" else '=it\'s "a" <b>$take, & more'
FEW = "--errors 0.1,0.5 --codecs h264,mpeg4 --texture-qualities 30,70 --texture-sizes 64 --bitrates 300"


def run(*words):
    return CliRunner().invoke(main, [*map(str, words)])


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep") / NAME
    write_mesh_session(talking_mask(frames=6, grid=20, texture_size=96), folder, Work())
    return folder


@pytest.fixture(scope="module")
def rows(session):
    result = run("sweep", session, "-o", session.parent / "out", "--units", "mm", "--no-graph", *FEW.split())
    assert result.exit_code == 0, result.output
    assert sorted(path.name for path in (session.parent / "out").iterdir()) == ["index.html", "sweep.csv"]
    with (session.parent / "out" / "sweep.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_each_command_builds_the_file_of_its_row(rows, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FACEPACK_CACHE", str(tmp_path / "cache"))
    assert len(rows) == 9
    for row in rows:
        words = [word.strip('"') for word in shlex.split(row["command"], posix=os.name != "nt")]
        assert run(*words[1:]).exit_code == 0
        assert (tmp_path / "head.fpk").stat().st_size == int(row["total_bytes"])


def test_more_bytes_buy_a_better_picture_and_no_best_row_is_beaten(rows):
    low, high, coarse = rows[:3]
    for measure in ("total_bytes", "face_psnr_db", "face_ssim", "eyes_mouth_psnr_db", "eyes_mouth_ssim"):
        assert float(low[measure]) < float(high[measure])
    assert float(low["normal_error_deg"]) < float(coarse["normal_error_deg"])
    points = [(int(row["total_bytes"]), float(row["face_psnr_db"])) for row in rows]
    for row, (size, psnr) in zip(rows, points, strict=True):
        assert (row["best"] == "0") == any(other <= size and better > psnr for other, better in points)


def test_the_page_stands_alone_and_the_name_stays_text(rows, session):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((session.parent / "out" / "index.html").read_text("utf-8"))
    assert {NAME, *(row["command"] for row in rows)} <= set(texts)
    assert not {"script", "link"} & {tag for tag, _ in tags}
    assert all(each.get("src", each.get("href", "#")).startswith(("data:", "#")) for _, each in tags)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--errors", "0.1,-1"], "--error is -1"),
        (["--codecs", "h264,h265"], "h265"),
        (["--texture-qualities", "50", "--texture-bitrates", "50"], "contradict"),
        (["--errors", "0.0001", "--units", "m"], "No setting could be built"),
    ],
)
def test_bad_settings_get_a_message_and_no_files(session, tmp_path, words, message):
    result = run("sweep", session, "-o", tmp_path, *words)
    assert result.exit_code and message in result.output
    assert not any(tmp_path.iterdir())


def test_the_table_cannot_land_in_the_session(session):
    assert "inside the session" in run("sweep", session, "-o", session / "out").output


def test_a_budget_that_cannot_be_met_leaves_an_earlier_file_alone(session, tmp_path):
    (tmp_path / "head.fpk").write_text("earlier")
    assert "The smallest file" in run("build", session, "-o", tmp_path / "head.fpk", "--bitrate", 1).output
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
