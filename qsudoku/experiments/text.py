"""A text file or a workbook of runs, as a table that can be read many times."""

import contextlib
import dataclasses
import functools
import itertools
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from qsudoku.base.arguments import Array
from qsudoku.base.arrow import to_arrow, to_numpy
from qsudoku.experiments.table import Span, Table, overlaps
from qsudoku.output.location import Location
from qsudoku.tables import reader
from qsudoku.tables.account import Account
from qsudoku.tables.cells import as_cell, counts_up, grouped_number, is_number, to_float
from qsudoku.tables.guessing import COUNTING, counts_columns, guess_layout
from qsudoku.tables.headers import (
    INDEX,
    are_default,
    distinct_names,
    find_layout,
    holds_names,
    places_of,
)
from qsudoku.tables.libraries import library_rows
from qsudoku.tables.plain_blocks import take_block
from qsudoku.tables.runs import Column, Layout, read_runs
from qsudoku.tables.splitting import HEAD, INLINE, Row

_BLOCK_CELLS, _FIRST_ROWS = 2**18, 1024
#: The name of the column of each run's line, which no other can have.
_LINE = ""


class Written(str):
    """A cell of a text file, which does not say whether it is a number."""


def _laid_out(
    stream: Any, title: str, factors: Sequence[Column], header: bool | None
) -> tuple[reader.Reading, Layout]:
    """The file's rows from the first, and their layout: found by the factors, or else guessed."""
    names = [factor.name for factor in factors]
    is_header = functools.partial(holds_names, names=names) if names else None
    source = reader.open_table(stream, title, is_header=is_header)
    head, account = list(itertools.islice(source.rows, HEAD)), source.account
    layout = None
    if factors and header is not False:
        layout = find_layout(head, factors, source.delimiter, account)
    if layout is None and len(factors) != 1 and (rows := library_rows(head, source.rows, account)):
        head, source = [*itertools.islice(rows, HEAD)], source._replace(rows=rows, text=None)
        header = None if header is False else header
    if layout is None:
        layout = guess_layout(head, header, len(factors), account)
        if factors and not layout.header.commented and not are_default(_names(layout)):
            places_of(names, layout.header.cells, title)  # this says which are not there
    return source._replace(rows=itertools.chain(head, source.rows)), layout


def _names(layout: Layout) -> list[str]:
    return [own.name for own in layout.columns if own.name and own.name.lower() not in INDEX]


def _texts(cells: Sequence[str]) -> pa.Array:
    """Arrow's own conversion would first import pandas."""
    data = [cell.encode(errors="replace") for cell in cells]
    ends = np.cumsum([0, *map(len, data)], dtype=np.int32)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(b"".join(data))]
    return pa.Array.from_buffers(pa.string(), len(data), buffers)


def _numbers(cells: Sequence[str]) -> Array:
    """A cell that is no number is a gap in an index."""
    if len(cells) > _FIRST_ROWS:  # Arrow is the quicker, once it has started
        with contextlib.suppress(pa.ArrowInvalid):
            return to_numpy(_texts(cells).cast(pa.float64()))
    return np.array([to_float(cell) if is_number(cell) else np.nan for cell in cells])


def _columns(block: Sequence[Row], layout: Layout) -> list[pa.Array]:
    cells = zip(*(row.cells for row in block), strict=False)
    return [to_arrow(np.array([row.line for row in block]))] + [
        to_arrow(_numbers(own)) if column.kind in ("number", "index") else _texts(own)
        for column, own in zip(layout.columns, cells, strict=False)
    ]


def _remark_on_thousands(block: Sequence[Row], layout: Layout, account: Account) -> None:
    for j in layout.factors:
        column = layout.columns[j]
        if column.kind == "number" and (cell := grouped_number(row.cells[j] for row in block)):
            account.remarks.append(
                f"{cell} in the column {column.name} was read as a decimal, so save the file "
                "without separators if it means thousands"
            )


