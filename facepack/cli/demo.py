"""`facepack demo`."""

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
@click.option(
    "--seconds", default=5.0, show_default=True, type=click.FloatRange(0.1, 60), help="How long to film."
)
@click.option("--no-window", is_flag=True, help="Write a video even if there is a display.")
def demo(folder: Path, seconds: float, no_window: bool) -> None:
    """Film a synthetic performer, build a head from that video and show it."""
    from facepack import pipeline
    from facepack.cli.console import ConsoleProgress
    from facepack.cli.info import summary
    from facepack.synthetic.demo import film_performer, save_comparison
    from facepack.work import Work
    from facepack_player import GraphicsError, play, save_video

    video, picture = folder / "source.mp4", folder / "head.png"
    with ConsoleProgress() as progress:
        progress.note(
            "Filming a synthetic performer. A first run also compiles code, which takes two minutes."
        )
        film_performer(video, seconds, Work(progress=progress))
        head = pipeline.build(video, folder / "head.fpk", report=folder / "report.html", progress=progress)
    with head:
        save_comparison(head, video, picture)
        click.echo(f"Wrote {summary(head)}\n\nWrote {picture}: the video, and the head from four sides.")
        if not no_window:
            try:
                play(head)
            except GraphicsError:
                click.echo("No window can open here, so the head goes to a video.")
            else:
                return
        with ConsoleProgress() as progress:
            save_video(head, folder / "head.mp4", (640, 640), yaw_deg=25, progress=progress.step)
        click.echo(f"Wrote {folder / 'head.mp4'}")
