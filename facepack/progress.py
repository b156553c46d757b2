"""How long work tells its caller what is going on. This one stays silent; the command line's prints."""


class Progress:
    def step(self, stage: str, done: int, total: int) -> None:
        """`done` of `total` units of a stage are finished."""

    def note(self, message: str) -> None:
        """Something that was found or decided."""

    def warn(self, message: str) -> None:
        """Something that the user may want to fix."""
