"""Reads .fpk files. The names below are the public API; formats/SPEC.md defines the file."""

from typing import TYPE_CHECKING, Any

from facepack_formats.errors import FacepackError, FormatError, VersionError

if TYPE_CHECKING:
    from facepack_formats.head import Head, load

__all__ = ["FacepackError", "FormatError", "Head", "VersionError", "load"]


def __getattr__(name: str) -> Any:
    """The decoder brings numba with it, which `--help` should not wait for."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from facepack_formats import head

    return getattr(head, name)
