from pathlib import Path

import pytest

from facepack.session.folder import Folder
from facepack.session.numbering import Series, find_series


@pytest.mark.parametrize(
    "names",
    [
        ["f1", "f2", "f10"],
        ["9", "10", "11"],
        ["take2_098_v3", "take2_099_v3", "take2_100_v3"],
        ["head-1", "head-2", "head-3"],
        ["head.-002", "head.-001", "head.0000", "head.0001"],
        ["f9_t300", "f10_t333", "F11_t367"],
        ["9/mesh", "10/mesh"],
    ],
)
def test_numeric_order(names):
    paths = tuple(Path(f"take/{name}.obj") for name in names)
    (series,) = find_series(paths[::-1], Folder(Path("take"), paths))
    assert series.paths == paths


def test_takes_are_told_apart():
    paths = tuple(Path(f"take{take}_{frame}.obj") for take in (1, 2) for frame in (1, 2))
    assert [series.glob for series in find_series(paths, Folder(Path(), paths))] == [
        "take1_*.obj",
        "take2_*.obj",
    ]


@pytest.mark.parametrize(
    ("numbers", "ticks"),
    [
        ((306, 309, 312), [0, 1, 2]),
        ((306, 309, 315, 318), [0, 1, 3, 4]),
        ((1, 2, 10), [0, 1, 9]),
        ((0, 33, 67, 100, 167), [0, 1, 2, 3, 5]),
        ((0, 10, 20, 25), [0, 2, 4, 5]),
    ],
)
def test_ticks(numbers, ticks):
    assert Series("", (), numbers).ticks == ticks
