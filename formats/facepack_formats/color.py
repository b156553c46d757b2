"""sRGB to and from a texture video's planes: BT.709 matrix, limited range, 4:2:0. SPEC.md, section 7.

Chroma samples sit on even columns and between rows, as every decoder assumes when it is told nothing.
"""

import numpy as np

from facepack_formats.jit import compiled_sum

_RED, _BLUE = 0.2126, 0.0722
_GREEN = 1 - _RED - _BLUE
_LUMA_GAIN = 219 / 255
_BLUE_GAIN, _RED_GAIN = 112 / 255 / (1 - _BLUE), 112 / 255 / (1 - _RED)


@compiled_sum
def planes_from_rgb(rgb: np.ndarray) -> np.ndarray:
    """Return the Y, Cb and Cr planes end to end, as (H * 3 / 2, W) uint8."""
    height, width, _ = rgb.shape
    planes = np.empty(height * width * 3 // 2, np.uint8)
    blue, red = np.zeros(width), np.zeros(width)
    for y in range(height):
        for x in range(width):
            luma = _RED * rgb[y, x, 0] + _GREEN * rgb[y, x, 1] + _BLUE * rgb[y, x, 2]
            planes[y * width + x] = np.int32(16.5 + _LUMA_GAIN * luma)
            blue[x] = y % 2 * blue[x] + rgb[y, x, 2] - luma
            red[x] = y % 2 * red[x] + rgb[y, x, 0] - luma
        for x in range(0, width * (y % 2), 2):
            at, left = height * width + (y // 2 * width + x) // 2, max(x - 1, 0)
            planes[at] = np.int32(128.5 + _BLUE_GAIN / 8 * (blue[left] + 2 * blue[x] + blue[x + 1]))
            at += height * width // 4
            planes[at] = np.int32(128.5 + _RED_GAIN / 8 * (red[left] + 2 * red[x] + red[x + 1]))
    return planes.reshape(height * 3 // 2, width)


@compiled_sum
def rgb_from_planes(luma: np.ndarray, cb: np.ndarray, cr: np.ndarray, width: int) -> np.ndarray:
    """The planes' rows may be longer than the picture is wide."""
    height, half = len(luma), width // 2
    rgb = np.empty((height, width, 3), np.uint8)
    blue, red = np.empty(width + 1, np.float32), np.empty(width + 1, np.float32)
    for y in range(height):
        near, far = y // 2, min(max(y // 2 + y % 2 * 2 - 1, 0), height // 2 - 1)
        for x in range(half):
            blue[2 * x] = (0.75 * cb[near, x] + 0.25 * cb[far, x] - 128) * (1 / _BLUE_GAIN)
            red[2 * x] = (0.75 * cr[near, x] + 0.25 * cr[far, x] - 128) * (1 / _RED_GAIN)
        blue[width], red[width] = blue[width - 2], red[width - 2]
        for x in range(half):
            blue[2 * x + 1] = (blue[2 * x] + blue[2 * x + 2]) * np.float32(0.5)
            red[2 * x + 1] = (red[2 * x] + red[2 * x + 2]) * np.float32(0.5)
        for x in range(width):
            grey = np.float32(luma[y, x]) * np.float32(1 / _LUMA_GAIN) + np.float32(0.5 - 16 / _LUMA_GAIN)
            green = grey - np.float32(_RED / _GREEN) * red[x] - np.float32(_BLUE / _GREEN) * blue[x]
            rgb[y, x, 0] = min(max(int(grey + red[x]), 0), 255)
            rgb[y, x, 1] = min(max(int(green), 0), 255)
            rgb[y, x, 2] = min(max(int(grey + blue[x]), 0), 255)
    return rgb
