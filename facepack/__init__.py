"""Turns a capture of a face into one small file. The names below are the public API (docs/python.md)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from facepack.errors import SessionError, SettingError
    from facepack.pipeline import build
    from facepack.progress import Progress
    from facepack_formats import FacepackError, FormatError, Head, VersionError, load

__all__ = [
    "FacepackError",
    "FormatError",
    "Head",
    "Progress",
    "SessionError",
    "SettingError",
    "VersionError",
    "build",
    "load",
]

# Imported on first use, so that opening a file loads none of the reconstruction code.
_HOMES = {
    "Progress": "facepack.progress",
    "SessionError": "facepack.errors",
    "SettingError": "facepack.errors",
    "build": "facepack.pipeline",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "facepack_formats")), name)
