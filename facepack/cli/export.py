"""`facepack export`."""

from pathlib import Path

import click

from facepack.errors import SettingError


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), help="A .csv.")
def export(file: Path, output: Path) -> None:
    """Write a head's weights as a Live Link Face CSV."""
    from facepack.export.weights import export_weights
    from facepack_formats import load

    if output.suffix.lower() != ".csv":
        raise SettingError(f"Cannot tell what to write to {output}. End its name with .csv.")
    with load(file) as head:
        export_weights(head, output)
        click.echo(f"Wrote {output}: {head.frame_count:,} rows of {len(head.blend_shapes)} blend shapes")
