"""`facepack verify`."""

from pathlib import Path

import click

from facepack.cli import flags
from facepack.options import ReadOptions


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("session", type=click.Path(path_type=Path), required=False)
@flags.units
@flags.up
@flags.forward
def verify(file: Path, session: Path | None, units: str | None, up: str | None, forward: str | None) -> None:
    """Check a file; with a mesh session, measure its error.

    The session is read with the units and axes that the file was built with, unless they are given.
    """
    from facepack.cli.console import ConsoleProgress
    from facepack.cli.info import describe_error
    from facepack.verify import decode_everything, measure_against
    from facepack.work import Work
    from facepack_formats import load
    from facepack_formats.info import describe

    options = ReadOptions(units=units, up=up, forward=forward)
    with load(file) as head, ConsoleProgress() as progress:
        decode_everything(head, progress)
        measured = measure_against(head, session, options, Work(progress=progress)) if session else None
        rms_mm, max_mm = (describe(head)["error"][f"allowed_{kind}_mm"] for kind in ("rms", "max"))
    if measured and (measured.rms_mm > rms_mm or measured.max_mm > max_mm):
        raise click.ClickException(
            f"{file} is off from {session} by {describe_error(measured)}, but its bounds are {rms_mm:g} and "
            f"{max_mm:g} mm.\nGive the session that it was built from, or build it again."
        )
    click.echo(f"{file} is whole, and all of it decodes.")
    source = f"Measured against {session}" if measured else "Measured when it was built"
    click.echo(f"{source}: {describe_error(measured or head.error)} (bounds: {rms_mm:g} and {max_mm:g} mm).")
