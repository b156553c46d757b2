"""How fast the C decoder opens and plays the Spacetime capture, in processor time on one thread."""

import json
import subprocess
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.cmake import build_with_cmake
from benchmarks.spacetime import build_spacetime
from benchmarks.tables import Table, figure

_RUNS = 5


def c_decoder(scratch: Path) -> Table:
    return time_c_decoder(build_spacetime(scratch)[0], scratch)


def time_c_decoder(path: Path, scratch: Path) -> Table:
    """Each run is a new process, so that opening pays for its memory."""
    source = Path(__file__).with_name("c_timer")
    timer = build_with_cmake(source, scratch / "c-timer", "CMAKE_BUILD_TYPE=Release") / "timer"
    runs = [json.loads(subprocess.check_output(timer, input=path.read_bytes())) for _ in range(_RUNS)]
    first_ms, uvs_ms = (median(run[key] for run in runs) for key in ("first_ms", "uvs_ms"))
    frames_ms = np.median([run["frames_ms"] for run in runs], axis=0)
    return Table(
        [
            figure("open, to the first frame's vertices", first_ms, "ms", at_most=150),
            figure("the UVs, once", uvs_ms, "ms"),
            figure("one frame's vertices, median", float(np.median(frames_ms)), "ms", 2, at_most=3),
            figure("the slowest frame", frames_ms.max(), "ms", 2),
            figure("memory while playing", runs[0]["held_bytes"] / 1e6, "MB", 1),
            figure("peak memory", runs[0]["peak_bytes"] / 1e6, "MB", 1),
        ]
    )