def _batches(source: reader.Reading, layout: Layout) -> Iterator[pa.RecordBatch]:
    """The named columns, after one of their lines. Plain lines are taken in bulk."""
    kept = {_LINE: 0} | {own.name: j for j, own in enumerate(layout.columns, 1) if own.name}
    size = max(1, _BLOCK_CELLS // len(layout.columns))
    count, text, is_first = min(size, _FIRST_ROWS), source.text, True
    runs = read_runs(source.rows, layout, source.account)
    while block := list(itertools.islice(runs, count)):
        if is_first:
            _remark_on_thousands(block, layout, source.account)
        columns: list[pa.Array] | None = _columns(block, layout)
        is_level = text and len(block) == count and block[-1].line == text.lines.gone  # none ahead
        while columns:
            yield pa.record_batch([columns[j] for j in kept.values()], [*kept])
            columns = (
                take_block(text, source.delimiter, layout, size) if text and is_level else None
            )
        count, is_first = size, False


def _spooled(title: str, first: pa.RecordBatch, rest: Iterator[pa.RecordBatch]) -> Table:
    """The parsed rows in a temporary file, since counting may take many passes."""
    file, counts = tempfile.TemporaryFile(prefix="qsudoku-"), list[int]()  # noqa: SIM115

    def batches(span: Span, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        for k, (start, stop) in overlaps(span, counts):
            yield stored.get_batch(k).select(columns)[start:stop]

    def locate(row: int) -> str:
        return f"line {next(batches((row, row + 1), [_LINE])).column(0)[0].as_py():,}"

    weakref.finalize(batches, file.close)
    with pa.ipc.new_file(file, first.schema) as writer:
        for batch in itertools.chain([first], rest):
            writer.write_batch(batch)
            counts.append(len(batch))
    file.flush()
    stored = pa.ipc.open_file(file)
    return Table(title, first.schema.remove(0), sum(counts), batches, locate)


def _is_balanced(values: Array) -> bool:
    levels, counts = np.unique(values, return_counts=True)
    is_consecutive = len(levels) == 2 or (np.diff(levels) == 1).all()
    return bool(np.ptp(counts) == 0 and levels[0] <= 1 and is_consecutive)


def _starts_with_a_header(table: Table, first: pa.RecordBatch, names: list[str]) -> bool:
    """A first run of 0, 1, 2, … is a header if more columns are balanced without it."""
    if table.rows < 2 or not counts_columns([as_cell(first[name][0].as_py()) for name in names]):
        return False
    columns = (table.columns([name])[0] for name in names)
    return sum(_is_balanced(own[1:]) - _is_balanced(own) for own in columns) > 0


def _cells(
    location: Location, factors: Sequence[Column], header: bool | None
) -> dict[str, list[Any]]:
    """Every column of the runs, read again as it stands. Only a decimal comma becomes a point."""
    with location.open() as stream:
        source, layout = _laid_out(stream, str(location), factors, header)
        runs = list(read_runs(source.rows, layout, source.account))
    numbers = (run.cells[j] for run in runs for j in layout.factors if is_number(run.cells[j]))
    mark = "," if source.delimiter == ";" or any("," in cell for cell in numbers) else "."
    rows = [
        run.stored or [Written(c.replace(mark, ".") if is_number(c) else c) for c in run.cells]
        for run in runs
    ]
    headings = zip(layout.columns, layout.padded(layout.header.cells), strict=False)
    columns = [*itertools.zip_longest([own.name or cell for own, cell in headings], *rows)]
    names = distinct_names([own[0] or "" for own in columns])
    return {
        name: list(own[1:])
        for name, own in zip(names, columns, strict=True)
        if any(cell not in (None, "") for cell in own)
    }


def from_text(
    location: Location, factors: Sequence[Column], header: bool | None
) -> tuple[Table, Account]:
    """The runs of a file, and how it was read. Without `factors`, that is a guess."""
    with location.open() as stream:
        source, layout = _laid_out(stream, str(location), factors, header)
        account, batches = source.account, _batches(source, layout)
        if (first := next(batches, None)) is None:
            raise account.refusal(
                layout.header.line, "no rows below it have values for the factors. Give the runs"
            )
        table = _spooled(str(location), first, batches)
    if not layout.header.line:
        names = [layout.columns[j].name for j in layout.factors]
        if header is None and _starts_with_a_header(table, first, names):
            table, account = from_text(location, factors, header=True)
            account.doubts[COUNTING].append(first[_LINE][0].as_py())
            return table, account
        account.remarks.insert(0, "there is no header")
    if not layout.guessed and INLINE in account.remarks:  # it cut no cell but a factor's
        account.remarks.remove(INLINE)
    # With factors, a guessed header has none of their names, so the columns are taken in order.
    is_unnamed = layout.guessed and (factors or not layout.header.line or counts_up(_names(layout)))
    cells = functools.partial(_cells, location, factors, header)
    return dataclasses.replace(table, named=not is_unnamed, cells=cells), account
