"""Borrows an app's OpenGL state and gives it back."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import cast

import moderngl


@contextmanager
def enabled_only(ctx: moderngl.Context, flags: int) -> Iterator[None]:
    """Set moderngl's enable flags for a block. Only a scope can restore them, as they cannot be read."""
    # ctx.fbo misses a framebuffer that the app bound with a scope of its own.
    bound = cast(moderngl.Framebuffer, SimpleNamespace(mglo=ctx.mglo.fbo))
    scope = ctx.scope(bound, enable_only=flags)
    try:
        with scope:
            yield
    finally:
        scope.release()
