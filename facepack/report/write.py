"""Writes the report of a finished build."""

from pathlib import Path

from facepack.errors import SettingError
from facepack.performance import Performance
from facepack.report.findings import gather
from facepack.report.page import page
from facepack.report.transcript import Transcript
from facepack.session.folder import PAGE_SUFFIXES
from facepack_formats import load
from facepack_formats.output import check_writable, replacing


def check_report_path(path: Path, session: Path, output: Path) -> None:
    """Fail before the long work. No capture is a page, so the suffix keeps the session's own files safe."""
    if path.suffix.lower() not in PAGE_SUFFIXES:
        raise SettingError(f"The report is {path}. Give a name that ends in .html.")
    place = path.resolve()
    if place == session.resolve() or output.resolve() in (place, *place.parents):
        raise SettingError(
            f"The report {path} would replace the session or the output. Give it another name."
        )
    check_writable(path)


def write_report(path: Path, output: Path, performance: Performance, transcript: Transcript) -> None:
    with load(output) as head:
        text = page(gather(head, performance, transcript), transcript.notes, transcript.warnings)
    with replacing(path) as partial:
        partial.write_text(text, "utf-8", "replace")  # a file's name need not be Unicode
