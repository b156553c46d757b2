"""Finds a peer's coarsest setting that meets the bounds, by encoding and decoding."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.accuracy import RMS_MM, Accuracy

_AIM, _CLOSE_ENOUGH, _ATTEMPTS = 0.998, 0.99, 8  # the first two as shares of the bound


@dataclass(frozen=True)
class Outcome:
    setting: str
    size_bytes: int
    accuracy: Accuracy


def largest_step(attempt: Callable[[float], Outcome]) -> Outcome:
    """For a peer whose error grows in proportion to a step, which is in metres."""
    step = _AIM * 2 * RMS_MM / 1000  # rounding three coordinates gives an RMS distance of half the step
    passed = []
    for _ in range(_ATTEMPTS):
        outcome = attempt(step)
        share = outcome.accuracy.share_of_bound
        if share <= 1:
            passed.append(outcome)
        if _CLOSE_ENOUGH <= share <= 1:
            break
        step *= _AIM / max(share, 0.5)
    if not passed:
        raise RuntimeError(f"No step meets the bounds. The last gave {outcome}.")
    return min(passed, key=lambda outcome: outcome.size_bytes)


def fewest_bits(attempt: Callable[[int], Outcome], start: int, most: int) -> Outcome:
    """For a peer that only takes a whole number of bits."""
    bits, outcome = start, attempt(start)
    while outcome.accuracy.share_of_bound > 1:
        if bits == most:
            raise RuntimeError(f"Even {most} bits miss the bounds: {outcome}.")
        bits += 1
        outcome = attempt(bits)
    while 1 < bits <= start and (coarser := attempt(bits - 1)).accuracy.share_of_bound <= 1:
        bits, outcome = bits - 1, coarser
    return outcome
