"""Any rows as a table that is read in batches: Parquet, an array, a data frame or a design."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from qsudoku.base.arguments import Array, must_be
from qsudoku.base.arrow import to_arrow, to_numpy
from qsudoku.base.errors import DamagedFileError, RequestError
from qsudoku.base.tasks import spans
from qsudoku.designs.selection import Selection
from qsudoku.output.footer import open_parquet
from qsudoku.output.location import Location, reason
from qsudoku.tables.cells import as_cell, counts_up
from qsudoku.tables.headers import distinct_names

Span = tuple[int, int]

_NOT_ARROW = ValueError, TypeError, NotImplementedError, OverflowError


def chunk_rows(columns: int) -> int:
    """Rows to count at a time. Many, so that each cache line of counters is used more than once."""
    return max(256, min(2**18, 2**21 // columns))


def _held(column: pa.Array) -> Array:
    """Arrow's own conversion of text would first import pandas."""
    is_text = pa.types.is_string(column.type)
    return np.array(column.to_pylist(), object) if is_text else to_numpy(column)


@dataclass(frozen=True)
class Table:
    """Rows that can be read more than once. `batches` takes a span of them, and some columns."""

    title: str
    schema: pa.Schema
    rows: int
    batches: Callable[[Span, Sequence[str]], Iterator[pa.RecordBatch]]
    #: Where a row is, in the user's terms.
    locate: Callable[[int], str] = "row {:,}".format
    #: Whether the columns have names of their own.
    named: bool = True
    #: Whether levels are their labels, and not their indices as in an array.
    has_labels: bool = True
    #: Every column as a file holds it, where the batches have lost something of that.
    cells: Callable[[], dict[str, list[Any]]] | None = None

    def columns(self, names: Sequence[str]) -> list[Array]:
        """Whole columns."""
        batches = self.batches((0, self.rows), names) if names else ()
        pieces = [[*map(_held, batch.columns)] for batch in batches]
        return [np.concatenate(own) for own in zip(*pieces, strict=True)]

    def is_numeric(self, name: str) -> bool:
        """Whether a column's type is one of numbers."""
        kind = self.schema.field(name).type
        return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind))

    def refusal(self, row: int, problem: str) -> RequestError:
        """The error for one row."""
        return RequestError(f"in {self.title}, at {self.locate(row)}, {problem}")


def overlaps(span: Span, counts: Sequence[int]) -> Iterator[tuple[int, Span]]:
    """Of consecutive pieces with these counts of rows, each that the span meets, and where."""
    origin = 0
    for k, count in enumerate(counts):
        start, stop = max(span[0] - origin, 0), min(span[1] - origin, count)
        if start < stop:
            yield k, (start, stop)
        origin += count


