"""The JavaScript decoder on the Spacetime capture: its speed, its size, and its agreement with Python's."""

import gzip
import json
import subprocess
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.needs import ROOT, node_with
from benchmarks.spacetime import build_spacetime
from benchmarks.tables import Table, figure
from facepack_formats import load

_HERE = Path(__file__).parent
_MINIFY = """
const alias = { "facepack-decoder": "./formats/js/src/index.js" };
const options = { entryPoints: [process.argv[1]], bundle: true, minify: true, format: "esm", write: false };
process.stdout.write(require("esbuild").buildSync({ ...options, alias }).outputFiles[0].contents);
"""


def measure(scratch: Path) -> Table:
    node_with("esbuild")
    return measure_file(build_spacetime(scratch)[0])


def measure_file(path: Path) -> Table:
    runs = [json.loads(_node(_HERE / "time_decoder.mjs", path)) for _ in range(5)]
    wall_ms, cpu_ms = (median(run["opening"][key] for run in runs) for key in ("wallMs", "cpuMs"))
    return Table(
        [
            figure("open, to the first frame's vertices", wall_ms, "ms", at_most=400),
            figure("the same in processor time, with the compiler's threads", cpu_ms, "ms"),
            figure("one frame's vertices", median(run["frameMs"] for run in runs), "ms", 1, at_most=20),
            figure(
                "farthest from the Python decoder", 1e6 * farthest_from_python_m(path), "µm", 2, at_most=1
            ),
            figure(
                "the decoder, minified and gzipped",
                minified_bytes("formats/js/src/index.js"),
                "bytes",
                at_most=20_000,
            ),
            figure("the element with the decoder", minified_bytes("player/web/src/element.js"), "bytes"),
        ]
    )


def farthest_from_python_m(path: Path) -> float:
    """Over every vertex of every frame, and of the rig."""
    with tempfile.TemporaryDirectory() as scratch, load(path) as head:
        _node(_HERE / "write_vertices.mjs", path, Path(scratch, "vertices"))
        found = np.fromfile(Path(scratch, "vertices"), np.float32).reshape(-1, head.vertex_count, 3)
        misses = [found[frame] - head.vertices(frame) for frame in range(head.frame_count)]
        if head.rig:
            misses.append(found[-1] - head.rig.vertices(np.full(len(head.blend_shapes), 0.5)))
        return float(np.max([np.linalg.norm(miss, axis=1).max() for miss in misses]))


def minified_bytes(entry: str) -> int:
    return len(gzip.compress(_node("--input-type=commonjs", "-e", _MINIFY, entry)))


def _node(*arguments: str | Path) -> bytes:
    return subprocess.check_output([node_with(), *arguments], cwd=ROOT)
