"""What every kind of session offers."""

from typing import Protocol

from facepack.options import ReadOptions
from facepack.performance import Performance
from facepack.session.settings import Settings
from facepack.work import Work


class Session(Protocol):
    """What the user brought: recognised and checked, not yet decoded."""

    @property
    def summary(self) -> str:
        """What was found, such as "384 PLY frames with vertex colours"."""

    @property
    def settings(self) -> Settings:
        """What session.toml said."""

    def reconstruct(self, options: ReadOptions, work: Work) -> Performance:
        """`options` beat the settings. Guesses are told to `work.progress`."""
