"""`facepack demo`."""

import tempfile
from pathlib import Path

import click


@click.command()
@click.option(
    "-o",
    "--output",
    "folder",
    default="facepack-demo",
    show_default=True,
    type=click.Path(path_type=Path, file_okay=False),
    help="The folder to write to.",
)
@click.option("--no-window", is_flag=True, help="Write a picture and a video even if there is a display.")
def demo(folder: Path, no_window: bool) -> None:
    """Make a session, build it and show the result."""
    from facepack import pipeline
    from facepack.cli.console import ConsoleProgress
    from facepack.cli.info import summary
    from facepack.synthetic.mask import talking_mask
    from facepack.synthetic.mesh_session import write_mesh_session
    from facepack.work import Work
    from facepack_player import GraphicsError, play, save_picture, save_video

    with ConsoleProgress() as progress, tempfile.TemporaryDirectory() as session:
        progress.note("Making a mesh sequence. The first run also compiles the codec, which takes a minute.")
        write_mesh_session(talking_mask(), Path(session), Work(progress=progress))
        head = pipeline.build(session, folder / "head.fpk", progress=progress)
    with head:
        click.echo(f"Wrote {summary(head)}\n")
        if not no_window:
            try:
                play(head)
            except GraphicsError:
                click.echo("No window can open here, so the head goes to a picture and a video.")
            else:
                return
        with ConsoleProgress() as progress:
            save_picture(head, folder / "head.png", (768, 768), head.frame_count // 3, yaw_deg=15)
            save_video(head, folder / "head.mp4", (640, 640), progress=progress.step)
        click.echo(f"Wrote {folder / 'head.png'} and {folder / 'head.mp4'}")
