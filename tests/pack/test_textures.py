from dataclasses import dataclass

import av
import numpy as np
import pytest

from facepack.options import CODECS, PackOptions
from facepack.progress import Progress
from facepack.work import Work
from facepack_formats.color import planes_from_rgb
from facepack_formats.container import Container
from facepack_formats.info import describe
from facepack_formats.textures import decode_video
from tests.takes import Counter, packed, textured


def psnr(first, second):
    return 10 * np.log10(255**2 / ((np.asarray(first, float) - second) ** 2).mean())


@pytest.mark.parametrize("codec", CODECS)
def test_every_frame_is_found_in_any_order_in_its_own_colours(tmp_path, codec, capfd):
    counter = Counter((100, 70))
    head = packed(textured(counter, frames=200), tmp_path, PackOptions(codec=codec))
    other = head.texture_reader()
    for frame in [*range(200), *np.random.default_rng(0).integers(200, size=20), 199, 0, 0]:
        assert counter.frame_of(head.texture(frame)) == frame
    assert [counter.frame_of(read(frame)) for frame, read in ((9, other.read), (5, head.texture))] == [9, 5]
    assert psnr(head.texture(77)[16:], next(counter.read(77, 78))[16:]) > 34
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("codec", ["h264", "vp9", "av1"])
def test_the_bitstream_says_what_its_colours_mean(tmp_path, codec):
    head = packed(textured(Counter(), frames=3), tmp_path, PackOptions(codec=codec))
    picture = next(decode_video(Container(head.path).block(2)["VIDE", 0], head.slots[0], 3))
    assert (picture.colorspace, picture.color_range) == (1, 1)
    if codec != "vp9":
        assert (picture.color_primaries, picture.color_trc) == (1, 13)


def test_colour_bars_get_the_values_of_bt709():
    bars = {(255, 255, 255): (235, 128, 128), (255, 0, 0): (63, 102, 240), (0, 255, 0): (173, 42, 26)}
    for rgb, expected in bars.items():
        planes = av.VideoFrame.from_ndarray(
            planes_from_rgb(np.full((8, 8, 3), rgb, np.uint8)), "yuv420p"
        ).planes
        assert tuple(bytes(plane)[0] for plane in planes) == expected


@pytest.mark.parametrize("codec", CODECS)
def test_a_bit_rate_is_met_from_below(tmp_path, codec):
    performance = textured(Counter((96, 96), grain=8), frames=60, fps=5)
    head = packed(performance, tmp_path, PackOptions(codec=codec, texture_bitrate_kbit=60))
    assert 0.8 * 60 < describe(head)["bytes"]["texture"] / 125 / head.duration <= 60


def test_a_bit_rate_out_of_reach_gives_a_warning(tmp_path):
    progress, warnings = Progress(), []
    progress.warn = warnings.append
    packed(
        textured(Counter(grain=30)), tmp_path, PackOptions(texture_bitrate_kbit=1), Work(progress=progress)
    )
    assert "lowest quality" in warnings[0]


def test_quality_buys_fidelity(tmp_path):
    counter = Counter(grain=5)
    heads = [
        packed(textured(counter), tmp_path, PackOptions(texture_quality=value)) for value in (20, 60, 95)
    ]
    low, middle, high = (psnr(head.texture(9), next(counter.read(9, 10))) for head in heads)
    assert low < middle < high


@dataclass(frozen=True)
class Unchanging:
    size = (64, 48)

    def read(self, start, stop):
        return (next(Counter().read(5, 6)) for _ in range(start, stop))


def test_a_texture_that_never_changes_is_stored_once(tmp_path):
    short, long = (describe(packed(textured(Unchanging(), frames), tmp_path)) for frames in (2, 200))
    assert long["slots"][0]["kind"] == "still"
    assert long["bytes"]["texture"] == short["bytes"]["texture"]


def test_the_same_take_gives_the_same_file_on_any_number_of_cores(tmp_path, monkeypatch):
    files = []
    for jobs in (1, 3):
        monkeypatch.setenv("FACEPACK_CACHE", str(tmp_path / str(jobs)))
        files.append(packed(textured(Counter(), 200), tmp_path, work=Work(jobs)).path.read_bytes())
    assert files[0] == files[1]
