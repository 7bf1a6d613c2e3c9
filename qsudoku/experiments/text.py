"""A text file or a workbook of runs, as a table that can be read many times."""

import contextlib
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
from qsudoku.experiments.table import Span, Table
from qsudoku.output.location import Location
from qsudoku.tables import reader
from qsudoku.tables.account import Account
from qsudoku.tables.cells import as_cell, counts_up, grouped_number, is_number, to_float
from qsudoku.tables.content import kind_of
from qsudoku.tables.guessing import COUNTING, counts_columns, guess_layout
from qsudoku.tables.headers import INDEX, distinct_names, find_layout, holds_names, places_of
from qsudoku.tables.libraries import library_rows
from qsudoku.tables.plain_blocks import take_block
from qsudoku.tables.runs import Column, Layout, read_runs
from qsudoku.tables.splitting import INLINE, IsHeader, Row
from qsudoku.tables.workbooks import workbook_values

_BLOCK_CELLS, _FIRST_ROWS = 2**18, 1024


class Written(str):
    """A cell of a text file, which does not say whether it is a number."""


def _is_header(factors: Sequence[Column]) -> IsHeader | None:
    return functools.partial(holds_names, names=[f.name for f in factors]) if factors else None


def _has_names(layout: Layout) -> bool:
    """A comment may only look like a header, and 0, 1, 2, … or x0, x1, … name nothing."""
    names = [c.name for c in layout.columns if c.name and c.name.lower() not in INDEX]
    is_default = counts_up(name.removeprefix("x") for name in names)
    return not layout.guessed or not (layout.header.commented or is_default)


def _laid_out(
    stream: Any, title: str, factors: Sequence[Column], header: bool | None
) -> tuple[reader.Table, Layout]:
    """The file's rows from the first, and their layout: found by the factors, or else guessed."""
    source = reader.open_table(stream, title, is_header=_is_header(factors))
    head, account = list(itertools.islice(source.rows, reader.HEAD)), source.account
    layout = None
    if factors and header is not False:
        layout = find_layout(head, factors, source.delimiter, account)
    if layout is None and len(factors) != 1 and (rows := library_rows(head, source.rows, account)):
        head, source = [*itertools.islice(rows, reader.HEAD)], source._replace(rows=rows, text=None)
        header = None if header is False else header
    if layout is None:
        layout = guess_layout(head, header, len(factors), account)
        if factors and _has_names(layout):  # this says which names are not there
            places_of([factor.name for factor in factors], layout.header.cells, title)
    return source._replace(rows=itertools.chain(head, source.rows)), layout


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


def _batches(source: reader.Table, layout: Layout) -> Iterator[pa.RecordBatch]:
    """The named columns, after one of their lines. Plain lines are taken in bulk."""
    kept = {"": 0} | {own.name: j for j, own in enumerate(layout.columns, 1) if own.name}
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


class _Scratch:
    """The parsed rows in a temporary file, since counting may take many passes.

    The first `skip` are no runs.
    """

    def __init__(self, first: pa.RecordBatch, rest: Iterator[pa.RecordBatch]) -> None:
        file = tempfile.TemporaryFile(prefix="qsudoku-")  # noqa: SIM115
        weakref.finalize(self, file.close)
        self.schema, self.rows, self.skip = first.schema.remove(0), 0, 0
        with pa.ipc.new_file(file, first.schema) as writer:
            for batch in itertools.chain([first], rest):
                writer.write_batch(batch)
                self.rows += len(batch)
        file.flush()
        self._reader = pa.ipc.open_file(file)

    def batches(self, span: Span, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        origin = -self.skip
        for batch in map(self._reader.get_batch, range(self._reader.num_record_batches)):
            start, stop = max(span[0] - origin, 0), min(span[1] - origin, len(batch))
            if start < stop:
                yield batch.select(columns)[start:stop]
            origin += len(batch)

    def column(self, name: str) -> Array:
        return np.concatenate([to_numpy(b.column(0)) for b in self.batches((0, self.rows), [name])])

    def locate(self, row: int) -> str:
        return f"line {self.column('')[row]:,}"


def _is_balanced(values: Array) -> bool:
    levels, counts = np.unique(values, return_counts=True)
    is_consecutive = len(levels) == 2 or (np.diff(levels) == 1).all()
    return bool(np.ptp(counts) == 0 and levels[0] <= 1 and is_consecutive)


def _starts_with_a_header(scratch: _Scratch, first: pa.RecordBatch, layout: Layout) -> bool:
    """A first run of 0, 1, 2, … is a header if more columns are balanced without it."""
    names = [layout.columns[j].name for j in layout.factors]
    if layout.header.line or scratch.rows < 2:
        return False
    if not counts_columns([as_cell(first.column(name)[0].as_py()) for name in names]):
        return False
    gains = (_is_balanced(own[1:]) - _is_balanced(own) for own in map(scratch.column, names))
    return sum(gains) > 0


def _cells(
    location: Location, factors: Sequence[Column], header: bool | None, skip: int
) -> dict[str, list[Any]]:
    """Every column of the runs, read again as it stands. Only a decimal comma becomes a point."""
    rows: list[Sequence[Any]]
    with location.open() as stream:
        is_workbook = kind_of(stream) == "workbook"
        source, layout = _laid_out(stream, str(location), factors, header)
        runs = list(read_runs(source.rows, layout, source.account))[skip:]
        mark = "," if source.delimiter == ";" else "."
        rows = [
            [Written(c.replace(mark, ".") if is_number(c) else c) for c in r.cells] for r in runs
        ]
        if is_workbook:
            stream.seek(0)
            stored = workbook_values(stream, str(location), _is_header(factors))
            rows = [stored[run.line] for run in runs]
    columns = [*map(list, itertools.zip_longest(*rows))]
    width = max(len(columns), len(layout.columns))
    columns += [[None] * len(runs)] * (width - len(columns))
    headings = layout.header.cells + [""] * width
    names = [own.name or name for own, name in zip(layout.columns, headings, strict=False)]
    names += [""] * (width - len(names))
    return {
        distinct: own
        for name, distinct, own in zip(names, distinct_names(names), columns, strict=True)
        if name or any(cell not in (None, "") for cell in own)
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
        scratch = _Scratch(first, batches)
    if header is None and _starts_with_a_header(scratch, first, layout):
        line, scratch.skip = int(to_numpy(first.column(0))[0]), 1
        account.roles[line] = "header"
        account.doubts[COUNTING].append(line)
    if "header" not in account.roles.values():
        account.remarks.insert(0, "there is no header")
    if not layout.guessed and INLINE in account.remarks:  # it cut no cell but a factor's
        account.remarks.remove(INLINE)
    table = Table(
        str(location),
        scratch.schema,
        scratch.rows - scratch.skip,
        scratch.batches,
        scratch.locate,
        named=_has_names(layout),
        cells=functools.partial(_cells, location, factors, header, scratch.skip),
    )
    return table, account
