"""Plays an .fpk with moderngl."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from facepack_player.errors import GraphicsError, PlayerError

if TYPE_CHECKING:
    from facepack_player.app import play
    from facepack_player.framing import frame_head
    from facepack_player.offscreen import Offscreen
    from facepack_player.orbit import Orbit
    from facepack_player.renderer import Renderer
    from facepack_player.save import save_picture, save_video

__all__ = [
    "GraphicsError",
    "Offscreen",
    "Orbit",
    "PlayerError",
    "Renderer",
    "frame_head",
    "play",
    "save_picture",
    "save_video",
]

# Imported on first use, so that `--help` is quick.
_MODULES = {
    "Offscreen": "offscreen",
    "Orbit": "orbit",
    "Renderer": "renderer",
    "frame_head": "framing",
    "play": "app",
    "save_picture": "save",
    "save_video": "save",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
