"""The Spacetime capture: its size and error, and the cost of building it."""

import shutil
from functools import cache
from pathlib import Path

from benchmarks.accuracy import compare_head
from benchmarks.child import Cost, run_python
from benchmarks.tables import Table, figure, kbit_per_second
from benchmarks.takes import SPACETIME_OPTIONS, spacetime_folder, spacetime_take, with_head_motion
from facepack.pack import pack
from facepack_formats import load
from facepack_formats.info import describe


@cache
def build_spacetime(scratch: Path) -> tuple[Path, Cost]:
    """Run `facepack build` on the folder as it comes, after a short build that fills numba's cache."""
    folder, short, path = spacetime_folder(), scratch / "short", scratch / "spacetime.fpk"
    short.mkdir(exist_ok=True)
    for frame in sorted(folder.glob("face_mesh_*.ply"))[:8]:
        shutil.copy(frame, short)
    flags = [f"--{name}={value}" for name, value in SPACETIME_OPTIONS.items()]
    run_python("-m", "facepack", "build", short, "-o", path, *flags)
    return path, run_python("-m", "facepack", "build", folder, "-o", path, *flags)


def measure(scratch: Path) -> Table:
    path, cost = build_spacetime(scratch)
    take, moving_path = spacetime_take(), scratch / "spacetime-moving.fpk"
    pack(moving_take := with_head_motion(take), moving_path)
    with load(path) as still, load(moving_path) as moving:
        sizes, moving_sizes = describe(still)["bytes"], describe(moving)["bytes"]
        growth = 100 * (moving_sizes["geometry"] / sizes["geometry"] - 1)
        return Table(
            [
                figure("geometry", sizes["geometry"], "bytes", at_most=260_000),
                figure("generated UVs", sizes["uv"], "bytes", at_most=30_000),
                figure("texture video", sizes["texture"], "bytes"),
                figure("whole file", path.stat().st_size, "bytes"),
                figure("bit rate", kbit_per_second(path.stat().st_size, take.duration), "kbit/s"),
                *compare_head(take.vertices, still).rows(),
                figure("build time", cost.seconds, "s", 1, at_most=60),
                figure("build's peak memory", cost.peak_gb, "GB", 2, at_most=2),
                figure("moving head: geometry", moving_sizes["geometry"], "bytes"),
                figure("moving head: growth", growth, "%", 1, at_most=5),
                *compare_head(moving_take.vertices, moving).rows("moving head: "),
            ]
        )
