"""A glTF with a morph target per frame, through `gltfpack -cz` and then zstd.

The animation that would switch between the targets is left out, in the peer's favour.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import zstandard

from benchmarks.accuracy import RMS_MM, compare
from benchmarks.needs import NODE_MODULES, node_with
from benchmarks.peers.differences import ZSTD_LEVEL
from benchmarks.peers.matching import in_source_order
from benchmarks.peers.tuning import Outcome, fewest_bits

PACKAGES = ("gltfpack", "meshoptimizer")
_FLOAT, _UNSIGNED_INT, _MOST_BITS = 5126, 5125, 16


def measure(frames: np.ndarray, faces: np.ndarray) -> Outcome:
    node = node_with(*PACKAGES)
    with tempfile.TemporaryDirectory() as folder:
        plain, mean = Path(folder, "plain.gltf"), frames.mean(axis=0, dtype=np.float64)
        write_morph_targets(plain, mean, frames - mean, faces)

        def attempt(bits: int) -> Outcome:
            size, decoded = round_trip(node, plain, bits, len(frames))
            return Outcome(f"`-cz -vp {bits}`", size, compare(frames, in_source_order(decoded, frames)))

        steps = np.ptp(frames[0], axis=0).max() / (2 * RMS_MM / 1000)
        return fewest_bits(attempt, int(np.clip(np.ceil(np.log2(steps)), 1, _MOST_BITS)), _MOST_BITS)


def round_trip(node: str, plain: Path, bits: int, targets: int) -> tuple[int, np.ndarray]:
    """Return the bytes after zstd, and the decoded mesh under each target, in gltfpack's own vertex order."""
    packed, unpacked = plain.with_name("packed.glb"), plain.with_name("frames.f32")
    gltfpack = [node, NODE_MODULES / "gltfpack" / "cli.js", "-cz", "-vp", str(bits)]
    subprocess.run([*gltfpack, "-i", plain, "-o", packed], check=True, capture_output=True)
    subprocess.run([node, Path(__file__).with_name("unpack_targets.mjs"), packed, unpacked], check=True)
    size = len(zstandard.compress(packed.read_bytes(), ZSTD_LEVEL))
    return size, np.fromfile(unpacked, np.float32).reshape(targets, -1, 3)


def write_morph_targets(path: Path, mean: np.ndarray, offsets: np.ndarray, faces: np.ndarray) -> None:
    shapes, indices = [mean.astype("<f4"), *offsets.astype("<f4")], faces.astype("<u4")
    accessors = [
        {"componentType": _FLOAT, "type": "VEC3", "count": len(shape)}
        | {"min": shape.min(axis=0).tolist(), "max": shape.max(axis=0).tolist()}
        for shape in shapes
    ]
    accessors.append({"componentType": _UNSIGNED_INT, "type": "SCALAR", "count": indices.size})
    views, binary = [], path.with_suffix(".bin")
    with binary.open("wb") as file:
        for array in (*shapes, indices):
            views.append({"buffer": 0, "byteOffset": file.tell(), "byteLength": array.nbytes})
            file.write(array.tobytes())
    targets = [{"POSITION": index} for index in range(1, len(shapes))]
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [
            {"primitives": [{"attributes": {"POSITION": 0}, "indices": len(shapes), "targets": targets}]}
        ],
        "accessors": [{**accessor, "bufferView": index} for index, accessor in enumerate(accessors)],
        "bufferViews": views,
        "buffers": [{"uri": binary.name, "byteLength": binary.stat().st_size}],
    }
    path.write_text(json.dumps(document))
