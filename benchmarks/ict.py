"""The ICT take: a long, exactly linear sequence, packed as it streams."""

import sys
from pathlib import Path

from benchmarks.accuracy import compare_head
from benchmarks.child import run_python
from benchmarks.tables import Row, Table, figure, kbit_per_second
from benchmarks.takes import ict_take, with_head_motion
from facepack.pack import pack
from facepack.performance import Performance
from facepack_formats import load


def measure(scratch: Path) -> Table:
    pack(ict_take(frames=30), scratch / "ict-short.fpk")  # fills numba's cache
    return Table([*_rows("still", scratch), *_rows("moving", scratch)])


def _rows(variant: str, scratch: Path) -> list[Row]:
    take, path, prefix = _take(variant), scratch / f"ict-{variant}.fpk", f"{variant} head: "
    cost = run_python("-m", __name__, variant, path)
    size = path.stat().st_size
    with load(path) as head:
        return [
            figure(f"{prefix}whole file", size, "bytes"),
            figure(f"{prefix}bit rate", kbit_per_second(size, take.duration), "kbit/s", 1, at_most=15),
            *compare_head(take.vertices, head).rows(prefix),
            figure(f"{prefix}packing time", cost.seconds, "s", 1),
            figure(f"{prefix}peak memory", cost.peak_gb, "GB", 2),
        ]


def _take(variant: str) -> Performance:
    return with_head_motion(ict_take()) if variant == "moving" else ict_take()


if __name__ == "__main__":  # the process that `_rows` measures
    pack(_take(sys.argv[1]), sys.argv[2])
