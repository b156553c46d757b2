"""Cuts a piece out of a TensorFlow Lite model, by rewriting three lists of its FlatBuffer in place."""

import struct

# Field numbers in TensorFlow Lite's schema.
MODEL_SUBGRAPHS = 2
GRAPH_INPUTS, GRAPH_OUTPUTS, GRAPH_OPERATORS = 1, 2, 3
OPERATOR_INPUTS, OPERATOR_OUTPUTS = 1, 2


def cut_model(model: bytes, source: int, results: tuple[int, ...]) -> bytes:
    """Return a model with only the operators that lead from tensor `source` to the tensors `results`."""
    data = bytearray(model)
    graph = _follow(data, _slots(data, _follow(data, 0), MODEL_SUBGRAPHS)[0])
    slots = _slots(data, graph, GRAPH_OPERATORS)
    wanted, kept = set(results), list[int]()
    for operator in reversed([_follow(data, slot) for slot in slots]):
        if (wanted - {source}) & _numbers(data, operator, OPERATOR_OUTPUTS):
            wanted |= _numbers(data, operator, OPERATOR_INPUTS)
            kept.insert(0, operator)
    _rewrite(data, slots, [operator - slot for operator, slot in zip(kept, slots, strict=False)])
    _rewrite(data, _slots(data, graph, GRAPH_INPUTS), [source])
    _rewrite(data, _slots(data, graph, GRAPH_OUTPUTS), list(results))
    return bytes(data)


def _number(data: bytearray, at: int) -> int:
    return struct.unpack_from("<i", data, at)[0]


def _follow(data: bytearray, at: int) -> int:
    return at + _number(data, at)


def _slots(data: bytearray, table: int, field: int) -> range:
    """Return the positions of the four-byte items of a table's list."""
    (offset,) = struct.unpack_from("<H", data, table - _number(data, table) + 4 + 2 * field)
    start = _follow(data, table + offset) + 4
    return range(start, start + 4 * _number(data, start - 4), 4)


def _numbers(data: bytearray, table: int, field: int) -> set[int]:
    return {_number(data, slot) for slot in _slots(data, table, field)}


def _rewrite(data: bytearray, slots: range, items: list[int]) -> None:
    if len(items) > len(slots):
        raise ValueError(f"The model has room for {len(slots)} items, not {len(items)}")
    struct.pack_into(f"<{len(items) + 1}i", data, slots.start - 4, len(items), *items)
