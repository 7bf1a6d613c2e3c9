"""The table in an .xlsx workbook."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from qsudoku.base.errors import QsudokuError, RequestError, import_extra
from qsudoku.base.words import listed
from qsudoku.tables.account import Account
from qsudoku.tables.cells import as_cell, is_number
from qsudoku.tables.content import too_large, unreadable
from qsudoku.tables.splitting import HEAD, IsHeader, Row, is_comment, tidy

_NEVER_READ = (".png", ".jpg", ".jpeg", ".gif", ".emf", ".wmf", ".bin")
_OUR_RUNS, _OUR_RECIPE = "runs", "qsudoku"  # the sheets that qsudoku writes
_UNCALCULATED = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>|</c>)')


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly, and rows would be cut
    for line, stored in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = tidy(map(as_cell, stored))
        if cells and is_comment(cells[0]):
            yield Row(line, [cells[0].lstrip("#% "), *cells[1:]], True, cells, stored)
        elif cells:
            yield Row(line, cells, stored=stored)


def _likeness(sheet: Any, is_header: IsHeader | None) -> int:
    """0 if it is empty, 1 for loose text, 2 for any table, and more for one with the header."""
    head = [row.whole for row in itertools.islice(_rows(sheet), HEAD)]
    if is_header and any(map(is_header, head)):
        return 4 if sheet.title == _OUR_RUNS else 3
    wide = sum(sum(map(bool, cells)) > 1 for cells in head)
    numbers = sum(is_number(cell) for cells in head for cell in cells)
    return 2 if max(wide, numbers) > 1 else min(len(head), 1)


def _check_archive(stream: IO[bytes], account: Account, limit: int | None) -> None:
    """A part is never read past its stated size, so the limit applies to those sizes."""
    with zipfile.ZipFile(stream) as archive:
        parts = [p for p in archive.infolist() if not p.filename.lower().endswith(_NEVER_READ)]
        if not any(part.filename.startswith("xl/") for part in parts):
            raise unreadable(account.name, "a zip archive, but no .xlsx workbook")
        if limit is not None and sum(part.file_size for part in parts) > limit:
            raise too_large(f"{account.name}, unpacked,", limit)
        sheets = (archive.read(part) for part in parts if "worksheets/" in part.filename)
        if any(b"<f>" in xml and _UNCALCULATED.search(xml) for xml in sheets):
            account.remarks.append(
                "some formulas have no stored value, and count as blank: save it in a spreadsheet"
            )


def _table_sheet(stream: IO[bytes], account: Account, is_header: IsHeader | None) -> Any:
    """The one sheet that could be the table. A formula gives its stored value."""
    openpyxl = import_extra("openpyxl", "excel")
    with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
        sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
    sheets = [sheet for sheet in sheets if sheet.title != _OUR_RECIPE] or sheets
    likeness = [_likeness(sheet, is_header) for sheet in sheets]
    best = [sheet for sheet, own in zip(sheets, likeness, strict=True) if own == max(likeness)]
    if len(best) > 1 and max(likeness):
        raise RequestError(
            f"{account.name} has several sheets that could each be the table: "
            f"{listed([repr(sheet.title) for sheet in best])}. Save the right one by itself"
        )
    if sum(map(bool, likeness)) > 1:
        account.remarks.append(f"the table is the sheet {best[0].title!r}")
    return best[0]


def workbook_rows(
    stream: IO[bytes], account: Account, limit: int | None, is_header: IsHeader | None
) -> Iterator[Row]:
    """The rows of the table, as a text file would hold them."""
    size = 0  # a repeated text is stored once, so the cells may hold more than the parts do
    try:
        _check_archive(stream, account, limit)
        for row in _rows(_table_sheet(stream, account, is_header)):
            size += sum(map(len, row.cells)) + len(row.cells)
            if limit is not None and size > limit:
                raise too_large(account.name, limit)
            if row.commented:
                account.roles[row.line] = "comment"
            yield row
    except QsudokuError:
        raise
    except Exception as error:  # the zip, XML and workbook readers each have errors of their own
        raise unreadable(account.name, f"a damaged workbook ({type(error).__name__})") from None
