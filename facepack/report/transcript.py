"""Keeps what a build says, while passing it on."""

from facepack.progress import Progress


class Transcript(Progress):
    def __init__(self, listener: Progress) -> None:
        self._listener = listener
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def step(self, stage: str, done: int, total: int) -> None:
        self._listener.step(stage, done, total)

    def note(self, message: str) -> None:
        self.notes.append(message)
        self._listener.note(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self._listener.warn(message)
