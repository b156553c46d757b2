"""The files of one export, which take their places together, and only when all are complete."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from facepack.session.wording import name_some
from facepack_formats.errors import OutputError
from facepack_formats.output import check_writable, replacing


class Outputs(ExitStack):
    """A main file and its companions. Their names come from the main file's, never from the head."""

    def __init__(self, main: Path, source: Path) -> None:
        super().__init__()
        self.main, self._source = main, source
        self.paths: list[Path] = []

    def beside(self, ending: str) -> Path:
        """`ending` is more than a suffix, since selfie.mp4 beside selfie.glb is likely to be the capture."""
        return self.main.with_name(f"{self.main.stem}-{ending}")

    def check(self, path: Path) -> None:
        check_writable(path)
        if path.exists() and path.samefile(self._source):
            raise OutputError(f"{path} is the head itself. Give another name to export to.")

    def partial(self, path: Path) -> Path:
        """Return the file to write in place of `path`. A failed write is blamed on the latest of these."""
        self.check(path)
        self.paths.insert(0 if path == self.main else len(self.paths), path)
        return self.enter_context(replacing(path))


@contextmanager
def replacing_folder(folder: Path, stamp: tuple[str, str], own_names: re.Pattern[str]) -> Iterator[Path]:
    """Yield an empty folder whose files become all of `folder`'s if the block succeeds.

    Only an earlier export is replaced: every name is one of `own_names`, and the file `stamp[0]` starts
    with `stamp[1]`.
    """
    existed = folder.exists()
    try:
        old = _earlier_export(folder, stamp, own_names) if existed else []
        folder.mkdir(parents=True, exist_ok=True)
        partial = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))  # the parent may be another disk
        try:
            yield partial
            new = sorted(partial.iterdir())
            for path in new:
                path.replace(folder / path.name)
            for name in set(old) - {path.name for path in new}:
                (folder / name).unlink()
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    except OSError as error:
        raise OutputError(
            f"Cannot write {folder}: {error.strerror or error}.\nFree some space or choose another place."
        ) from error
    finally:
        if not existed:
            with suppress(OSError):
                folder.rmdir()


def _earlier_export(folder: Path, stamp: tuple[str, str], own_names: re.Pattern[str]) -> list[str]:
    if not folder.is_dir():
        raise OutputError(f"{folder} is a file. Give a new or empty folder for a mesh sequence.")
    names = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    stamped = stamp[0] in names and (folder / stamp[0]).read_bytes().startswith(stamp[1].encode())
    if others := [name for name in names if not (stamped and own_names.fullmatch(name))]:
        raise OutputError(
            f"{folder} holds {name_some(others, limit=3)}, which no export wrote.\n"
            "Give a new or empty folder for a mesh sequence."
        )
    return names
