"""`facepack render`."""

from pathlib import Path

import click

from facepack.errors import SettingError
from facepack_player.cli import view_option
from facepack_player.size import parse_size
from facepack_player.views import View


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), help="A .png or an .mp4.")
@click.option("--frame", type=int, metavar="N", help="The frame that a PNG shows.  [default: 0]")
@click.option("--yaw", default=0.0, metavar="DEG", help="Turn the head, its nose to the picture's right.")
@click.option("--pitch", default=0.0, metavar="DEG", help="Look from above, or from below if negative.")
@click.option("--size", default="1024x1024", show_default=True, metavar="WxH", help="In pixels.")
@view_option
def render(
    file: Path, output: Path, frame: int | None, yaw: float, pitch: float, size: str, view: View | None
) -> None:
    """Draw a head into a picture or a video, with no window."""
    from facepack.cli.console import ConsoleProgress
    from facepack_formats import load
    from facepack_player import save_picture, save_video

    pixels = parse_size(size)
    suffix = output.suffix.lower()
    if suffix not in (".png", ".mp4"):
        raise SettingError(f"Cannot tell what to write to {output}. End its name with .png or .mp4.")
    if suffix == ".mp4" and frame is not None:
        raise SettingError("A video shows every frame. Leave out --frame, or write a .png.")

    with load(file) as head:
        if suffix == ".png":
            save_picture(head, output, pixels, frame or 0, yaw, pitch, view)
            click.echo(f"Wrote {output}: frame {frame or 0}, {pixels[0]}x{pixels[1]}")
        else:
            with ConsoleProgress() as progress:
                width, height = save_video(head, output, pixels, yaw, pitch, view, progress.step)
            rounded = "" if (width, height) == pixels else " (H.264 needs even sides)"
            click.echo(f"Wrote {output}: {head.duration:.2f} s, {width}x{height}{rounded}")
