"""An adaptive binary range coder. SPEC.md, section 3.

Every function both writes and reads: it takes the value to write, which a reader ignores, and returns the
value coded. So each stream's syntax is stated once, and its two directions cannot drift apart.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from facepack_formats.errors import FormatError
from facepack_formats.jit import compiled, compiled_leaf, wide

Coder = tuple[np.ndarray, np.ndarray]  # registers, bytes

NUMBER_MODELS = 60  # the models that one context of `number` owns

_LOW, _RANGE, _POSITION, _WRITING, _FAILED = range(5)  # a reader keeps its code value in _LOW
_ONE = 1 << 22  # a model is (chance of a 1) << 8 | (times used)


def write(syntax: Callable[..., Any], *arguments: Any) -> bytes:
    """Run syntax(coder, *arguments) as a writer."""
    capacity = 1 << 20
    while True:
        registers, data = np.array([0, 0xFFFFFFFF, 0, 1, 0], np.int64), np.zeros(capacity, np.uint8)
        syntax((registers, data), *arguments)
        if registers[_FAILED]:
            raise ValueError(f"{syntax.__name__} was given a value that the format cannot hold")
        if registers[_POSITION] <= capacity:
            return data[: registers[_POSITION]].tobytes() + int(registers[_LOW]).to_bytes(4, "big")
        capacity = int(registers[_POSITION])


def read(syntax: Callable[..., Any], stream: bytes, *arguments: Any) -> Any:
    """Run syntax(coder, *arguments) as a reader, which must use up the stream exactly."""
    registers = np.array([int.from_bytes(stream[:4], "big"), 0xFFFFFFFF, 4, 0, 0], np.int64)
    result = syntax((registers, np.frombuffer(stream, np.uint8).copy()), *arguments)
    if registers[_FAILED] or registers[_POSITION] != len(stream):
        raise FormatError("a compressed stream does not decode")
    return result


@compiled
def new_models(count: int) -> np.ndarray:
    return np.full(count, _ONE << 7, np.int32)


@compiled_leaf
def writing(coder: Coder) -> bool:
    return coder[0][_WRITING] != 0


@compiled_leaf
def fail(coder: Coder) -> None:
    coder[0][_FAILED] = 1


@compiled_leaf
def failed(coder: Coder) -> bool:
    return coder[0][_FAILED] != 0


@compiled_leaf
def _shift_byte(coder: Coder) -> None:
    registers, data = coder
    position = registers[_POSITION]
    low = registers[_LOW] << 8
    if position >= len(data):
        registers[_FAILED] |= 1 - registers[_WRITING]  # a writer runs on, to learn the room that it needs
    elif registers[_WRITING]:
        data[position] = low >> 32
    else:
        low |= data[position]
    registers[_LOW] = low & 0xFFFFFFFF
    registers[_RANGE] <<= 8
    registers[_POSITION] = position + 1


@compiled_leaf
def _carry(coder: Coder) -> None:
    registers, data = coder
    registers[_LOW] &= 0xFFFFFFFF
    for position in range(min(registers[_POSITION], len(data)) - 1, -1, -1):
        data[position] = (data[position] + 1) & 255
        if data[position]:
            break


@compiled_leaf
def _split(coder: Coder, chance: int, value: bool) -> bool:
    registers = coder[0]
    bound = (registers[_RANGE] >> 16) * chance
    if not registers[_WRITING]:
        value = registers[_LOW] < bound
    if value:
        registers[_RANGE] = bound
    else:
        registers[_RANGE] -= bound
        registers[_LOW] += bound if registers[_WRITING] else -bound
        if registers[_LOW] >> 32:
            _carry(coder)
    while registers[_RANGE] < 1 << 24:
        _shift_byte(coder)
    return value


@compiled_leaf
def flag(coder: Coder, models: np.ndarray, index: int, value: bool) -> bool:
    chance, uses = models[index] >> 8, models[index] & 255
    value = _split(coder, chance >> 6 | 1, value)
    if value:
        chance += (_ONE - 1 - chance) // (uses + 2)
    else:
        chance -= chance // (uses + 2)
    models[index] = chance << 8 | min(uses + 1, 254)
    return value


@compiled_leaf
def bits(coder: Coder, count: int, value: int) -> int:
    """Bits with even chances, the highest first."""
    result = 0
    for shift in range(count - 1, -1, -1):
        result = result << 1 | _split(coder, wide(1 << 15), value >> shift & 1 != 0)
    return result


@compiled_leaf
def number(coder: Coder, models: np.ndarray, context: int, value: int) -> int:
    """An exponential Golomb code whose length and first digit are modelled."""
    first = context * NUMBER_MODELS
    value += 1
    digits = wide(0)
    while flag(coder, models, first + digits, value >> (digits + 1) != 0):
        digits += 1
        if digits == NUMBER_MODELS // 2:
            fail(coder)
            return 0
    if digits == 0:
        return 0
    top = flag(coder, models, first + NUMBER_MODELS // 2 + digits, value >> (digits - 1) & 1 != 0)
    return ((2 + top) << (digits - 1)) + bits(coder, digits - 1, value) - 1


@compiled_leaf
def signed(coder: Coder, models: np.ndarray, context: int, value: int) -> int:
    size = number(coder, models, context, abs(wide(value)))
    if size != 0 and _split(coder, wide(1 << 15), value < 0):
        return -size
    return size


@compiled_leaf
def bit_length(value: int) -> int:
    length = 0
    while value >> length:
        length += 1
    return length
