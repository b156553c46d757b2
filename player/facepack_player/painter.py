"""Draws flat boxes and text over a picture, in points from the top left."""

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cache, lru_cache
from typing import Any

import moderngl
from PIL import Image, ImageDraw, ImageFont

from facepack_player.layout import Box, Layout
from facepack_player.theme import Color

LINE_HEIGHT = 20
_FONT_POINTS = 13
_MASKS_KEPT = 96

_VERTEX = """#version 330 core
uniform vec4 box;
uniform vec2 screen;
out vec2 uv;

void main() {
    uv = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    gl_Position = vec4(((box.xy + uv * box.zw) / screen * 2.0 - 1.0) * vec2(1.0, -1.0), 0.0, 1.0);
}
"""

_FRAGMENT = """#version 330 core
uniform sampler2D mask;
uniform vec4 tint;
in vec2 uv;
out vec4 color;

void main() {
    color = vec4(tint.rgb, tint.a * texture(mask, uv).r);
}
"""


class Painter:
    """Text and shapes are tinted masks, made by Pillow at the screen's own resolution and kept for reuse."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._ctx = ctx
        self._program = ctx.program(vertex_shader=_VERTEX, fragment_shader=_FRAGMENT)
        self._quad = ctx.vertex_array(self._program, [])
        self._masks: OrderedDict[Hashable, moderngl.Texture] = OrderedDict()
        self._scale, self._height = 1.0, 0

    def begin(self, layout: Layout) -> None:
        self._scale, self._height = layout.pixels_per_point, layout.pixels[1]
        self._program["screen"] = layout.pixels
        self._ctx.viewport = (0, 0, *layout.pixels)
        self._ctx.enable_only(moderngl.BLEND)
        # Alpha stays opaque, or a compositor would show the desktop through the text.
        factors: Any = (moderngl.SRC_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA, moderngl.ZERO, moderngl.ONE)
        self._ctx.blend_func = factors

    def box(self, box: Box, color: Color) -> None:
        """An opaque box. Clearing is the cheapest way to fill one in software."""
        left, top, width, height = self._pixels(box)
        red, green, blue, _ = (channel / 255 for channel in color)
        self._ctx.clear(red, green, blue, 1, viewport=(left, self._height - top - height, width, height))

    def rounded_box(self, box: Box, radius: float, color: Color) -> None:
        def outline(pen: ImageDraw.ImageDraw, width: int, height: int) -> None:
            pen.rounded_rectangle((0, 0, width - 1, height - 1), radius * width / box.width, 255)

        self._shape(("rounded", radius), box, outline, color)

    def arrowhead(self, box: Box, color: Color) -> None:
        def outline(pen: ImageDraw.ImageDraw, width: int, height: int) -> None:
            pen.polygon([(0, 0), (width, height / 2), (0, height)], 255)

        self._shape("arrowhead", box, outline, color)

    def text(self, words: str, left: float, top: float, color: Color) -> None:
        def letters() -> Image.Image:
            lines, font, pitch = words.split("\n"), _font(self._scale), LINE_HEIGHT * self._scale
            width = math.ceil(max(map(font.getlength, lines))) + 2
            image = Image.new("L", (width, round(len(lines) * pitch)))
            for row, line in enumerate(lines):
                ImageDraw.Draw(image).text((0, round((row + 0.7) * pitch)), line, 255, font, anchor="ls")
            return image

        mask = self._mask(("text", words, self._scale), letters)
        self._stamp(
            mask, (round(left * self._scale), round(top * self._scale), mask.width, mask.height), color
        )

    def text_width(self, words: str) -> float:
        return _text_pixels(words, self._scale) / self._scale

    def _shape(
        self, name: Hashable, box: Box, outline: Callable[[ImageDraw.ImageDraw, int, int], None], color: Color
    ) -> None:
        left, top, width, height = self._pixels(box)

        def antialiased() -> Image.Image:
            image = Image.new("L", (4 * width, 4 * height))
            outline(ImageDraw.Draw(image), *image.size)
            return image.reduce(4)

        self._stamp(self._mask((name, width, height), antialiased), (left, top, width, height), color)

    def _pixels(self, box: Box) -> tuple[int, int, int, int]:
        left, top, width, height = (round(length * self._scale) for length in box)
        return left, top, width, height

    def _mask(self, key: Hashable, make: Callable[[], Image.Image]) -> moderngl.Texture:
        if key not in self._masks:
            image = make()
            self._masks[key] = self._ctx.texture(image.size, 1, image.tobytes())
            self._masks[key].filter = (moderngl.NEAREST, moderngl.NEAREST)
            if len(self._masks) > _MASKS_KEPT:
                self._masks.popitem(last=False)[1].release()
        self._masks.move_to_end(key)
        return self._masks[key]

    def _stamp(self, mask: moderngl.Texture, pixels: tuple[int, int, int, int], color: Color) -> None:
        mask.use(0)
        self._program["box"] = pixels
        self._program["tint"] = tuple(channel / 255 for channel in color)
        self._quad.render(moderngl.TRIANGLE_STRIP, vertices=4)


@lru_cache(_MASKS_KEPT)
def _text_pixels(words: str, pixels_per_point: float) -> float:
    return _font(pixels_per_point).getlength(words)


@cache
def _font(pixels_per_point: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(round(_FONT_POINTS * pixels_per_point))
