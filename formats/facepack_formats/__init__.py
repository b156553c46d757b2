"""Reads .fpk files. The names below are the public API; formats/SPEC.md defines the file."""

from facepack_formats.errors import FacepackError, FormatError, VersionError
from facepack_formats.head import Head, load

__all__ = ["FacepackError", "FormatError", "Head", "VersionError", "load"]
