"""The MP4 beside an export, as FFmpeg plays it."""

from dataclasses import replace

import av
import numpy as np
import pytest

from facepack.export.write import export_head
from facepack.options import CODECS, PackOptions
from facepack.performance import Sound
from facepack_formats import load
from facepack_formats.textures import to_rgb
from tests.export.heads import golden
from tests.formats.test_damage import forged
from tests.takes import Counter, packed, textured, write_wav


@pytest.mark.parametrize("codec", CODECS)
def test_every_frame_is_the_heads_own_at_its_own_time(tmp_path, codec):
    times = np.cumsum([0, *np.where(np.arange(139) % 17 == 3, 2, 1)]) / 30
    given = replace(textured(Counter(), 140, 4), times=times, duration=times[-1] + 1 / 30)
    head = packed(given, tmp_path, PackOptions(codec=codec))
    assert len(head._metadata.segments) > 1
    with av.open(export_head(head.path, tmp_path / "head.glb").paths[1]) as container:
        video = container.streams.video[0]
        pictures, context = list(container.decode(video)), video.codec_context
        assert (context.colorspace, context.color_primaries, context.color_trc) == (1, 1, 13)
        assert float(video.duration * video.time_base) == pytest.approx(head.duration, abs=0.04)
        np.testing.assert_allclose([picture.time for picture in pictures], times, atol=1e-5)
        for frame, picture in enumerate(pictures):
            assert np.array_equal(to_rgb(picture), head.texture(frame))
        container.seek(int(times[120] / video.time_base), stream=video)
        sought = next(picture for picture in container.decode(video) if picture.time >= times[120] - 1e-4)
        assert Counter().frame_of(to_rgb(sought)) == 120


@pytest.mark.parametrize("sound", ["opus", "aac"])
def test_a_click_stays_in_its_place(tmp_path, sound):
    samples = np.zeros(48000)
    samples[30000:30048] = 0.9 * np.hanning(48)
    head = packed(
        textured(Counter(), 30, 4, sounds=(Sound(write_wav(tmp_path / "a.wav", samples, 48000)),)), tmp_path
    )
    with av.open(export_head(head.path, tmp_path / "head.glb", sound=sound).paths[1]) as container:
        assert container.streams.audio[0].codec_context.name == sound
        frames = list(container.decode(audio=0))
    loudest = np.hstack([frame.to_ndarray()[0] for frame in frames]).argmax()
    assert frames[0].time + loudest / 48000 == pytest.approx(30024 / 48000, abs=0.0005)


def test_sound_without_video_is_copied_into_a_file_of_its_own(tmp_path):
    paths = export_head(golden("turning"), tmp_path / "head.glb").paths
    assert [path.name for path in paths] == ["head.glb", "head-sound.mp4"]
    with av.open(paths[1]) as container:
        packets = [bytes(packet) for packet in container.demux() if packet.size]
    assert packets == list(load(golden("turning"))._audio_packets(0))


def test_segments_with_other_parameters_are_marked_so(tmp_path):
    given = textured(Counter(), 140, 4)
    coarse, fine = (packed(given, tmp_path / str(q), PackOptions(texture_quality=q)) for q in (30, 90))

    def splice(_, blocks):
        blocks[-1]["VIDE", 0] = fine._container.block(len(blocks) - 1)["VIDE", 0]

    mixed = forged(coarse.path.with_suffix(""), tmp_path / "mixed.fpk", splice)
    for source, tag in ((coarse.path, "avc1"), (mixed, "avc3")):
        with av.open(export_head(source, tmp_path / "head.glb").paths[1]) as container:
            assert container.streams.video[0].codec_tag == tag
            *_, last = container.decode(video=0)
        assert np.array_equal(to_rgb(last), load(source).texture(139))
