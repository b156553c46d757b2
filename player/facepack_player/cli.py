"""`facepack-play`, which is also `facepack play`."""

from pathlib import Path

import click

from facepack_formats.errors import FacepackError
from facepack_player.size import parse_size
from facepack_player.views import VIEWS, View

view_option = click.option(
    "--view", type=click.Choice(VIEWS), help="How to draw.  [default: unlit; lit for a head with no texture]"
)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--size", default="1280x720", show_default=True, metavar="WxH", help="The window's size.")
@view_option
@click.option("--paused", is_flag=True, help="Wait on the first frame.")
@click.option("--idle", is_flag=True, help="Wander through the face graph for ever.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Idle, the same way each time.")
@click.option("--reach", metavar="CLIP", help="Idle, by way of this clip.")
def play(
    file: Path, size: str, view: View | None, paused: bool, idle: bool, seed: int | None, reach: str | None
) -> None:
    """Play a head in a window."""
    from facepack_formats import load
    from facepack_player import app

    window_size = parse_size(size)
    with load(file) as head:
        app.play(head, window_size, view, paused, idle=idle, seed=seed, reach=reach)


def main() -> None:
    try:
        play(help_option_names=["-h", "--help"])
    except FacepackError as error:
        click.echo(f"Error: {error}", err=True)
        raise SystemExit(1) from None
