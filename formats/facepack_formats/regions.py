"""Named, softly feathered parts of the face (Pighin et al. 1998, section 4.2). SPEC.md, section 10.3."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from facepack_formats.document import Node
from facepack_formats.errors import FormatError
from facepack_formats.head import Head
from facepack_formats.streams import Streams

KEY = "regions"
_MOST_BORDERS, _MOST_REGIONS = 16, 256


@dataclass(frozen=True, eq=False)
class Regions:
    borders: np.ndarray  # (B, 4) planes, scaled so that the feathering runs from 0 to 1
    sides: dict[str, list[int]]  # n is the high side of border n - 1, and -n is its low side

    def weights(self, name: str, rest: np.ndarray) -> np.ndarray:
        """How much each vertex belongs to a region, as (V,) float32 from 0 to 1."""
        weights = np.ones(len(rest), np.float32)
        for side in self.sides[name]:
            border = self.borders[abs(side) - 1]
            share = (rest @ border[:3] + border[3]).clip(0, 1)
            share = share * share * (3 - 2 * share)
            weights *= share if side > 0 else 1 - share
        return weights

    def described(self) -> dict[str, Any]:
        named = [{"name": name, "sides": sides} for name, sides in self.sides.items()]
        return {"borders": self.borders.round(3).tolist(), "named": named}


def read_regions(head: Head) -> Regions | None:
    return head.extra(KEY, _decode)


def _decode(node: Node, _: Streams) -> Regions:
    borders = np.array([border.numbers(4) for border in node["borders"].items(1, _MOST_BORDERS)])
    sides = {
        region["name"].text(): [
            side.integer(-len(borders), len(borders)) for side in region["sides"].items(1, _MOST_BORDERS)
        ]
        for region in node["named"].items(1, _MOST_REGIONS)
    }
    if any(0 in listed for listed in sides.values()):
        raise FormatError("a region names border 0, and borders count from 1")
    return Regions(borders, sides)
