"""From a session to a file."""

import os
from pathlib import Path

from facepack import cache
from facepack.errors import SettingError
from facepack.options import PackOptions, ReadOptions
from facepack.pack import pack
from facepack.progress import Progress
from facepack.session import open_session
from facepack.work import Work, core_count
from facepack_formats import Head, load
from facepack_formats.output import check_writable


def build(
    session: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    error_mm: float = 0.1,
    max_error_mm: float | None = None,
    codec: str = "h264",
    texture_size: int | None = None,
    texture_quality: float | None = None,
    texture_bitrate_kbit: float | None = None,
    fps: float | None = None,
    units: str | None = None,
    up: str | None = None,
    forward: str | None = None,
    face: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Head:
    """Do what `facepack build` does, and return the opened result. The options are that command's."""
    read_options = ReadOptions(fps, units, up, forward, texture_size, face)
    pack_options = PackOptions(error_mm, max_error_mm, codec, texture_quality, texture_bitrate_kbit)
    if jobs is not None and jobs < 1:
        raise SettingError(f"--jobs is {jobs}. Give 1 or more.")
    work, path = Work(jobs or core_count(), progress or Progress()), Path(output)
    if path.suffix.lower() != ".fpk":
        # This is also what keeps a slip of the hand from replacing one of the session's own files.
        raise SettingError(f"The output is {path}. Give a name that ends in .fpk.")

    opened = open_session(Path(session))
    check_writable(path)
    work.progress.note(f"Found {opened.summary}.")
    try:
        pack(opened.reconstruct(read_options, work), path, pack_options, work)
    finally:
        cache.prune()
    return load(path)
