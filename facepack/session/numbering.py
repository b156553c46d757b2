"""Finds sequences among numbered files, and the timing that their numbers imply."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

from facepack.errors import SessionError
from facepack.session.folder import Folder

# A hyphen is a minus sign only where it cannot be a separator: head.-002.obj, but not head-002.obj.
NUMBER = re.compile(r"((?:(?<![^._/])-)?[0-9]+)")


@dataclass(frozen=True)
class Series:
    """Files whose names differ only in a frame number, in its order. A lone file is a series of one."""

    glob: str
    paths: tuple[Path, ...]
    numbers: tuple[int, ...]

    def check_unique(self) -> None:
        for (path, number), (other, other_number) in pairwise(zip(self.paths, self.numbers, strict=True)):
            if number == other_number:
                raise SessionError(f"{path} and {other.name} are both frame {number}. Remove or rename one.")

    @property
    def ticks(self) -> list[int]:
        """Each file's place in time, in frames from the first. Numbers may go in steps, or be timestamps."""
        steps = [after - before for before, after in pairwise(self.numbers)]
        if not steps:
            return [0]
        usual = statistics.median_low(steps)
        if any(abs(step / usual - max(1, round(step / usual))) > 0.2 for step in steps):
            usual = math.gcd(*steps)
        return list(accumulate((round(step / usual) for step in steps), initial=0))


def find_series(paths: Sequence[Path], folder: Folder) -> list[Series]:
    """Sort files into series, the longest first."""
    alike = defaultdict(list)
    for path in paths:
        alike[skeleton(path, folder), path.suffix.lower()].append(path)
    found = [series for group in alike.values() for series in _split(group, folder)]
    return sorted(found, key=lambda series: -len(series.paths))


def skeleton(path: Path, folder: Folder) -> tuple[str, ...]:
    """What is left of a name without its numbers and suffix."""
    return tuple(piece.casefold() for piece in _pieces(path, folder)[::2])


def _pieces(path: Path, folder: Folder) -> list[str]:
    return NUMBER.split(folder.name(path).removesuffix(path.suffix))


def _split(paths: list[Path], folder: Folder) -> list[Series]:
    """The number that varies most counts frames. One that changes only now and then tells takes apart."""
    rows = [[int(piece) for piece in _pieces(path, folder)[1::2]] or [0] for path in paths]
    variety = [len(set(column)) for column in zip(*rows, strict=True)]
    counter = max(range(len(variety)), key=lambda column: (variety[column], column))
    labels = [column for column, count in enumerate(variety) if column != counter and count < len(paths)]
    takes = defaultdict(list)
    for path, row in zip(paths, rows, strict=True):
        takes[tuple(row[column] for column in labels)].append((row[counter], path))
    found = []
    for members in takes.values():
        numbers, ordered = zip(*sorted(members), strict=True)
        pieces = _pieces(ordered[0], folder)
        if len(members) > 1:
            pieces[1::2] = [piece if column in labels else "*" for column, piece in enumerate(pieces[1::2])]
        found.append(Series("".join(pieces) + ordered[0].suffix, ordered, numbers))
    return found
