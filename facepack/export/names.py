"""Names that an importer can tell apart."""

from collections.abc import Iterable


def distinct(names: Iterable[str], fallback: str) -> list[str]:
    """Number the repeats, which importers would merge or drop."""
    taken: dict[str, None] = {}
    for name in names:
        candidate, number = name or fallback, 1
        while candidate in taken:
            number += 1
            candidate = f"{name or fallback}_{number}"
        taken[candidate] = None
    return list(taken)
