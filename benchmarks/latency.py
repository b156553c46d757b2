"""How soon the Spacetime capture opens, seeks and draws."""

import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import median

from benchmarks.child import run_python
from benchmarks.playback import frames_per_second
from benchmarks.spacetime import build_spacetime
from benchmarks.tables import Row, Table, figure
from facepack_formats import load
from facepack_player import GraphicsError

_FIRST_FRAME = "import sys, facepack; head = facepack.load(sys.argv[1]); head.vertices(0); head.texture(0)"


def measure(scratch: Path) -> Table:
    path, _ = build_spacetime(scratch)
    with tempfile.TemporaryDirectory() as nothing_compiled:
        compiling = run_python("-c", _FIRST_FRAME, path, NUMBA_CACHE_DIR=nothing_compiled)
    opening_s = median(run_python("-c", _FIRST_FRAME, path).seconds for _ in range(5))
    seeks_ms = seek_times_ms(path)
    with load(path) as head:
        vertices_ms = median(_times_ms(head.vertices, range(head.frame_count)))
    return Table(
        [
            figure("new process to the first frame", opening_s, "s", 2, at_most=1.5),
            figure("the same, the first time after installing", compiling.seconds, "s", 1),
            figure("one frame's vertices", vertices_ms, "ms", 2, at_most=2),
            figure("median seek, with texture", median(seeks_ms), "ms"),
            figure("worst seek, with texture", max(seeks_ms), "ms", at_most=150),
            _playback(path),
        ]
    )


def seek_times_ms(path: Path) -> list[float]:
    """Seek to every frame, last to first, so that each seek decodes from the start of its segment."""
    with load(path) as head:

        def seek(frame: int) -> None:
            head.vertices(frame)
            head.texture(frame)

        seek(0)  # belongs to opening
        return _times_ms(seek, reversed(range(head.frame_count)))


def _times_ms(action: Callable[[int], object], frames: Iterable[int]) -> list[float]:
    times = []
    for frame in frames:
        start = time.perf_counter()
        action(frame)
        times.append(1000 * (time.perf_counter() - start))
    return times


def _playback(path: Path) -> Row:
    name = "playing at 1280 x 720"
    try:
        return figure(name, frames_per_second(path), "frames/s", at_least=60)
    except GraphicsError:
        return name, "skipped: no OpenGL", "", ""
