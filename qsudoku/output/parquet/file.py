"""A Parquet file: row groups, which any thread may encode, and then the footer."""

import base64
import itertools
from collections.abc import Collection
from typing import Any, NamedTuple

import pyarrow as pa

from qsudoku.base.version import __version__
from qsudoku.output.parquet import pages
from qsudoku.output.parquet.thrift import Value, binary, boolean, byte, i32, i64, sequence, struct

_MAGIC = b"PAR1"
_PHYSICAL = {"bool": 0, "int8": 1, "int16": 1, "int32": 1, "int64": 2, "float": 4, "double": 5}
_BYTE_ARRAY, _UTF8, _SMALL_INTEGERS = 6, 0, {"int8": 15, "int16": 16}

# Smaller pieces are joined, since a write costs more than copying them.
_WORTH_A_WRITE = 2**16


class RowGroup(NamedTuple):
    """Encoded rows, which share the memory of the batch that they came from."""

    rows: int
    chunks: list[pages.Chunk]


def _physical(field: pa.Field) -> Value:
    return i32(_BYTE_ARRAY if pages.is_text(field.type) else _PHYSICAL[str(field.type)])


def _schema_element(field: pa.Field) -> Value:
    converted = logical = None
    if pages.is_text(field.type):
        converted, logical = i32(_UTF8), struct({1: struct({})})
    elif str(field.type) in _SMALL_INTEGERS:
        converted = i32(_SMALL_INTEGERS[str(field.type)])
        logical = struct({10: struct({1: byte(field.type.bit_width), 2: boolean(True)})})
    name = binary(field.name.encode())
    return struct({1: _physical(field), 3: i32(field.nullable), 4: name, 6: converted, 10: logical})


def _column_chunk(field: pa.Field, chunk: pages.Chunk, rows: int, offset: int) -> Value:
    about = {
        1: _physical(field),
        2: sequence(list(map(i32, chunk.encodings))),
        3: sequence([binary(field.name.encode())]),
        4: i32(0),  # not compressed
        5: i64(rows),
        6: i64(chunk.size),
        7: i64(chunk.size),
        9: i64(offset + chunk.labels),
        11: i64(offset) if chunk.labels else None,
        12: chunk.statistics,
    }
    return struct({2: i64(0), 3: struct(about)})


class ParquetFile:
    """Writes to anything that has `write`. `indices` names the columns that count the rows."""

    def __init__(self, sink: Any, schema: pa.Schema, indices: Collection[str] = ()) -> None:
        self._sink, self._schema, self._fields, self._indices = sink, schema, list(schema), indices
        self._groups: list[Value] = []
        self._rows, self._offset = 0, len(_MAGIC)
        sink.write(_MAGIC)

    def encode(self, batch: pa.RecordBatch) -> RowGroup:
        """The work of a row group. Threads may do it at once, and in any order."""
        pairs = zip(batch.columns, self._fields, strict=True)
        return RowGroup(
            len(batch), [pages.encode(c, f.nullable, f.name in self._indices) for c, f in pairs]
        )

    def write(self, group: RowGroup) -> None:
        """Append a row group."""
        start, columns = self._offset, []
        for field, chunk in zip(self._fields, group.chunks, strict=True):
            columns.append(_column_chunk(field, chunk, group.rows, self._offset))
            self._offset += chunk.size
        pieces = (piece for chunk in group.chunks for piece in chunk.pieces)
        for large, run in itertools.groupby(pieces, lambda piece: len(piece) >= _WORTH_A_WRITE):
            for piece in run if large else [b"".join(run)]:
                self._sink.write(piece)
        size = i64(self._offset - start)
        self._groups.append(
            struct({1: sequence(columns), 2: size, 3: i64(group.rows), 5: i64(start), 6: size})
        )
        self._rows += group.rows

    def close(self) -> None:
        """Write the footer. Arrow's own schema in it brings labels back as categories."""
        arrow = {b"ARROW:schema": base64.b64encode(self._schema.serialize())}
        metadata = ((self._schema.metadata or {}) | arrow).items()
        root = struct({4: binary(b"schema"), 5: i32(len(self._fields))})
        fields: dict[int, Value | None] = {
            1: i32(1),
            2: sequence([root, *map(_schema_element, self._fields)]),
            3: i64(self._rows),
            4: sequence(self._groups),
            5: sequence([struct({1: binary(key), 2: binary(value)}) for key, value in metadata]),
            6: binary(f"qsudoku version {__version__}".encode()),
            7: sequence([struct({1: struct({})})] * len(self._fields)),  # each type's own order
        }
        footer = struct(fields).data
        self._sink.write(footer + len(footer).to_bytes(4, "little") + _MAGIC)
