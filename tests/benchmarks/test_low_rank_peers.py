"""The peers that store shapes or bones, on takes whose rank is known."""

import numpy as np
import pytest

from benchmarks import ablation
from benchmarks.needs import Missing
from benchmarks.peers import gltfpack_pca, paper, plain_coding
from benchmarks.peers.principal import fewest_shapes, principal
from benchmarks.rates import Ladder, Sample
from tests.conftest import unavailable
from tests.takes import ripples, take

FRAMES, FACES = ripples(30, 20)  # a product of two travelling waves, which is of rank four


def test_two_travelling_waves_need_four_shapes():
    assert fewest_shapes(FRAMES, principal(FRAMES)) == 4


@pytest.mark.parametrize("peer", [paper, gltfpack_pca])
def test_a_peer_meets_the_bounds_in_less_than_its_shapes_take_as_floats(peer):
    try:
        outcome = peer.measure(FRAMES, FACES)
    except Missing as missing:
        unavailable(str(missing))
    assert 0.3 < outcome.accuracy.share_of_bound <= 1
    assert outcome.size_bytes < 5 * FRAMES[0].nbytes / 2


def test_plain_coding_comes_near_the_entropy():
    rows = np.rint(np.random.default_rng(0).normal(0, 4, (2, 20_000))).astype(int)
    stream = plain_coding.encode(rows)
    assert np.array_equal(plain_coding.decode(stream, rows.shape), rows)
    assert 8 * len(stream) / rows.size == pytest.approx(np.log2(4 * np.sqrt(2 * np.pi * np.e)), rel=0.02)


def test_without_a_stage_a_smooth_take_is_larger_within_the_same_bounds(tmp_path):
    rows = {row[0]: row for row in ablation.stages(tmp_path, take(FRAMES, FACES)).rows}
    assert all(float(row[4]) <= 0.1 and float(row[5]) <= 1 for row in rows.values())
    for name in ("no wavelet", "no temporal prediction", "moving head: no rigid poses"):
        assert float(rows[name][2].rstrip("%")) > 0


def test_a_rate_is_read_off_between_encodes():
    ladder = Ladder(lambda quality: Sample(quality / 2, 2 ** (quality / 10), 1))
    assert ladder.at(17.5).video_kbit == pytest.approx(2**3.5)
    assert np.isnan(ladder.at(51).video_kbit)
