"""One column of one row group, as pages with their checksums."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from zlib_ng.zlib_ng import crc32

from qsudoku.base.arguments import Array
from qsudoku.base.arrow import to_numpy
from qsudoku.base.tasks import spans
from qsudoku.output.parquet.thrift import Value, binary, i32, i64, struct, varint
from qsudoku_kernels.layout import packing

_PLAIN, _RLE, _DELTA, _DICTIONARY = 0, 3, 5, 8
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_PAGE_ROWS = 2**17

# Packing a shorter column would save under 32 kB, and cost a first use its kernel's compiling.
_PACK_FROM = 2**12


class Chunk(NamedTuple):
    """Bytes, and views of the column's memory. The first `labels` bytes are a dictionary."""

    pieces: list[Any]
    labels: int
    encodings: list[int]
    statistics: Value | None

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(map(len, self.pieces))


def _page(kind: int, own: dict[int, Value | None], body: list[Any]) -> list[Any]:
    checksum, size = 0, i32(sum(map(len, body)))
    for piece in body:
        checksum = crc32(piece, checksum)
    signed = i32(checksum - (checksum >> 31 << 32))
    return [struct({1: i32(kind), 2: size, 3: size, 4: signed, 5 + kind: struct(own)}).data, *body]


def _data_page(rows: int, encoding: int, body: list[Any], nullable: bool) -> list[Any]:
    if nullable:  # one run of definition levels, which says that every value is there
        levels = varint(rows << 1) + b"\1"
        body = [len(levels).to_bytes(4, "little") + levels, *body]
    return _page(_DATA_PAGE, {1: i32(rows), 2: i32(encoding), 3: i32(_RLE), 4: i32(_RLE)}, body)


def _plain(values: Array) -> list[Any]:
    if values.dtype == np.bool_:
        return [np.packbits(values, bitorder="little").tobytes()]
    return [values.astype(values.dtype.newbyteorder("<"), copy=False).view(np.uint8).data]


def _differences(values: Array) -> list[Any] | None:
    out = np.empty(4 * (len(values) + 2 * packing.BLOCK), np.uint8)
    values = values.astype(np.int64, copy=False)  # so that one kernel serves every index
    size = packing.pack_differences(values, np.empty(packing.BLOCK, np.int64), out)
    head = b"".join(map(varint, (packing.BLOCK, packing.MINIBLOCKS, len(values))))
    return None if size < 0 else [head + i64(int(values[0])).data + out[:size].tobytes()]


def _indices(values: Array, labels: int) -> list[Any]:
    """As one run of a single index, or as one run of packed ones."""
    width, groups = max(1, (labels - 1).bit_length()), -(-len(values) // 8)
    if values.min() == values.max():
        repeated = int(values[0]).to_bytes(-(-width // 8), "little")
        return [bytes([width]) + varint(len(values) << 1) + repeated]
    out = np.empty(groups * width, np.uint8)
    packing.pack_bits(values, width, out)
    return [bytes([width]) + varint(groups << 1 | 1), out.data]


def _text_chunk(column: pa.Array, nullable: bool) -> Chunk:
    column = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
    labels = [label.encode() for label in column.dictionary.to_pylist()]
    listed = b"".join(len(label).to_bytes(4, "little") + label for label in labels)
    pieces = _page(_DICTIONARY_PAGE, {1: i32(len(labels)), 2: i32(_PLAIN)}, [listed])
    size, indices = sum(map(len, pieces)), to_numpy(column.indices)
    for start, stop in spans(0, len(indices), _PAGE_ROWS):
        body = _indices(indices[start:stop], len(labels))
        pieces += _data_page(stop - start, _DICTIONARY, body, nullable)
    return Chunk(pieces, size, [_PLAIN, _RLE, _DICTIONARY], None)


def is_text(kind: pa.DataType) -> bool:
    """Whether a column holds labels."""
    return bool(pa.types.is_dictionary(kind) or pa.types.is_string(kind))


def encode(column: pa.Array, nullable: bool, is_index: bool) -> Chunk:
    """An index is stored by its differences, and has statistics. Random floats would not shrink."""
    if is_text(column.type):
        return _text_chunk(column, nullable)
    values, pieces, statistics = to_numpy(column), [], None
    if values.dtype.kind == "i" and values.itemsize < 4:
        values = values.astype(np.int32)
    pages = [values[start:stop] for start, stop in spans(0, len(values), _PAGE_ROWS)]
    encodings = {_RLE}
    for page in pages:
        packed = _differences(page) if is_index and len(values) >= _PACK_FROM else None
        encodings.add(encoding := _DELTA if packed else _PLAIN)
        pieces += _data_page(len(page), encoding, packed or _plain(page), nullable)
    if is_index:
        most, least = (
            binary(bytes(_plain(np.array([end]))[0])) for end in (values.max(), values.min())
        )
        statistics = struct({1: most, 2: least, 3: i64(0), 5: most, 6: least})
    return Chunk(pieces, 0, sorted(encodings), statistics)
