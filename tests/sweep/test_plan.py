import shlex
from pathlib import Path

from facepack.options import CODECS, ReadOptions
from facepack.sweep.plan import Choices, Trial, build_command, plan


def test_a_video_gets_every_codec_and_two_smaller_sizes():
    trials = plan(Choices(), video_side=512, still_side=800)
    assert len(trials) == 36
    assert {trial.codec for trial in trials} == set(CODECS)
    assert {trial.texture_size for trial in trials} == {None, 384, 256}


def test_a_bare_mesh_varies_only_its_error():
    choices = Choices(errors_mm=[0.1, 0.3], texture_sizes=[256], texture_bitrates_kbit=[100])
    assert plan(choices, video_side=0, still_side=0) == [Trial(0.1), Trial(0.3)]


def test_a_name_cannot_pass_for_an_option_and_numbers_keep_every_digit():
    command = build_command(Path("-take"), Trial(0.123456789), ReadOptions(fps=30000 / 1001, up="-x"), True)
    _, _, name, *words = shlex.split(command, posix=False)
    given = dict(zip(words[::2], words[1::2], strict=True))
    assert name.startswith(".") and Path(name) == Path("-take")
    assert (float(given["--error"]), float(given["--fps"]), given["--up"]) == (
        0.123456789,
        30000 / 1001,
        "-x",
    )
