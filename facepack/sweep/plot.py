"""A chart of quality against size as SVG, with size on a logarithmic axis."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from facepack.report.chart import round_step

WIDTH, HEIGHT = 520, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 508, 10, 258
_COLOURS = (
    "#3b82d6",
    "#e0762f",
    "#2f9e6b",
    "#b05fc9",
    "#d1495b",
    "#a38a1b",
    "#1aa3b5",
    "#8a8f98",
    "#e58bb8",
    "#8c5a3c",
)


class Mark(NamedTuple):
    x: float
    y: float
    title: str = ""
    ringed: bool = False
    link: str = ""


class Series(NamedTuple):
    name: str
    marks: Sequence[Mark]


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def plot(series: Sequence[Series], label: str) -> str:
    """Return the elements of a WIDTH x HEIGHT picture. CSS must give `rule`, `ring` and text a look."""
    drawn = [sorted(mark for mark in each.marks if math.isfinite(mark.y)) for each in series]
    if not any(drawn):
        return ""
    xs, ys = np.array([mark[:2] for marks in drawn for mark in marks]).T
    least, most = xs.min() / 1.1, xs.max() * 1.1
    step = round_step(max(np.ptp(ys), 0.001 * abs(ys).max(), 1e-6) / 6)
    low, high = step * math.floor(ys.min() / step - 0.05), step * math.ceil(ys.max() / step + 0.05)

    def x(value: float) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * math.log(value / least) / math.log(most / least):.1f}"

    def y(value: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * (value - low) / (high - low):.1f}"

    parts = [
        f'<path class="rule" d="M{_LEFT} {y(value)}H{_RIGHT}"/>'
        f'<text x="{_LEFT - 6}" y="{y(value)}" dy="4" text-anchor="end">{round(value, 9) + 0:g}</text>'
        for value in np.arange(low, high + step / 2, step)
    ]
    parts += [
        f'<path class="rule" d="M{x(value)} {_TOP}V{_BOTTOM}"/>'
        f'<text x="{x(value)}" y="{_BOTTOM + 16}" text-anchor="middle">{value:,g}</text>'
        for value in _ticks(least, most)
    ]
    middle = (_LEFT + _RIGHT) // 2
    parts.append(f'<text x="{middle}" y="{HEIGHT - 6}" text-anchor="middle">{escape(label)}</text>')
    for index, marks in enumerate(drawn):
        line = " ".join(f"{x(mark.x)},{y(mark.y)}" for mark in marks)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour(index)}" stroke-width="1.4"/>')
        parts += [_dot(f'cx="{x(mark.x)}" cy="{y(mark.y)}"', mark, colour(index)) for mark in marks]
    return "".join(parts)


def _dot(place: str, mark: Mark, fill: str) -> str:
    ring = f'<circle class="ring" {place} r="6"/>' if mark.ringed else ""
    title = f"<title>{escape(mark.title)}</title>" if mark.title else ""
    dot = f'{ring}<circle {place} r="3.2" fill="{fill}">{title}</circle>'
    return f'<a href="{escape(mark.link)}">{dot}</a>' if mark.link else dot


def _ticks(least: float, most: float) -> list[float]:
    if most / least < 4:
        step = round_step((most - least) / 7)
        return [step * count for count in range(math.ceil(least / step), math.floor(most / step) + 1)]
    factors = (1, 1.5, 2, 3, 5, 7) if most / least < 20 else (1, 2, 5) if most / least < 2000 else (1,)
    powers = range(math.floor(math.log10(least)), math.ceil(math.log10(most)))
    return [tick for power in powers for factor in factors if least <= (tick := factor * 10.0**power) <= most]
