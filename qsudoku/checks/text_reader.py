"""Another tool's design in a text file or a workbook, as a table that can be read many times."""

import contextlib
import dataclasses
import itertools
import os
import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from qsudoku.base.arguments import Array
from qsudoku.base.arrow import to_arrow, to_numpy
from qsudoku.checks.readers import Table
from qsudoku.output.location import Location
from qsudoku.tables import reader
from qsudoku.tables.account import Account
from qsudoku.tables.cells import grouped_number, is_number, to_float
from qsudoku.tables.plain_blocks import take_block
from qsudoku.tables.runs import Runs, not_a_number, read_runs
from qsudoku.tables.splitting import Row

_BLOCK_CELLS, _FIRST_ROWS = 2**18, 1024


def _numbers(cells: Sequence[str], lines: Sequence[int], column: str, account: Account) -> Array:
    if lines[0] <= _FIRST_ROWS and (cell := grouped_number(cells)):
        account.remarks.append(
            f"{cell} in the column {column} was read as a decimal, so save the file without "
            "separators if it means thousands"
        )
    if len(cells) > _FIRST_ROWS:  # Arrow is the quicker, once it has started
        with contextlib.suppress(pa.ArrowInvalid):
            return to_numpy(pa.array(cells, pa.string()).cast(pa.float64()))
    with contextlib.suppress(ValueError):
        if "_" not in "".join(cells):  # which Python would read as a separator of thousands
            return np.array(cells, np.float64)
    for cell, line in zip(cells, lines, strict=True):
        if not is_number(cell):
            raise not_a_number(cell, line, column, account)
    return np.array([to_float(cell) for cell in cells])


def _columns(block: Sequence[Row], runs: Runs, account: Account) -> list[pa.Array]:
    lines = [row.line for row in block]
    cells = list(zip(*(row.cells for row in block), strict=True))
    return [to_arrow(np.array(lines))] + [
        to_arrow(_numbers(cells[j], lines, name, account))
        if name in runs.numeric
        else pa.array(cells[j])
        for name, j in runs.columns.items()
    ]


def _batches(runs: Runs, source: reader.Table) -> Iterator[pa.RecordBatch]:
    """Rows after a column of their lines. Where they are plain, they are taken in bulk."""
    names, size = ["", *runs.columns], max(1, _BLOCK_CELLS // max(1, len(runs.columns)))
    count, text = min(size, _FIRST_ROWS), source.text if runs.plain_width else None
    while block := list(itertools.islice(runs.rows, count)):
        yield pa.record_batch(_columns(block, runs, source.account), names)
        if text and len(block) == count and block[-1].line == text.lines.gone:  # none is read ahead
            while columns := take_block(text, source.delimiter, runs, size):
                yield pa.record_batch(columns, names)
        count = size


class _Scratch:
    """The parsed rows, in a file, after a column of their lines. The first `skip` are no data."""

    def __init__(self, file: Any) -> None:
        self._reader, self.skip = pa.ipc.open_file(file), 0
        self.names = self._reader.schema.names[1:]

    def _all(self) -> Iterator[pa.RecordBatch]:
        return map(self._reader.get_batch, range(self._reader.num_record_batches))

    def column(self, j: int) -> Array:
        return np.concatenate([to_numpy(batch.column(j + 1)) for batch in self._all()])[self.skip :]

    def table(self, title: str, rows: int) -> Table:
        def batches(span: tuple[int, int], columns: Sequence[str], _: Any) -> Iterator[Any]:
            origin = -self.skip
            for batch in self._all():
                start, stop = max(span[0] - origin, 0), min(span[1] - origin, len(batch))
                if start < stop:
                    yield batch.rename_columns(["", *self.names]).select(columns)[start:stop]
                origin += len(batch)

        def locate(row: int) -> str:
            return f"line {self.column(-1)[row]:,}"

        types = self._reader.schema.types[1:]
        return Table(
            title, pa.schema(zip(self.names, types, strict=True)), rows - self.skip, batches, locate
        )


def _is_balanced(values: Array) -> bool:
    levels, counts = np.unique(values, return_counts=True)
    return bool(
        np.ptp(counts) == 0
        and levels[0] <= 1
        and (len(levels) == 2 or (np.diff(levels) == 1).all())
    )


def _first_row_is_header(scratch: _Scratch) -> bool:
    """A row such as 0,1,2 is a header if more columns are balanced without it than with it."""
    with_it = without = 0
    for values in map(scratch.column, range(len(scratch.names))):
        with_it += _is_balanced(values)
        without += len(values) > 1 and _is_balanced(values[1:])
    return without > with_it


def _first_column_is_slices(scratch: _Scratch, numeric: set[str]) -> bool:
    """SLHD's designs start with 1, 1, …, 2, 2, …, and their other columns are points or ranks."""
    if len(scratch.names) < 2 or not {*scratch.names[:2]} <= numeric:
        return False
    first = scratch.column(0)
    if first[0] != 1 or set(np.diff(first)) != {0, 1} or first[-1] > len(first) / 2:
        return False
    return len(np.unique(scratch.column(1))) > len(first) / 2


@contextlib.contextmanager
def from_text(location: Location, header: bool | None) -> Iterator[Table]:
    """The file is parsed once, into a temporary one, since counting may take many passes."""
    with tempfile.TemporaryDirectory(prefix="qsudoku-") as folder, location.open() as stream:
        source = reader.open_table(stream, str(location))
        path, rows = os.path.join(folder, "rows"), 0
        runs, account = read_runs(source, header), source.account
        with open(path, "w+b") as file:
            batches = _batches(runs, source)
            first = next(batches)
            with pa.ipc.new_file(file, first.schema) as writer:
                for batch in itertools.chain([first], batches):
                    writer.write_batch(batch)
                    rows += len(batch)
            file.flush()
            scratch = _Scratch(file)
            if runs.doubtful and _first_row_is_header(scratch):
                account.roles[int(scratch.column(-1)[0])], scratch.skip = "header", 1
            reserved = {
                name.lower() for name in scratch.names[:1] if name.lower() in ("run", "replicate")
            }
            if (
                not reserved
                and "slice" not in map(str.lower, scratch.names)
                and _first_column_is_slices(scratch, runs.numeric)
            ):
                rest = (
                    scratch.names[1:]
                    if runs.named
                    else [f"x{j}" for j in range(len(scratch.names) - 1)]
                )
                scratch.names = ["slice", *rest]
                account.remarks.append("the first column numbers the slices")
            if "header" not in account.roles.values():
                account.remarks.insert(0, "there is no header")
            yield dataclasses.replace(
                scratch.table(str(location), rows), account=account, named=runs.named
            )