def _in_memory(
    title: str, schema: pa.Schema, rows: int, batch: Callable[[int, int], pa.RecordBatch]
) -> Table:
    def batches(span: Span, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        pieces = spans(*span, chunk_rows(max(1, len(schema))))
        return (batch(*piece).select(columns) for piece in pieces)

    return Table(title, schema, rows, batches)


def from_array(array: Any, title: str = "the array", names: Sequence[str] = ()) -> Table:
    """An array of (runs, factors) or (replicates, runs, factors). Names default to x0, x1, …."""
    try:
        values = np.asarray(array)
    except ValueError:
        values = np.empty(0)
    if values.ndim not in (2, 3) or values.size == 0 or values.dtype.kind not in "fiu":
        raise must_be(title, "numbers in the shape (runs, factors)", array)
    names = list(names) or [f"x{j}" for j in range(values.shape[-1])]
    dtype = np.float64 if values.dtype.kind == "f" else np.int64

    def batch(start: int, stop: int) -> pa.RecordBatch:
        if values.ndim == 2:
            return pa.record_batch([to_arrow(c.astype(dtype)) for c in values[start:stop].T], names)
        replicates, runs = np.divmod(np.arange(start, stop), values.shape[1])
        columns = [replicates, *values[replicates, runs].T.astype(dtype)]
        return pa.record_batch(list(map(to_arrow, columns)), ["replicate", *names])

    table = _in_memory(title, batch(0, 0).schema, values.size // len(names), batch)
    return dataclasses.replace(table, named=False, has_labels=False)


def from_selection(selection: Selection) -> Table:
    """The rows of a lazy design or array, as a file would hold them."""

    def batch(start: int, stop: int) -> pa.RecordBatch:
        selection.source.prepare()
        return selection.batch(start, stop)

    return _in_memory("the design", selection.schema, len(selection), batch)


def _arrow_column(series: Any) -> pa.Array:
    try:
        return pa.array(series)
    except _NOT_ARROW:
        return pa.array([as_cell(cell) for cell in series])


def _arrow_table(frame: Any) -> pa.Table:
    """Unlike Arrow, pandas may repeat a name, and mix numbers with words in a column."""
    try:
        return pa.table(frame)
    except _NOT_ARROW:
        if not hasattr(frame, "reset_index"):
            raise
    frame = frame.reset_index(drop=frame.index.name is None, allow_duplicates=True)
    names = distinct_names([*map(str, frame.columns)])
    return pa.table([_arrow_column(series) for _, series in frame.items()], names)


def from_arrow(data: Any) -> Table:
    """An Arrow table, or a data frame."""
    try:
        table = _arrow_table(data)
    except _NOT_ARROW as error:
        raise RequestError(
            f"cannot read the data frame: {reason(error)}. Correct that column"
        ) from None

    def batch(start: int, stop: int) -> pa.RecordBatch:
        columns = [column.slice(start, stop - start).combine_chunks() for column in table.columns]
        return pa.record_batch(columns, table.column_names)

    found = _in_memory("the table", table.schema, len(table), batch)
    return dataclasses.replace(found, named=not counts_up(table.column_names))


def parquet_batches(
    location: Location,
    span: Span,
    columns: Sequence[str],
    size: int,
    check_schema: Callable[[pa.Schema], None] = lambda schema: None,
    checksums: bool = True,
) -> Iterator[pa.RecordBatch]:
    """Rows of one file, unless a page is unreadable or fails its checksum."""
    file = open_parquet(location, checksums)
    try:
        check_schema(file.schema_arrow)
        counts = [file.metadata.row_group(k).num_rows for k in range(file.num_row_groups)]
        for group, (start, stop) in overlaps(span, counts):
            row = 0
            for batch in file.iter_batches(size, [group], list(columns), use_threads=False):
                if len(piece := batch[max(start - row, 0) : max(stop - row, 0)]):
                    yield piece.select(columns)
                row += len(batch)
            if row != counts[group]:
                raise OSError("a row group is short")
        if sum(counts) < span[1]:
            raise OSError("its row groups end early")
    except (OSError, ValueError, pa.ArrowException) as error:
        raise DamagedFileError(
            f"{location} is damaged: {reason(error)}. Copy or write it again"
        ) from None
    finally:
        file.close(force=True)


def from_parquet(title: str, files: Sequence[Location]) -> Table:
    """The rows of these files, one after another. The schema has the first one's metadata."""
    counts, schemas = [], []
    for location in files:
        file = open_parquet(location)
        counts.append(file.metadata.num_rows)
        schemas.append(file.schema_arrow)
        file.close(force=True)
        if not schemas[-1].equals(schemas[0]):
            raise RequestError(
                f"{location} and {files[0]} have different columns. Check one by one"
            )
        del schemas[1:]

    def batches(span: Span, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        for k, own in overlaps(span, counts):
            yield from parquet_batches(files[k], own, columns, chunk_rows(len(schemas[0])))

    return Table(title, schemas[0], sum(counts), batches)


def from_npy(location: Location) -> Table:
    """A .npy file, mapped into memory if it is local."""
    try:
        if location.is_local:
            array = np.load(location.path, mmap_mode="r")
        else:
            with location.filesystem.open_input_file(location.path) as stream:
                array = np.load(stream)
    except (OSError, ValueError, EOFError) as error:
        raise DamagedFileError(
            f"{location} is no whole array of numbers: {reason(error)}"
        ) from None
    return from_array(array, str(location))
