"""Finds a name that a user typed among those of a head, or says which ones are nearest."""

from collections.abc import Sequence
from difflib import SequenceMatcher

from facepack_formats.errors import UnknownNameError

_LISTED = 5
_COMPARED_LETTERS = 200


def index_of(name: str, known: Sequence[str], kind: str, owner: object) -> int:
    """`kind` is a singular such as "blend shape", and `owner` is the file that should have one."""
    if name in known:
        return known.index(name)
    if not known:
        raise UnknownNameError(f"{owner} has no {kind} called {name!r}, and no {kind}s at all.")
    lead = "It has" if len(known) <= _LISTED else "The nearest names are"
    listed = ", ".join(map(repr, nearest_names(name, known)))
    raise UnknownNameError(f"{owner} has no {kind} called {name!r}.\n{lead} {listed}.")


def nearest_names(name: str, known: Sequence[str], count: int = _LISTED) -> list[str]:
    """The likeliest first. Case is ignored, and a name that contains the given one goes ahead."""
    typed = str(name).casefold()[:_COMPARED_LETTERS]

    def likeness(candidate: str) -> float:
        folded = candidate.casefold()[:_COMPARED_LETTERS]
        return SequenceMatcher(None, typed, folded).ratio() + 0.5 * (typed in folded)

    return sorted(known, key=likeness, reverse=True)[:count]
