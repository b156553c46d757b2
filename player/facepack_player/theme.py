"""Colours, as sRGB from 0 to 255."""

Color = tuple[int, int, int, int]

BACKGROUND = (38, 41, 47)
BAR: Color = (24, 26, 30, 255)
PANEL: Color = (24, 26, 30, 215)
TRACK: Color = (66, 71, 81, 255)
ACCENT: Color = (96, 165, 250, 255)
TEXT: Color = (232, 234, 238, 255)
DIM_TEXT: Color = (150, 156, 168, 255)
