"""As much of Thrift's compact protocol as Parquet's metadata needs."""

from collections.abc import Sequence
from typing import NamedTuple

_TRUE, _FALSE, _BYTE, _I32, _I64, _BINARY, _LIST, _STRUCT = 1, 2, 3, 5, 6, 8, 9, 12


class Value(NamedTuple):
    """An encoded value, and the number of its type."""

    kind: int
    data: bytes


def varint(number: int) -> bytes:
    """A number that is not negative, seven bits at a time."""
    found = bytearray()
    while number > 127:
        found.append(number & 127 | 128)
        number >>= 7
    return bytes([*found, number])


def i32(number: int) -> Value:
    """An integer or an enumeration, zigzagged."""
    return Value(_I32, varint((number << 1) ^ (number >> 63)))


def i64(number: int) -> Value:
    """A long integer."""
    return Value(_I64, i32(number).data)


def byte(number: int) -> Value:
    """One byte."""
    return Value(_BYTE, bytes([number]))


def boolean(truth: bool) -> Value:
    """In a struct, the type says it all."""
    return Value(_TRUE if truth else _FALSE, b"")


def binary(data: bytes) -> Value:
    """Bytes, or text in UTF-8."""
    return Value(_BINARY, varint(len(data)) + data)


def sequence(items: Sequence[Value]) -> Value:
    """A list that is not empty."""
    head = bytes([min(len(items), 15) << 4 | items[0].kind]) + varint(len(items)) * (
        len(items) > 14
    )
    return Value(_LIST, b"".join([head, *(item.data for item in items)]))


def struct(fields: dict[int, Value | None]) -> Value:
    """Fields by their ascending numbers, which are at most 15 apart. None is left out."""
    pieces, last = [], 0
    for number, value in fields.items():
        if value is not None:
            pieces += [bytes([(number - last) << 4 | value.kind]), value.data]
            last = number
    return Value(_STRUCT, b"".join([*pieces, b"\0"]))
