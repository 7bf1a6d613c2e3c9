"""The table in an .xlsx workbook."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from qsudoku.base.errors import QsudokuError, RequestError, import_extra
from qsudoku.base.words import listed
from qsudoku.tables.account import Account
from qsudoku.tables.cells import as_cell, is_number
from qsudoku.tables.content import too_large, unreadable
from qsudoku.tables.splitting import Row, is_comment, tidy

_NEVER_READ = (".png", ".jpg", ".jpeg", ".gif", ".emf", ".wmf", ".bin")


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly, and rows would be cut
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if cells := tidy(map(as_cell, values)):
            commented = is_comment(cells[0])
            yield Row(line, [cells[0].lstrip("#% "), *cells[1:]] if commented else cells, commented)


def _likeness(sheet: Any) -> int:
    """0 for an empty sheet, 1 for loose text, and 2 for what could be a table."""
    head = [row.cells for row in itertools.islice(_rows(sheet), 50)]
    wide = sum(sum(map(bool, cells)) > 1 for cells in head)
    return (
        2
        if wide > 1 or sum(is_number(c) for cells in head for c in cells) > 1
        else min(len(head), 1)
    )


def _unpacked_size(stream: IO[bytes]) -> int:
    """Of all but its pictures and other binary parts. A part is never read past its stated size."""
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
    return sum(p.file_size for p in parts if not p.filename.lower().endswith(_NEVER_READ))


def workbook_rows(stream: IO[bytes], account: Account, limit: int | None) -> Iterator[Row]:
    """The rows of the one sheet that could be the table. A formula gives its stored value."""
    name = account.name
    if b"xl/" not in stream.read(65536) and b"xl/" not in _tail(stream):
        raise unreadable(name, "a zip archive, but no .xlsx workbook")
    openpyxl = import_extra("openpyxl", "excel")
    try:
        if limit is not None and _unpacked_size(stream) > limit:
            raise too_large(f"{name}, unpacked,", limit)
        with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
            sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
        likeness = [_likeness(sheet) for sheet in sheets]
        best = [sheet for sheet, own in zip(sheets, likeness, strict=True) if own == max(likeness)]
        if len(best) > 1 and max(likeness):
            raise RequestError(
                f"{name} has several sheets that could each be the table: "
                f"{listed([repr(sheet.title) for sheet in best])}. Save the right one by itself"
            )
        if sum(map(bool, likeness)) > 1:
            account.remarks.append(f"the table is the sheet {best[0].title!r}")
        for row in _rows(best[0]):
            if row.commented:
                account.roles[row.line] = "comment"
            yield row
    except QsudokuError:
        raise
    except Exception as error:  # the zip, XML and workbook readers each have errors of their own
        raise unreadable(name, f"a damaged workbook ({type(error).__name__})") from None


def _tail(stream: IO[bytes]) -> bytes:
    stream.seek(max(0, stream.seek(0, 2) - 65536))
    return stream.read()
