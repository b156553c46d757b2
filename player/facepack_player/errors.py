"""The player's own errors. A damaged file raises `facepack_formats.errors.FormatError` instead."""

from facepack_formats.errors import FacepackError


class PlayerError(FacepackError):
    """What was asked for cannot be drawn."""


class GraphicsError(PlayerError):
    """This machine has no display, or no OpenGL 3.3."""
