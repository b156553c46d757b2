import av
import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from facepack.cli.render import render
from facepack.pack import pack
from facepack.synthetic.mask import talking_mask
from facepack_formats import load
from facepack_formats.errors import FacepackError
from tests.conftest import ROOT
from tests.player import scenes
from tests.player.scenes import BLUE, GREEN, RED, YELLOW


@pytest.fixture(scope="module")
def counter(tmp_path_factory):
    scenes.opengl().release()
    return scenes.write_counter(tmp_path_factory.mktemp("render") / "counter.fpk")


@pytest.fixture(scope="module")
def card(counter):
    """Four colours, far from the origin, on frames of unequal length."""
    return scenes.write(
        counter.with_name("card.fpk"),
        [scenes.quad() + np.array([4, 1.7, -9])] * 4,
        texture=scenes.four_colours(),
        uvs=scenes.QUAD_UVS,
        times=np.array([0, 0.033, 0.1, 0.133]),
        duration=0.2,
    )


def run(file, output, options=""):
    result = CliRunner().invoke(
        render, [str(file), "-o", str(output), *options.split()], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    return result.output


def png(file, folder, options):
    run(file, folder / "out.png", options)
    return np.asarray(Image.open(folder / "out.png"))


def quadrants(picture):
    left, top, right, bottom = scenes.extent(picture[..., :3].max(axis=-1) > 120)
    rows, columns = np.linspace(top, bottom, 5, dtype=int), np.linspace(left, right, 5, dtype=int)
    return picture[np.ix_(rows[1::2], columns[1::2])][..., :3].reshape(4, 3)


def test_a_png_shows_the_frame_on_a_transparent_background(counter, tmp_path):
    picture = png(counter, tmp_path, "--frame 41 --size 301x400")
    assert picture.shape == (400, 301, 4)
    assert scenes.read_counter(picture) == (41, 41)
    assert not picture[[0, -1], :, 3].any()
    assert not picture[:, [0, -1], 3].any()


def test_yaw_turns_the_head_about_its_own_axis(card, tmp_path):
    front, behind = (png(card, tmp_path, f"--size 200x200 --yaw {yaw}") for yaw in (0, 180))
    assert quadrants(front) == pytest.approx(np.array([RED, GREEN, BLUE, YELLOW]), abs=6)
    assert quadrants(behind) == pytest.approx(np.array([GREEN, RED, YELLOW, BLUE]), abs=6)
    for option, expected in (("--yaw 60", 0.5), ("--pitch -60", 2)):
        left, top, right, bottom = scenes.extent(png(card, tmp_path, f"--size 200x200 {option}")[..., 3] > 0)
        assert (right - left) / (bottom - top) == pytest.approx(expected, rel=0.2)
        assert (left + right, top + bottom) == pytest.approx((200, 200), abs=3)


def test_the_three_views_of_a_face_share_an_outline(counter, tmp_path):
    pack(talking_mask(frames=2), tmp_path / "mask.fpk")
    unlit, lit, wireframe = (
        png(tmp_path / "mask.fpk", tmp_path, f"--size 160x160 --view {view}")
        for view in ("unlit", "lit", "wireframe")
    )
    assert (unlit[..., 3] == 255).mean() > 0.3
    for other in (lit, wireframe):
        assert (other[..., 3] != unlit[..., 3]).mean() < 0.001
        assert np.abs(other.astype(int) - unlit).mean() > 1


def test_a_video_has_every_frame_from_a_steady_camera_and_sound_in_sync(counter, tmp_path):
    run(counter, tmp_path / "out.mp4", "--size 200x400")
    with av.open(tmp_path / "out.mp4") as video:
        pictures = [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]
    assert [scenes.read_counter(picture)[1] for picture in pictures] == list(range(96))
    left, top, right, bottom = np.array([scenes.extent(scenes.card_mask(picture)) for picture in pictures]).T
    assert max(np.ptp(left), np.ptp(right), np.ptp(bottom)) <= 2
    assert 0 < top.min() < 24

    with av.open(tmp_path / "out.mp4") as video:
        assert video.streams.audio[0].codec_context.name == "aac"
        frames = list(video.decode(audio=0))
    samples = np.concatenate([frame.to_ndarray()[0] for frame in frames])
    assert frames[0].time + np.argmax(np.abs(samples) > 0.2) / 48_000 == pytest.approx(
        scenes.BEEP_S, abs=0.002
    )
    assert len(samples) / 48_000 == pytest.approx(3.2, abs=0.03)


def test_a_video_keeps_timestamps_and_colours_and_rounds_an_odd_size(card, tmp_path):
    assert "102x76" in run(card, tmp_path / "out.MP4", "--size 101x75")
    with av.open(tmp_path / "out.MP4") as video:
        stream, frames = video.streams.video[0], list(video.decode(video=0))
        codec = stream.codec_context
        assert (codec.name, codec.width, codec.height, len(video.streams)) == ("h264", 102, 76, 1)
        # ITU-T H.273: BT.709 matrix and primaries, the sRGB curve; FFmpeg's 1 is limited range.
        assert (codec.colorspace, codec.color_primaries, codec.color_trc, codec.color_range) == (1, 1, 13, 1)
        assert [frame.time for frame in frames] == pytest.approx([0, 0.033, 0.1, 0.133])
        assert float(stream.duration * stream.time_base) == pytest.approx(0.2)
    y, cb, cr = (frames[0].to_ndarray(format="yuv444p")[:, 20, 34] - np.array([16, 128, 128])) / (
        219,
        224,
        224,
    )
    by_bt709 = 255 * np.array([y + 1.5748 * cr, y - 0.1873 * cb - 0.4681 * cr, y + 1.8556 * cb])
    assert by_bt709 == pytest.approx(RED, abs=6)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("out.png", "--frame 96", "no frame 96. Give one from 0 to 95"),
        ("out.png", "--frame -1", "no frame -1"),
        ("out.png", "--size 720p", "such as 1280x720"),
        ("out.png", "--size 0x10", "from 1 to 8192"),
        ("out.mp4", "--size 99999x10", "from 1 to 8192"),
        ("out.png", "--yaw nan", "number of degrees"),
        ("out.gif", "", ".png or .mp4"),
        ("out.mp4", "--frame 3", "Leave out --frame"),
    ],
)
def test_a_bad_request_is_explained_and_leaves_earlier_output(counter, tmp_path, name, options, message):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(FacepackError, match=message):
        run(counter, tmp_path / name, options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_render_never_replaces_the_source_video(tmp_path):
    head = ROOT / "formats" / "golden" / "filmed.fpk"
    with load(head) as opened:
        (source := tmp_path / f"{opened.cameras[0].name}.mp4").write_bytes(b"the only copy")
    result = CliRunner().invoke(render, [str(head), "-o", str(source)])
    assert "was built from" in str(result.exception) and source.read_bytes() == b"the only copy"
