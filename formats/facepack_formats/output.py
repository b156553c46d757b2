"""Replaces a file only with a complete one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from facepack_formats.errors import OutputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield an empty file beside `path`, with its suffix, that takes its place if the block succeeds."""
    if path.is_dir():
        raise OutputError(f"{path} is a folder. Give the name of a file to write.")
    partial = path.with_name(f".partial-{secrets.token_hex(4)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())  # a full disk may only show here
        partial.replace(path)
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error.strerror or error}.\n"
            "Free some space or choose another place. Any earlier file of that name is unchanged."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()
