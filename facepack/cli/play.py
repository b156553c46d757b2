"""`facepack play`. The command lives with the player, which has to run without this package."""

from facepack_player.cli import play

__all__ = ["play"]
