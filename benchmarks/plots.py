"""A chart for the docs, as an SVG file of its own."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from facepack.sweep.plot import HEIGHT, WIDTH, Series, colour, plot

_STYLE = "text{fill:#444;font:11px sans-serif}.rule{stroke:#e2e4e7}.title{font-weight:bold;font-size:13px}"
_LINE, _KEYS_A_LINE = 16, 2


def write_plot(path: Path, title: str, series: Sequence[Series], x_label: str) -> None:
    top = 28 + _LINE * -(-len(series) // _KEYS_A_LINE)
    parts = [f'<text class="title" x="12" y="20">{escape(title)}</text>']
    for index, each in enumerate(series):
        x, y = 52 + WIDTH // _KEYS_A_LINE * (index % _KEYS_A_LINE) * 0.8, 38 + _LINE * (index // _KEYS_A_LINE)
        parts.append(f'<circle cx="{x:g}" cy="{y - 4}" r="4" fill="{colour(index)}"/>')
        parts.append(f'<text x="{x + 9:g}" y="{y}">{escape(each.name)}</text>')
    parts.append(f'<g transform="translate(0 {top})">{plot(series, x_label)}</g>')
    path.write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT + top}">'
        f'<style>{_STYLE}</style><rect width="100%" height="100%" fill="#fff"/>{"".join(parts)}</svg>\n'
    )
