"""Where things are in the window, in points from its top left. A point is a pixel on an ordinary screen."""

from dataclasses import dataclass
from typing import NamedTuple

BAR_HEIGHT = 60
MARGIN = 16
SLIDER_PITCH = 20
_SLIDERS_WIDTH = 290
_SLIDER_LENGTH = 80
_SLIDERS_INSET = 10


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    def contains(self, x: float, y: float) -> bool:
        return 0 <= x - self.left < self.width and 0 <= y - self.top < self.height


@dataclass(frozen=True)
class Layout:
    pixels: tuple[int, int]
    pixels_per_point: float = 1.0

    @property
    def bar(self) -> Box:
        width, height = (side / self.pixels_per_point for side in self.pixels)
        return Box(0, height - BAR_HEIGHT, width, BAR_HEIGHT)

    @property
    def button(self) -> Box:
        return Box(0, self.bar.top, BAR_HEIGHT, BAR_HEIGHT)

    @property
    def timeline(self) -> Box:
        return Box(BAR_HEIGHT, self.bar.top + 17, max(self.bar.width - BAR_HEIGHT - MARGIN - 4, 1), 4)

    @property
    def slider_rows(self) -> int:
        """How many fit above the bar."""
        return max(int((self.bar.top - 2 * MARGIN - 2 * _SLIDERS_INSET) // SLIDER_PITCH), 1)

    def sliders(self, rows: int) -> Box:
        height = rows * SLIDER_PITCH + 2 * _SLIDERS_INSET
        return Box(self.bar.width - MARGIN - _SLIDERS_WIDTH, MARGIN, _SLIDERS_WIDTH, height)

    def slider(self, row: int) -> Box:
        """The track of a row, at the row's full height."""
        left = self.bar.width - MARGIN - _SLIDER_LENGTH - 52
        return Box(left, MARGIN + _SLIDERS_INSET + row * SLIDER_PITCH, _SLIDER_LENGTH, SLIDER_PITCH)

    @property
    def stage_viewport(self) -> tuple[int, int, int, int]:
        """The part above the bar, in OpenGL's pixels from the bottom left."""
        bar_pixels = round(BAR_HEIGHT * self.pixels_per_point)
        return 0, bar_pixels, self.pixels[0], max(self.pixels[1] - bar_pixels, 1)

    @property
    def stage_size(self) -> tuple[int, int]:
        return self.stage_viewport[2:]
