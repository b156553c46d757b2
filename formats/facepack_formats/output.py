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
    with _partial_file(path) as partial:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())  # a full disk may only show here
        partial.replace(path)


def check_writable(path: Path) -> None:
    """Fail now, and not after the long work."""
    with _partial_file(path):
        pass


@contextmanager
def _partial_file(path: Path) -> Iterator[Path]:
    if path.is_dir():
        raise OutputError(f"{path} is a folder. Give the name of a file to write.")
    partial = path.with_name(f".partial-{secrets.token_hex(4)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
        yield partial
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error.strerror or error}.\n"
            "Free some space or choose another place. Any earlier file of that name is unchanged."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()
