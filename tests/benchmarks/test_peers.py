"""Each peer's measure, on a take whose rounding error is known from theory."""

import numpy as np
import pytest

from benchmarks.accuracy import Accuracy, compare
from benchmarks.needs import Missing
from benchmarks.peers import differences, draco, gltfpack, raw
from benchmarks.peers.matching import in_source_order
from benchmarks.peers.tuning import Outcome, fewest_bits, largest_step
from tests.conftest import unavailable

SIDE, FRAMES, EXTENT_MM, NOISE_MM = 30, 10, 150, 1


@pytest.fixture(scope="module")
def take():
    """A square sheet under fresh noise in every frame, with its vertices in a shuffled order."""
    random = np.random.default_rng(0)
    x, y = np.meshgrid(*[np.linspace(0, EXTENT_MM, SIDE)] * 2)
    sheet = np.stack([x, y, 0.3 * x], axis=-1).reshape(-1, 3)
    frames = (sheet + random.normal(0, NOISE_MM, (FRAMES, *sheet.shape))) / 1000
    a = np.arange(SIDE**2).reshape(SIDE, SIDE)[:-1, :-1].ravel()
    faces = np.stack([a, a + 1, a + SIDE, a + 1, a + SIDE + 1, a + SIDE], axis=1).reshape(-1, 3)
    order = random.permutation(SIDE**2)
    return frames[:, order].astype(np.float32), np.argsort(order)[faces]


def entropy_bytes(step_mm):
    """What the noise costs on a grid of this step, below which no honest count can lie."""
    return FRAMES * SIDE**2 * 3 * np.log2(NOISE_MM * np.sqrt(2 * np.pi * np.e) / step_mm) / 8


def test_errors_are_distances_in_millimetres():
    source = np.zeros((2, 100, 3))
    decoded = source + np.array([0, 0.0003, 0.0004])
    decoded[1, 7] = 0.002, 0, 0
    found = compare(source, decoded)
    assert (found.rms_mm, found.p99_mm, found.worst_mm) == pytest.approx(
        (np.sqrt((199 * 0.5**2 + 2**2) / 200), 0.5, 2)
    )


def test_raw_is_exact_at_twelve_bytes_a_vertex_and_a_face(take):
    outcome = raw.measure(*take)
    assert outcome.size_bytes == 12 * (FRAMES * SIDE**2 + 2 * (SIDE - 1) ** 2)
    assert outcome.accuracy.worst_mm == 0


@pytest.mark.parametrize("peer", [differences, draco])
def test_a_free_step_ends_at_the_bound(take, peer):
    outcome = peer.measure(*take)
    assert 0.099 <= outcome.accuracy.rms_mm <= 0.1
    assert outcome.accuracy.worst_mm == pytest.approx(0.1 * np.sqrt(3), rel=0.05)  # a 0.2 mm cell's corner
    assert 1 < outcome.size_bytes / entropy_bytes(0.2) < 2  # the sheet and its faces cost bytes too


def test_dracos_connectivity_does_not_depend_on_the_shape(take):
    frames, faces = take
    assert draco.connectivity_bytes(frames[0], faces) == draco.connectivity_bytes(frames[1] ** 3, faces)
    assert draco.connectivity_bytes(frames[0], faces) < len(faces) * 2 / 8  # Edgebreaker's bound


def test_gltfpack_rounds_both_the_base_and_the_target(take):
    try:
        outcome = gltfpack.measure(*take)
    except Missing as missing:
        unavailable(str(missing))
    step_mm = EXTENT_MM / (2**11 - 1)  # 10 bits would give 0.104 mm
    assert outcome.setting == "`-cz -vp 11`"
    assert outcome.accuracy.rms_mm == pytest.approx(step_mm / 2 * np.sqrt(2), rel=0.1)
    assert 1 < outcome.size_bytes / entropy_bytes(step_mm) < 1.5


def test_matching_restores_the_order_and_does_not_hide_a_wrong_frame(take):
    frames, _ = take
    shuffled = frames[:, ::-1].copy()
    assert np.array_equal(in_source_order(shuffled, frames), frames)
    shuffled[4] = frames[4]
    assert compare(frames, in_source_order(shuffled, frames)).worst_mm > 50


@pytest.mark.parametrize("start", [3, 7, 12])
def test_the_fewest_bits_are_found_from_any_start(start):
    def attempt(bits):
        return Outcome(str(bits), bits, Accuracy(10 / 2**bits, 0, 0))

    assert fewest_bits(attempt, start, 16).setting == "7"


def test_the_worst_vertex_can_decide_the_step():
    outcome = largest_step(lambda step: Outcome("", round(1 / step), Accuracy(500 * step, 0, 20_000 * step)))
    assert 0.99 <= outcome.accuracy.worst_mm <= 1
