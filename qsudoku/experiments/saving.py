"""Writing old rows and new runs as one file, with no harm to the sources."""

import csv
import io
import json
import os
import re
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from qsudoku.base.errors import RequestError, import_extra
from qsudoku.designs.selection import Selection
from qsudoku.experiments.appending import Columns, old_columns
from qsudoku.experiments.experiment import Experiment
from qsudoku.experiments.sheet import Sheet
from qsudoku.experiments.sources import kind_at
from qsudoku.experiments.text import Written
from qsudoku.output import workbook
from qsudoku.output.atomic import check_target, replacing, synced_stream
from qsudoku.output.footer import APPENDED_KEY
from qsudoku.output.formats import as_text
from qsudoku.output.location import Location
from qsudoku.output.sheet import require_room
from qsudoku.tables.cells import as_cell, is_missing, is_number

FORMATS = ("csv", "xlsx", "parquet")

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})?(\.\d+)?([eE][-+]?\d{1,2})?")


def _typed(cell: Any) -> Any:
    """A cell of a text file as a number, if nothing is lost by that, as it would be from 007."""
    if not isinstance(cell, Written):
        return cell
    if is_number(cell) and _PLAIN_NUMBER.fullmatch(cell):
        return int(cell) if cell.lstrip("-").isdecimal() else float(cell)
    return str(cell) or None


def as_csv(columns: Columns) -> bytes:
    """Cells from a text file stay as they were, and other text is kept from being a formula."""

    def text(cell: Any) -> str:
        if isinstance(cell, str):
            return cell if isinstance(cell, Written) else as_text(cell)
        return str(cell).lower() if isinstance(cell, bool) else as_cell(cell)

    lines = io.StringIO()
    rows = [columns, *zip(*columns.values(), strict=True)]
    csv.writer(lines, lineterminator="\n").writerows(map(text, row) for row in rows)
    return lines.getvalue().encode()


def _arrow_column(cells: list[Any]) -> pa.Array:
    """Numbers, in which NA is a null; or text, if there are other words among them."""
    typed = [None if isinstance(c, Written) and is_missing(c) else _typed(c) for c in cells]
    try:
        column = pa.array(typed, pa.float64() if all(c is None for c in typed) else None)
        if not pa.types.is_string(column.type) and not pa.types.is_binary(column.type):
            return column
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array([as_cell(cell) or None for cell in cells], pa.string())


def _recipe(new: Selection) -> workbook.Recipe:
    return workbook.recipe_of(new) | {"appended": True}


def as_parquet(columns: Columns, new: Selection) -> bytes:
    """It has no design's footer, since no recipe gives its rows, but it carries their factors."""
    import pyarrow.parquet as pq

    arrays = {name: _arrow_column(cells) for name, cells in columns.items()}
    sink = pa.BufferOutputStream()
    table = pa.table(arrays, metadata={APPENDED_KEY: json.dumps(_recipe(new))})
    pq.write_table(table, sink, write_page_checksum=True)
    return bytes(sink.getvalue())


def write_appended(
    columns: Columns, new: Selection, location: Location, kind: str, overwrite: bool
) -> None:
    """Write the file whole, or not at all."""
    if kind == "xlsx":
        rows = [[*columns], *zip(*([*map(_typed, c)] for c in columns.values()), strict=True)]
        shape = len(rows), len(columns)
        workbook.write_cells(location, rows, _recipe(new), shape=shape, overwrite=overwrite)
        return
    data = as_csv(columns) if kind == "csv" else as_parquet(columns, new)
    with replacing(location, overwrite, len(data)) as hidden, synced_stream(hidden) as sink:
        sink.write(data)


def is_within(output: Location, source: Location) -> bool:
    """Whether writing the output would change this file or folder, by any of its names."""
    if not (output.is_local and source.is_local):
        return source.path.rstrip("/") in (output.path.rstrip("/"), output.parent.path)
    places = (os.path.realpath(own) for own in (output.path, output.parent.path))
    return any(os.path.exists(own) and os.path.samefile(own, source.path) for own in places)


def _loss(experiment: Experiment, sheet: Sheet, location: Location, kind: str) -> str | None:
    """What a file would lose, if it were written again from its runs."""
    own = {"text": "csv", "workbook": "xlsx"}.get(kind_at(location), kind_at(location))
    if own != kind:
        return "its format"
    if {*sheet.account.roles.values()} - {"header"}:
        return "the lines that are no runs"
    if workbook.holds_more_than_values(location):
        return "its formulas, charts, comments or other sheets"
    if own == "csv":
        with location.open() as stream:
            before = csv.reader(io.StringIO(stream.read().decode("utf-8-sig", "replace"), ""))
        after = csv.reader(io.StringIO(as_csv(old_columns(experiment)[0]).decode(), ""))
        kept = {cell for row in after for cell in row}
        cells = (cell.strip() for row in before for cell in row)
        if any("\ufffd" in cell or (cell and cell not in kept) for cell in cells):
            return "its separators, its encoding, or the way that a cell is written"
    return None


def check_appending(
    experiment: Experiment,
    sources: Sequence[Location],
    runs: int,
    output: Location,
    kind: str,
    overwrite: bool,
) -> None:
    """Refuse, before the search, an output that cannot be written, or that would harm a source."""
    for sheet, source in zip(experiment.sheets, sources, strict=True):
        if is_within(output, source):
            loss = "its parts" if source.is_folder() else _loss(experiment, sheet, source, kind)
            if loss:
                raise RequestError(
                    f"{source} would lose {loss}. Choose another name for the output"
                )
    if kind == "xlsx":
        import_extra("openpyxl", "excel")
        require_room(experiment.runs + runs + 1, len(experiment.sheets[0].table.schema))
    check_target(output, overwrite)
