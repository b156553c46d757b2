import av
import cv2
import numpy as np
import pytest

from facepack.geometry.camera import Camera
from facepack.performance import Clip, Sound
from facepack_formats.errors import FacepackError
from tests.cli.test_render import png, run
from tests.player import scenes
from tests.takes import write_wav

# One metre in front of the card, where a pixel is 2 mm wide and 2.5 mm high.
FRONT = Camera(
    161, 301, 500, 400, 70, 250, np.array([[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 1], [0, 0, 0, 1]])
)
ASKEW = Camera.look_at((0.4, 0.3, 0.8), (0, 0.05, 0), 200, 160, 400, up=(0.2, 1, 0))
BEEP_S = 0.85  # in the last clip


def card(frame):
    return scenes.quad(bottom=0, top=0.05 + 0.005 * frame)


@pytest.fixture(scope="module")
def filmed(tmp_path_factory, needs_opengl):
    folder, seconds = tmp_path_factory.mktemp("filmed"), np.arange(48_000) / 48_000
    beep = write_wav(folder / "beep.wav", 0.5 * np.sin(6283 * seconds) * (seconds >= BEEP_S), 48_000)
    return scenes.write(
        folder / "head.fpk",
        [card(frame) for frame in range(30)],
        texture=scenes.BitStripes(),
        uvs=scenes.QUAD_UVS,
        cameras={"askew": ASKEW, "front": FRONT, "witness": ASKEW},
        clips=(Clip("a", 0, 6, 0), Clip("b", 6, 9, 1, 40), Clip("c", 15, 9, 0), Clip("d", 24, 6, 1)),
        sounds=(Sound(beep),),
    )


def test_edges_fall_on_the_cameras_pixels_from_its_clips_first_frame(filmed, tmp_path):
    for option, top in (("", 218), ("--frame 0", 230), ("--frame 29", 172)):
        alpha = png(filmed, tmp_path, f"--camera 1 {option}")[..., 3]
        expected = np.zeros((301, 161))
        expected[top:250, 20:120] = 255
        assert np.array_equal(alpha, expected)


def test_a_turned_camera_agrees_with_opencv(filmed, tmp_path):
    alpha = png(filmed, tmp_path, "--camera 0 --frame 20")[..., 3]
    lens, pose = np.array([[400.0, 0, 100], [0, 400, 80], [0, 0, 1]]), ASKEW.camera_from_world
    corners = cv2.projectPoints(card(20), cv2.Rodrigues(pose[:3, :3])[0], pose[:3, 3], lens, None)[0]
    true, drawn = cv2.moments(corners.astype(np.float32)), cv2.moments(alpha / 255)
    assert drawn["m00"] == pytest.approx(true["m00"], rel=0.003)
    for moment in ("m10", "m01"):
        assert drawn[moment] / drawn["m00"] + 0.5 == pytest.approx(true[moment] / true["m00"], abs=0.05)


def test_a_video_joins_the_cameras_clips_with_their_sound(filmed, tmp_path):
    said = run(filmed, tmp_path / "out.mp4", "--camera 1")
    assert "0.50 s, 162x302" in said and "frame 40 of the source" in said
    with av.open(tmp_path / "out.mp4") as video:
        frames = list(video.decode(video=0))
    pictures = [frame.to_ndarray(format="rgb24") for frame in frames]
    assert [scenes.read_counter(picture)[1] for picture in pictures] == [*range(6, 15), *range(24, 30)]
    assert [frame.time for frame in frames] == pytest.approx(np.arange(15) / 30)
    assert scenes.extent(scenes.card_mask(pictures[0])) == (20, 218, 120, 250)
    with av.open(tmp_path / "out.mp4") as video:
        sound = list(video.decode(audio=0))
    loud = np.abs(np.concatenate([frame.to_ndarray()[0] for frame in sound])) > 0.2
    assert sound[0].time + np.argmax(loud) / 48_000 == pytest.approx(BEEP_S - 15 / 30, abs=0.002)


def test_a_camera_that_no_clip_names_shows_every_frame(filmed, tmp_path):
    assert "1.00 s, 200x160" in run(filmed, tmp_path / "out.mp4", "--camera 2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--camera 3", "no camera 3. Give one from 0 to 2"),
        ("--camera -1", "no camera -1"),
        ("--camera 0 --frame 30", "no frame 30"),
        ("--camera 0 --yaw 0", "either it or --yaw"),
        ("--camera 0 --size 64x64 --pitch 3", "--pitch and --size"),
    ],
)
def test_a_bad_request_is_explained(filmed, tmp_path, options, message):
    with pytest.raises(FacepackError, match=message):
        run(filmed, tmp_path / "out.png", options)
    assert not list(tmp_path.iterdir())


def test_a_head_without_cameras_says_so(counter_path, tmp_path):
    with pytest.raises(FacepackError, match=r"counter\.fpk holds no capture camera"):
        run(counter_path, tmp_path / "out.mp4", "--camera 0")
