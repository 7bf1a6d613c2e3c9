"""Reading any table in batches: Parquet, an array or a data frame."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from qsudoku.base.arguments import must_be
from qsudoku.base.arrow import to_arrow
from qsudoku.base.errors import DamagedFileError, RequestError
from qsudoku.base.tasks import spans
from qsudoku.base.words import listed
from qsudoku.checks.subject import Unreadable, chunk_rows
from qsudoku.designs.selection import Selection
from qsudoku.factors.labels import RESERVED
from qsudoku.output.footer import open_parquet
from qsudoku.output.location import Location, reason
from qsudoku.tables.account import Account

CHECKSUMS = "every page is readable and matches its checksum"

#: Takes a claim, and how it failed.
Found = Callable[[str, str | None], None]


def read_parquet(
    location: Location,
    span: tuple[int, int],
    columns: Sequence[str],
    size: int,
    found: Found,
    check_schema: Callable[[pa.Schema], None] = lambda schema: None,
    checksums: bool = True,
) -> Iterator[pa.RecordBatch]:
    """Rows of one file. A page that fails its checksum is reported to `found`."""
    file = open_parquet(location, checksums)
    try:
        check_schema(file.schema_arrow)
        row = 0
        for group in range(file.num_row_groups):
            end = row + file.metadata.row_group(group).num_rows
            if row < span[1] and span[0] < end:
                for batch in file.iter_batches(size, [group], list(columns), use_threads=False):
                    start, stop = max(span[0] - row, 0), min(span[1] - row, len(batch))
                    row += len(batch)
                    if start < stop:
                        yield batch.slice(start, stop - start)
                if row != end:
                    raise OSError("a row group is short")
            row = end
        if row < span[1]:
            raise OSError("its row groups end early")
    except (OSError, ValueError, pa.ArrowException) as error:
        found(CHECKSUMS, f"{location} is damaged: {reason(error)}")
        raise Unreadable from None
    finally:
        file.close(force=True)


@dataclass(frozen=True)
class Table:
    """Any rows, to be read more than once. `batches` takes a span, columns, and a `Found`."""

    title: str
    schema: pa.Schema
    rows: int
    batches: Callable[[tuple[int, int], Sequence[str], Found], Iterator[pa.RecordBatch]]
    #: Where a row is, in the user's terms.
    locate: Callable[[int], str] = "row {:,}".format
    #: How a text file was read.
    account: Account | None = None
    #: Whether the columns have names of their own. If not, factors are matched in order.
    named: bool = True
    #: Whether levels are their labels, and not their indices as in an array.
    has_labels: bool = True


def free_columns(table: Table) -> list[str]:
    """All but `run`, `slice`, `replicate`, and a data frame's own index."""
    names = table.schema.names
    return [n for n in names if n.strip().lower() not in RESERVED and not n.startswith("__")]


def numeric_columns(table: Table) -> list[str]:
    """The free columns that hold numbers."""
    types = dict(zip(table.schema.names, table.schema.types, strict=True))
    return [
        n
        for n in free_columns(table)
        if pa.types.is_floating(types[n]) or pa.types.is_integer(types[n])
    ]


def match_columns(table: Table, names: Sequence[str]) -> Sequence[str]:
    """The column of each factor: by name, or else in order if the columns have no real names."""
    free = free_columns(table)
    if not (absent := [name for name in names if name not in table.schema.names]):
        return names
    if len(free) == len(names) and (not table.named or free == [f"x{j}" for j in range(len(free))]):
        return free
    raise RequestError(
        f"{table.title} has no column {listed(absent)}. It has {listed(table.schema.names)}"
    )


def _in_memory(title: str, rows: int, width: int, batch: Callable[[int, int], Any]) -> Table:
    def batches(span: tuple[int, int], columns: Sequence[str], _: Found) -> Iterator[Any]:
        return (batch(*piece).select(columns) for piece in spans(*span, chunk_rows(width)))

    return Table(title, batch(0, 0).schema, rows, batches)


def from_array(array: Any, title: str = "the array") -> Table:
    """An array of (runs, factors) or (replicates, runs, factors), with the columns x0, x1, …."""
    try:
        values = np.asarray(array)
    except ValueError:
        values = np.empty(0)
    if values.ndim not in (2, 3) or values.size == 0 or values.dtype.kind not in "fiu":
        raise must_be(title, "numbers in the shape (runs, factors)", array)
    names = [f"x{j}" for j in range(values.shape[-1])]
    dtype = np.float64 if values.dtype.kind == "f" else np.int64

    def batch(start: int, stop: int) -> pa.RecordBatch:
        if values.ndim == 2:
            return pa.record_batch([to_arrow(c.astype(dtype)) for c in values[start:stop].T], names)
        replicates, runs = np.divmod(np.arange(start, stop), values.shape[1])
        columns = [replicates, *values[replicates, runs].T.astype(dtype)]
        return pa.record_batch(list(map(to_arrow, columns)), ["replicate", *names])

    table = _in_memory(title, values.size // len(names), len(names), batch)
    return dataclasses.replace(table, named=False, has_labels=False)


def from_selection(selection: Selection) -> Table:
    """The values of a lazy design or array, as if they came from elsewhere."""
    names = list(selection.source.names)
    return _in_memory(
        "the array", len(selection), len(names), lambda a, b: selection.batch(a, b).select(names)
    )


def from_arrow(data: Any) -> Table:
    """An Arrow table, or a data frame."""
    try:
        table = pa.table(data)
    except (ValueError, TypeError) as error:
        raise RequestError(
            f"cannot read the data frame: {reason(error)}. Correct that column"
        ) from None

    def batch(start: int, stop: int) -> pa.RecordBatch:
        columns = [column.slice(start, stop - start).combine_chunks() for column in table.columns]
        return pa.record_batch(columns, table.column_names)

    return _in_memory("the table", len(table), max(1, table.num_columns), batch)


def from_parquet(title: str, files: Sequence[Location]) -> Table:
    """The rows of these files, one after another."""
    counts, schemas = [], []
    for location in files:
        file = open_parquet(location)
        counts.append(file.metadata.num_rows)
        schemas.append(file.schema_arrow.remove_metadata())
        file.close(force=True)
        if schemas[-1] != schemas[0]:
            raise RequestError(
                f"{location} and {files[0]} have different columns. Check one by one"
            )

    def batches(span: tuple[int, int], columns: Sequence[str], found: Found) -> Iterator[Any]:
        size, origin = chunk_rows(len(schemas[0])), 0
        for location, count in zip(files, counts, strict=True):
            start, stop = max(span[0] - origin, 0), min(span[1] - origin, count)
            if start < stop:
                yield from read_parquet(location, (start, stop), columns, size, found)
            origin += count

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
