"""Checked access to JSON that nobody vouches for."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from facepack_formats import limits
from facepack_formats.errors import FormatError


@dataclass(frozen=True)
class Node:
    value: Any
    name: str = "the JSON"

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def __getitem__(self, key: str) -> "Node":
        if key not in self:
            raise FormatError(f"{self.name} has no {key!r}")
        return Node(self.value[key], key)

    def items(self, least: int = 0, most: int = limits.FRAMES) -> list["Node"]:
        if not isinstance(self.value, list) or not least <= len(self.value) <= most:
            raise self._wrong(f"a list of {least:,} to {most:,} items")
        return [Node(item, self.name) for item in self.value]

    def optional_items(self, key: str) -> list["Node"]:
        return self[key].items(0, limits.PARTS) if key in self else []

    def integer(self, low: int, high: int) -> int:
        if type(self.value) is not int or not low <= self.value <= high:
            raise self._wrong(f"a whole number from {low:,} to {high:,}")
        return self.value

    def number(self, low: float = -1e9, high: float = 1e9) -> float:
        if type(self.value) not in (int, float) or not low <= self.value <= high or math.isnan(self.value):
            raise self._wrong(f"a number from {low:g} to {high:g}")
        return float(self.value)

    def numbers(self, count: int) -> list[float]:
        return [item.number() for item in self.items(count, count)]

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self._wrong("text")
        return self.value.encode(errors="replace").decode()  # JSON can spell half a surrogate pair

    def choice(self, *choices: str) -> Any:
        if self.value not in choices:
            raise self._wrong(f"one of {', '.join(choices)}")
        return self.value

    def _wrong(self, expected: str) -> FormatError:
        return FormatError(f"{self.name} is {self.value!r:.40}, not {expected}")


def parse_json(data: bytes) -> Node:
    depth = 0
    for token in re.finditer(rb'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', data):
        depth += (token[0] in b"[{") - (token[0] in b"]}")
        if depth > limits.JSON_DEPTH:
            raise FormatError(f"its JSON nests deeper than {limits.JSON_DEPTH} levels")
    try:
        return Node(json.loads(data.decode()))
    except ValueError:
        raise FormatError("its JSON does not parse") from None
