"""Laying out an .xlsx workbook: a sheet of cells, and a hidden one for the recipe."""

import contextlib
import datetime
import itertools
import math
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from qsudoku.base.errors import RequestError, TooLargeError, import_extra

RUNS_SHEET, RECIPE_SHEET = "runs", "qsudoku"

#: Each cell of the recipe starts with this, so that no program takes it for a number or a formula.
PIECE = "|"

MAX_ROWS, MAX_COLUMNS, _MAX_TEXT = 2**20, 2**14, 32767

_ABOUT = "qsudoku reads the design's recipe and factors from the cells below. Do not edit them."
_PIECE_LENGTH = 8000
_ROWS_FOR_WIDTHS = 200
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

#: None, a bool, a number, text, a date or a time. NumPy's scalars serve too.
Cell = Any


def require_room(rows: int, columns: int) -> None:
    """Refuse a table that no sheet could hold. Its header counts as a row."""
    if rows > MAX_ROWS:
        raise TooLargeError(
            f"a sheet holds {MAX_ROWS:,} rows, and this would have {rows:,} with its header. Write "
            "Parquet or CSV, or some of the runs with --rows A:B (in Python, .rows(a, b))"
        )
    if columns > MAX_COLUMNS:
        raise TooLargeError(
            f"a sheet holds {MAX_COLUMNS:,} columns, and this would have {columns:,}. Write "
            "Parquet or CSV"
        )


def cells_of(batch: pa.RecordBatch) -> Iterator[tuple[Cell, ...]]:
    """Each row's cells. A float32 is the shortest decimal that reads back as it, as in CSV."""

    def values(column: pa.Array) -> list[Cell]:
        if pa.types.is_dictionary(column.type):
            for label in column.dictionary.to_pylist():
                if "\r" in label:  # XML would turn it into a line feed, and so into another label
                    raise RequestError(
                        f"a workbook cannot hold the carriage return in the level {label!r}. "
                        "Remove it, or write CSV"
                    )
        if pa.types.is_float32(column.type):
            return list(map(float, column.cast(pa.string()).to_pylist()))
        return list(column.to_pylist())

    return zip(*map(values, batch.columns), strict=True)


def _width(column: Iterable[Cell]) -> int:
    """In characters. A spreadsheet shows at most 12 of a fraction, whatever the room."""
    lengths = (
        min(12, len(str(cell))) if isinstance(cell, float) else len(str(cell))
        for cell in column
        if cell is not None
    )
    return min(max([6, *lengths]), 48) + 3


class SheetWriter:
    """Takes rows of at most `shape` in all, and then saves the workbook.

    openpyxl keeps the rows in a temporary file, so memory does not grow with them.
    """

    def __init__(self, shape: tuple[int, int], header_row: int = 1) -> None:
        require_room(*shape)
        self._openpyxl = import_extra("openpyxl", "excel")
        self._book = self._openpyxl.Workbook(write_only=True)
        self._book.properties.creator = "qsudoku"
        self._sheet = self._book.create_sheet(RUNS_SHEET)
        self._shape, self._header_row, self._rows = shape, header_row, 0

    def _lay_out(self, first_rows: list[Sequence[Cell]]) -> None:
        letter, (rows, columns) = self._openpyxl.utils.get_column_letter, self._shape
        # Without this, openpyxl reads the whole sheet whenever it opens the workbook.
        self._sheet.calculate_dimension = lambda: f"A1:{letter(columns)}{rows}"
        if self._header_row:
            self._sheet.freeze_panes = f"A{self._header_row + 1}"
        table = first_rows[max(0, self._header_row - 1) :]
        for number, column in enumerate(itertools.zip_longest(*table), 1):
            self._sheet.column_dimensions[letter(number)].width = _width(column)

    def _typed(self, text: str, kind: str) -> Any:
        """A cell that stores this text as it is. openpyxl would round a float to 16 digits."""
        cell = self._openpyxl.cell.WriteOnlyCell(self._sheet, text)
        cell.data_type = kind
        return cell

    def _text(self, text: str) -> Any:
        if len(text) > _MAX_TEXT or _NOT_XML.search(text):
            raise RequestError(
                f"a workbook cannot hold {text[:40]!r}, in row {self._rows:,}: a cell takes "
                f"{_MAX_TEXT:,} characters, and no control codes. Change it, or write CSV"
            )
        cell = self._typed(text, "s")
        if not text[0].isalpha() or text.upper() in ("TRUE", "FALSE"):
            cell.number_format = "@"  # or else editing the cell would convert it
        return cell

    def _cell(self, value: Cell) -> Any:
        if isinstance(value, np.generic):
            value = float(str(value)) if isinstance(value, np.floating) else value.item()
        if value is None or value == "" or value != value:
            return None
        if type(value) is int or (type(value) is float and math.isfinite(value)):
            return self._typed(repr(value), "n")
        is_time = isinstance(value, datetime.date | datetime.time | datetime.timedelta)
        if isinstance(value, bool) or (is_time and getattr(value, "tzinfo", None) is None):
            return self._openpyxl.cell.WriteOnlyCell(self._sheet, value)
        return self._text(str(value))

    def append(self, rows: Iterable[Sequence[Cell]]) -> None:
        """Add rows. The first few set the widths of the columns."""
        rows = iter(rows)
        first_rows = list(itertools.islice(rows, _ROWS_FOR_WIDTHS))
        if not self._rows:
            self._lay_out(first_rows)
        for row in itertools.chain(first_rows, rows):
            self._rows += 1
            if self._rows > self._shape[0] or len(row) > self._shape[1]:
                raise ValueError(f"row {self._rows} lies outside the shape {self._shape}")
            cells = list(map(self._cell, row))
            if self._rows == self._header_row:
                for cell in filter(None, cells):
                    cell.font = self._openpyxl.styles.Font(name="Calibri", size=11, bold=True)
            self._sheet.append(cells)

    def _add_recipe(self, recipe: str) -> None:
        """JSON's own escapes hide what a spreadsheet would change: outer spaces, and _x0041_."""
        sheet = self._book.create_sheet(RECIPE_SHEET)
        sheet.sheet_state = "hidden"
        sheet.append([_ABOUT])
        text = recipe.replace(" ", r"\u0020").replace("_x", r"\u005fx")
        for start in range(0, len(text), _PIECE_LENGTH):
            sheet.append([PIECE + text[start : start + _PIECE_LENGTH]])

    def save(self, sink: Any, recipe: str | None) -> None:
        """Write the workbook to a stream. `recipe` is JSON in ASCII, with no padding."""
        if recipe is not None:
            self._add_recipe(recipe)
        with tempfile.TemporaryFile() as archive:  # a zip archive is written with seeks
            self._book.save(archive)
            archive.seek(0)
            shutil.copyfileobj(archive, sink)

    def abandon(self) -> None:
        """Close what a failure has left open. openpyxl removes its own files at exit."""
        for sheet in self._book.worksheets:
            with contextlib.suppress(Exception):
                sheet.close()
