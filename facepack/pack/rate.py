"""Finds the step size that meets both error bounds in the fewest bytes."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from facepack.pack.basis import BasisQuantiser, QuantisedBasis
from facepack.pack.predictors import estimate_bytes

Trial = TypeVar("Trial")

_MOST_TRIALS = 24
_CHECKED_FRAMES = 64
_BYTES_A_CORRECTION = 1.0


def largest_step(
    attempt: Callable[[float], tuple[float, Trial]], start: float, most: float, tolerance: float
) -> Trial:
    """Return the trial at the largest step whose load, which grows with the step, is at most 1.

    If no step is small enough, return the one that came nearest.
    """
    under: tuple[float, float] | None = None  # logarithms of step and load
    over: tuple[float, float] | None = None
    step, aim = min(start, most), math.log(1 - tolerance / 2)
    for _ in range(_MOST_TRIALS):
        load, trial = attempt(step)
        point = math.log(step), math.log(max(load, 1e-12))
        if load <= 1:
            under, best = point, trial
            if load > 1 - tolerance or step >= most:
                break
        else:
            over = point
            if under is None:
                best = trial
        del trial
        if under and over:
            if over[0] - under[0] < tolerance / 2:
                break
            share = (aim - under[1]) / (over[1] - under[1])
            step = math.exp(under[0] + (over[0] - under[0]) * min(max(share, 0.05), 0.95))
        else:
            step = min(step * math.exp(min(max((aim - point[1]) / 1.1, -2), 2)), most)
    return best


def trade_against_corrections(
    quantiser: BasisQuantiser, basis: QuantisedBasis, worst: float
) -> QuantisedBasis:
    """Go to finer steps for as long as that saves more bytes of corrections than it costs."""
    frames = len(basis.coefficients)
    checked = np.unique(np.linspace(0, frames - 1, _CHECKED_FRAMES).round().astype(int))

    def costs(candidate: QuantisedBasis) -> tuple[float, float]:
        outliers = np.count_nonzero(quantiser.misses(candidate, checked) > worst) * frames / len(checked)
        details = np.abs(candidate.field.details[candidate.field.details != 0])
        detail_bytes = (4.6 * len(details) + 1.5 * np.log2(details).sum()) / 8
        return detail_bytes + estimate_bytes(candidate.coefficients), outliers * _BYTES_A_CORRECTION

    model_bytes, correction_bytes = costs(basis)
    step, setbacks = basis.step, 0
    while correction_bytes > 0.02 * model_bytes and setbacks < 3:
        step *= 0.8 if correction_bytes > 0.5 * model_bytes else 0.9
        finer = quantiser.quantise(step)
        finer_costs = costs(finer)
        if sum(finer_costs) < model_bytes + correction_bytes and finer.squared_error <= basis.squared_error:
            basis, (model_bytes, correction_bytes), setbacks = finer, finer_costs, 0
        else:
            setbacks += 1 if finer_costs[0] < model_bytes + correction_bytes else 3
    return basis
