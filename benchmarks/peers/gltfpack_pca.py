"""PCA shapes as morph targets through `gltfpack -cz` and zstd, with their weights in 12 bits beside them."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.accuracy import RMS_MM, compare
from benchmarks.needs import node_with
from benchmarks.peers import differences
from benchmarks.peers.gltfpack import PACKAGES, round_trip, write_morph_targets
from benchmarks.peers.matching import in_source_order
from benchmarks.peers.principal import Principal, blend, fewest_shapes, principal
from benchmarks.peers.tuning import Outcome

_WEIGHT_UNIT, _MOST_BITS = 2047, 16


def measure(frames: np.ndarray, faces: np.ndarray) -> Outcome:
    """A finer grid needs fewer shapes, so bits are added for as long as the whole gets smaller."""
    node, exact = node_with(*PACKAGES), principal(frames)
    reach = np.abs(exact.weights).max(axis=0)  # morph weights run from -1 to 1
    integers, targets = np.rint(exact.weights / reach * _WEIGHT_UNIT), exact.shapes * reach[:, None, None]
    least = fewest_shapes(frames, exact) or len(targets)

    def packed(bits: int, count: int) -> tuple[int, Principal]:
        offsets = np.concatenate(
            [np.zeros_like(targets[:1]), targets[:count]]
        )  # the first decodes as the mean
        with tempfile.TemporaryDirectory() as folder:
            write_morph_targets(plain := Path(folder, "plain.gltf"), exact.mean, offsets, faces)
            size, meshes = round_trip(node, plain, bits, len(offsets))
        meshes, stream = (
            in_source_order(meshes, exact.mean + offsets),
            differences.encode(integers[:, :count]),
        )
        weights = differences.decode(stream, (len(frames), count)) / _WEIGHT_UNIT
        return size + len(stream), Principal(meshes[0], weights, meshes[1:] - meshes[0])

    best = None
    for bits in range(int(np.log2(np.ptp(exact.mean, axis=0).max() / (2 * RMS_MM / 1000))), _MOST_BITS + 1):
        if count := fewest_shapes(frames, packed(bits, min(2 * least, len(targets)))[1], least):
            size, decoded = packed(bits, count)
            if best and size >= best.size_bytes:
                break
            outcome = Outcome(f"{count} shapes, `-cz -vp {bits}`", size, compare(frames, blend(*decoded)))
            best = outcome if outcome.accuracy.share_of_bound <= 1 else best
    if best is None:
        raise RuntimeError(f"Even {_MOST_BITS} bits miss the bounds.")
    return best
