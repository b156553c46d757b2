import subprocess
import sys

from benchmarks.tables import figure
from tests.conftest import ROOT


def test_sections_without_data_say_so_and_are_skipped(tmp_path, monkeypatch):
    for variable in ("FACEPACK_DATA", "FACEPACK_CAPTURES"):
        monkeypatch.setenv(variable, str(tmp_path))
    command = [sys.executable, "-m", "benchmarks", "spacetime", "ict"]
    _, spacetime, ict = subprocess.check_output(command, cwd=ROOT, text=True).split("\n## ")
    assert "Skipped" in spacetime and "FACEPACK_CAPTURES" in spacetime
    assert "Skipped" in ict and "FACEPACK_DATA" in ict


def test_rounding_does_not_turn_a_miss_into_a_pass():
    assert figure("time", 60.04, "s", 1, at_most=60) == ("time", "60.0 s", "at most 60", "**missed**")
    assert figure("rate", 59.9, "frames/s", at_least=60)[-1] == "**missed**"
    assert figure("rate", 60, "frames/s", at_least=60)[-1] == "met"
