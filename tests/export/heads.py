"""The golden heads, which between them have every feature of the format."""

import pytest

from tests.formats.make_golden import GOLDEN

NAMES = sorted(path.stem for path in GOLDEN.glob("*.fpk"))
each_head = pytest.mark.parametrize("name", NAMES)


def golden(name):
    return GOLDEN / f"{name}.fpk"


def replayed(head, faces):
    """The rows of `faces` that belong to parts that a replay shows."""
    return [row for part in head.parts if part.shown != "rig" for row in faces[part.faces].tolist()]
