"""The table in an .xlsx workbook."""

import contextlib
import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, Any

from qsudoku.base.errors import QsudokuError, RequestError, import_extra
from qsudoku.base.words import listed
from qsudoku.tables.account import Account
from qsudoku.tables.cells import as_cell, is_number
from qsudoku.tables.content import too_large, unreadable
from qsudoku.tables.splitting import IsHeader, Row, is_comment, tidy

_NEVER_READ = (".png", ".jpg", ".jpeg", ".gif", ".emf", ".wmf", ".bin")
_OUR_RUNS, _OUR_RECIPE = "runs", "qsudoku"  # the sheets that qsudoku writes


def _values(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # some writers state them wrongly, and rows would be cut
    return enumerate(sheet.iter_rows(values_only=True), 1)


def _rows(sheet: Any) -> Iterator[Row]:
    for line, values in _values(sheet):
        cells = tidy(map(as_cell, values))
        if cells and is_comment(cells[0]):
            yield Row(line, [cells[0].lstrip("#% "), *cells[1:]], commented=True).cut_from(cells)
        elif cells:
            yield Row(line, cells)


def _likeness(sheet: Any, is_header: IsHeader | None) -> int:
    """0 if it is empty, 1 for loose text, 2 for any table, and more for one with the header."""
    head = [row.whole for row in itertools.islice(_rows(sheet), 50)]
    if is_header and any(map(is_header, head)):
        return 4 if sheet.title == _OUR_RUNS else 3
    wide = sum(sum(map(bool, cells)) > 1 for cells in head)
    numbers = sum(is_number(cell) for cells in head for cell in cells)
    return 2 if max(wide, numbers) > 1 else min(len(head), 1)


def _unpacked_size(stream: IO[bytes]) -> int:
    """Of all but its pictures and other binary parts. A part is never read past its stated size."""
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
    return sum(p.file_size for p in parts if not p.filename.lower().endswith(_NEVER_READ))


@contextlib.contextmanager
def _table_sheet(
    stream: IO[bytes], account: Account, limit: int | None, is_header: IsHeader | None
) -> Iterator[Any]:
    """The one sheet that could be the table. A formula gives its stored value."""
    name = account.name
    if b"xl/" not in stream.read(65536) and b"xl/" not in _tail(stream):
        raise unreadable(name, "a zip archive, but no .xlsx workbook")
    openpyxl = import_extra("openpyxl", "excel")
    try:
        if limit is not None and _unpacked_size(stream) > limit:
            raise too_large(f"{name}, unpacked,", limit)
        with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
            sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
        sheets = [sheet for sheet in sheets if sheet.title != _OUR_RECIPE] or sheets
        likeness = [_likeness(sheet, is_header) for sheet in sheets]
        best = [sheet for sheet, own in zip(sheets, likeness, strict=True) if own == max(likeness)]
        if len(best) > 1 and max(likeness):
            raise RequestError(
                f"{name} has several sheets that could each be the table: "
                f"{listed([repr(sheet.title) for sheet in best])}. Save the right one by itself"
            )
        if sum(map(bool, likeness)) > 1:
            account.remarks.append(f"the table is the sheet {best[0].title!r}")
        yield best[0]
    except QsudokuError:
        raise
    except Exception as error:  # the zip, XML and workbook readers each have errors of their own
        raise unreadable(name, f"a damaged workbook ({type(error).__name__})") from None


def workbook_rows(
    stream: IO[bytes], account: Account, limit: int | None, is_header: IsHeader | None = None
) -> Iterator[Row]:
    """The rows of the table, as a text file would hold them."""
    with _table_sheet(stream, account, limit, is_header) as sheet:
        for row in _rows(sheet):
            if row.commented:
                account.roles[row.line] = "comment"
            yield row


def workbook_values(
    stream: IO[bytes], name: str, is_header: IsHeader | None
) -> dict[int, Sequence[Any]]:
    """Each line of the same table, with its numbers, dates and text as they are stored."""
    with _table_sheet(stream, Account(name), None, is_header) as sheet:
        return dict(_values(sheet))


def _tail(stream: IO[bytes]) -> bytes:
    stream.seek(max(0, stream.seek(0, 2) - 65536))
    return stream.read()
