"""The file formats. Each turns rows into chunks, on any thread, and writes the chunks in order."""

import contextlib
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from qsudoku.base.errors import import_extra
from qsudoku.base.memory import affordable
from qsudoku.base.tasks import in_order, spans
from qsudoku.designs.selection import Selection
from qsudoku.factors.labels import RESERVED
from qsudoku.output import footer, sheet
from qsudoku.output.parquet.file import ParquetFile, RowGroup

_CHUNK_BYTES = 16 * 2**20
_WIDE_CHUNK_BYTES = 64 * 2**20

# Threads that can usefully make chunks while another writes.
_MOST_MAKERS = 4


def _row_bytes(selection: Selection) -> int:
    return len(selection.source.names) * selection.source.dtype.itemsize


class Format(ABC):
    """Writes rows start … stop of a selection to an open stream."""

    def __init__(self, selection: Selection, start: int, stop: int, sink: Any) -> None:
        self._selection, self._sink = selection, sink

    @classmethod  # noqa: B027
    def require(cls, selection: Selection | None = None) -> None:
        """Refuse, before any work, if the format is not installed or cannot hold the selection."""

    @classmethod
    def chunk_rows(cls, selection: Selection) -> int:
        """The rows in a chunk: a power of two.

        Wide tables get more bytes, since a row group's metadata stays in memory.
        """
        size = _row_bytes(selection)
        rows = max(_CHUNK_BYTES // size, min(2**14, _WIDE_CHUNK_BYTES // size), 1)
        return min(2**19, 1 << (rows.bit_length() - 1))

    @classmethod
    def size(cls, selection: Selection, rows: int) -> int:
        """About how many bytes these rows take."""
        return rows * _row_bytes(selection)

    @classmethod
    def affordable(cls, selection: Selection, workers: int) -> int:
        """As many of the workers as the memory allows, each with a chunk and its encoding."""
        each = 2 * min(len(selection), cls.chunk_rows(selection)) * (_row_bytes(selection) + 24)
        return affordable(workers, each)

    @abstractmethod
    def make(self, start: int, stop: int, buffer: Any) -> Any:
        """A chunk, which may share the memory of the column-major `buffer`."""

    def write(self, chunk: Any) -> None:
        """Append a chunk."""
        self._sink.write(chunk)

    def close(self) -> None:  # noqa: B027
        """Write what follows the last chunk."""

    def abandon(self) -> None:  # noqa: B027
        """Tidy up after a failure."""


class Parquet(Format):
    """One row group for each chunk."""

    def __init__(self, selection: Selection, start: int, stop: int, sink: Any) -> None:
        super().__init__(selection, start, stop, sink)
        schema = selection.schema.with_metadata(footer.for_rows(selection, start, stop))
        self._writer = ParquetFile(sink, schema, RESERVED)

    @classmethod
    def size(cls, selection: Selection, rows: int) -> int:
        # Parquet has no integers under 32 bits. Labels take a few bits, and the indices next to
        # none.
        fields = [f for f in selection.schema if f.name not in RESERVED]
        return rows * sum(
            1 if pa.types.is_dictionary(f.type) else max(4, f.type.bit_width // 8) for f in fields
        )

    def make(self, start: int, stop: int, buffer: Any) -> RowGroup:
        return self._writer.encode(self._selection.batch(start, stop, buffer))

    def write(self, chunk: RowGroup) -> None:
        self._writer.write(chunk)

    def close(self) -> None:
        self._writer.close()


def as_text(label: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, even in quotes.

    An apostrophe stops it. A plain number is no formula.
    """
    if re.fullmatch(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", label, re.A):
        return label
    return f"'{label}" if label.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else label


class Csv(Format):
    """UTF-8, with a header. Floats read back exactly."""

    def __init__(self, selection: Selection, start: int, stop: int, sink: Any) -> None:
        import csv

        super().__init__(selection, start, stop, sink)
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(map(as_text, selection.schema.names))
        sink.write(header.getvalue().encode())

    @classmethod
    def chunk_rows(cls, selection: Selection) -> int:
        return max(1, 2**18 // len(selection.schema))

    @classmethod
    def size(cls, selection: Selection, rows: int) -> int:
        sample = selection.typical(min(len(selection), 256, cls.chunk_rows(selection)))
        return rows * int(cls._text(sample).size) // len(sample)

    @staticmethod
    def _text(batch: pa.RecordBatch) -> pa.Buffer:
        import pyarrow.csv

        columns = batch.columns
        for i, column in enumerate(columns):
            if pa.types.is_dictionary(column.type):
                labels = [as_text(label) for label in column.dictionary.to_pylist()]
                columns[i] = pa.array(labels).take(column.indices)
        text, options = pa.BufferOutputStream(), pyarrow.csv.WriteOptions(include_header=False)
        pyarrow.csv.write_csv(pa.record_batch(columns, batch.schema.names), text, options)
        return text.getvalue()

    def make(self, start: int, stop: int, buffer: Any) -> pa.Buffer:
        return self._text(self._selection.batch(start, stop, buffer))


def npy_header(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    """What comes before the values of a row-major .npy file."""
    header = io.BytesIO()
    fields = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


class Npy(Format):
    """The factors alone, as (runs, factors), or (replicates, runs, factors)."""

    def __init__(self, selection: Selection, start: int, stop: int, sink: Any) -> None:
        super().__init__(selection, start, stop, sink)
        source, count = selection.source, selection.replicates
        source.before_arrays()
        shape = (*([count] if count else []), selection.runs, len(source.names))
        sink.write(npy_header(shape, source.dtype))

    def make(self, start: int, stop: int, buffer: Any) -> memoryview:
        flat = buffer.reshape(-1, order="F")[: (stop - start) * buffer.shape[1]]
        self._selection.fill(start, flat.reshape(stop - start, -1))
        return memoryview(flat).cast("B")


class Excel(Format):
    """A workbook with the columns of CSV, and the recipe of Parquet."""

    def __init__(self, selection: Selection, start: int, stop: int, sink: Any) -> None:
        super().__init__(selection, start, stop, sink)
        self._recipe = footer.for_rows(selection, start, stop)[footer.KEY].decode()
        self._writer = sheet.SheetWriter((stop - start + 1, len(selection.schema)))
        self._header = [selection.schema.names]

    @classmethod
    def require(cls, selection: Selection | None = None) -> None:
        if selection is not None:
            sheet.require_room(len(selection) + 1, len(selection.schema))
        import_extra("openpyxl", "excel")

    @classmethod
    def chunk_rows(cls, selection: Selection) -> int:
        return max(1, 2**14 // len(selection.schema))

    @classmethod
    def size(cls, selection: Selection, rows: int) -> int:
        return 12 * rows * len(selection.schema)

    def make(self, start: int, stop: int, buffer: Any) -> pa.RecordBatch:
        return self._selection.batch(start, stop, buffer)

    def write(self, chunk: pa.RecordBatch) -> None:
        self._writer.append([*self._header, *sheet.cells_of(chunk)])
        self._header = []

    def close(self) -> None:
        self._writer.save(self._sink, self._recipe)

    def abandon(self) -> None:
        self._writer.abandon()


FORMATS: dict[str, type[Format]] = {"parquet": Parquet, "csv": Csv, "npy": Npy, "xlsx": Excel}


def stream_rows(
    kind: type[Format],
    selection: Selection,
    span: tuple[int, int],
    sink: Any,
    workers: int,
    wrote: Callable[[int], None],
) -> None:
    """Write the rows, calling `wrote` with the size of each chunk.

    Spare workers make the next ones.
    """
    rows = min(kind.chunk_rows(selection), span[1] - span[0])
    makers = min(_MOST_MAKERS, workers) if workers > 1 else 0
    buffers = [selection.empty(rows) for _ in range(makers + 1)]
    writer = kind(selection, *span, sink)

    def make(item: tuple[int, tuple[int, int]]) -> tuple[Any, int]:
        number, (first, last) = item
        return writer.make(first, last, buffers[number % len(buffers)]), last - first

    chunks = in_order(make, enumerate(spans(*span, rows)), makers + 1, ahead=makers)
    try:
        with contextlib.closing(chunks):
            for chunk, count in chunks:
                writer.write(chunk)
                wrote(count)
        writer.close()  # only now, so that no footer makes a broken stream look whole
    except BaseException:
        writer.abandon()
        raise
