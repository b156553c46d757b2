"""One slot's texture in OpenGL, filtered as well as the renderer can afford."""

import math

import moderngl
import numpy as np

from facepack_player.context import is_software
from facepack_player.errors import GraphicsError

_ALIASING_TEXELS_PER_PIXEL = 1.5


class SlotTexture:
    def __init__(self, ctx: moderngl.Context, size: tuple[int, int]) -> None:
        largest = ctx.info["GL_MAX_TEXTURE_SIZE"]
        if max(size) > largest:
            raise GraphicsError(
                f"The head has a {size[0]}x{size[1]} texture, but this OpenGL stops at {largest}.\n"
                f"Build it again with --texture-size {largest}."
            )
        self._texture = ctx.texture(size, 3)
        self._software = is_software(ctx)
        self._mipmap_levels = 0
        if not self._software:
            self._texture.anisotropy = 8

    def write(self, image: np.ndarray) -> None:
        self._texture.write(np.ascontiguousarray(image))
        self._mipmap_levels = 0

    def use(self, unit: int, texels_per_pixel: float) -> None:
        # In software, a video's mipmaps cost a fifth of each frame, so they are made only when they show.
        if self._software and texels_per_pixel < _ALIASING_TEXELS_PER_PIXEL:
            self._texture.filter = (moderngl.LINEAR, moderngl.LINEAR)
        else:
            # Coarser levels would show only on the outline, as specks of other parts of the atlas.
            levels = math.ceil(math.log2(max(texels_per_pixel, 1))) + 1
            if levels != self._mipmap_levels:
                self._texture.build_mipmaps(0, levels)
                self._mipmap_levels = levels
            self._texture.filter = (moderngl.LINEAR_MIPMAP_LINEAR, moderngl.LINEAR)
        self._texture.use(unit)

    def release(self) -> None:
        self._texture.release()
