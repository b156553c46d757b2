"""A line chart of millimetres over time, as SVG."""

import math
from collections.abc import Sequence

import numpy as np

_WIDTH, _HEIGHT = 520, 200
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 506, 10, 174
_MOST_POINTS = 450


def line_chart(
    label: str, times: np.ndarray, duration: float, millimetres: np.ndarray, cuts: Sequence[float] = ()
) -> str:
    """`cuts` are the times at which another clip starts. Frames with no value are left out."""
    known = np.isfinite(millimetres)
    highest = max(float(millimetres[known].max(initial=0)), 1e-4)
    step = round_step(highest / 4)
    top = step * math.ceil(highest / step)

    def x(seconds: float) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * seconds / duration:.1f}"

    def y(mm: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * mm / top:.1f}"

    marks = [
        f'<path class="rule" d="M{_LEFT} {y(mm)}H{_RIGHT}"/>'
        f'<text x="{_LEFT - 6}" y="{y(mm)}" dy="4" text-anchor="end">{mm:g} mm</text>'
        for mm in np.arange(0, top * 1.001, step)
    ]
    marks += [
        f'<text x="{x(seconds)}" y="{_HEIGHT - 8}" text-anchor="middle">{seconds:g} s</text>'
        for seconds in np.arange(0, duration * 1.001, round_step(duration / 7))
    ]
    marks += [f'<path class="cut" d="M{x(seconds)} {_TOP}V{_BOTTOM}"/>' for seconds in cuts]
    if known.any():
        peaks = _peaks(times[known], millimetres[known])
        line = " ".join(f"{x(seconds)},{y(mm)}" for seconds, mm in [*peaks, (duration, peaks[-1][1])])
        marks.append(f'<polygon class="area" points="{x(peaks[0][0])},{y(0)} {line} {_RIGHT},{y(0)}"/>')
        marks.append(f'<polyline class="line" points="{line}"/>')
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{label}">{"".join(marks)}</svg>'


def _peaks(times: np.ndarray, values: np.ndarray) -> list[tuple[float, float]]:
    """A long take keeps the highest of each run of frames, so that no bad frame is hidden."""
    runs = np.array_split(np.arange(len(values)), min(len(values), _MOST_POINTS))
    return [(times[frame], values[frame]) for frame in (run[np.argmax(values[run])] for run in runs)]


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
