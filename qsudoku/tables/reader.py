"""Opening a table, and telling its titles, header and index from its data."""

from collections.abc import Callable, Iterator, Sequence
from typing import IO, NamedTuple

from qsudoku.tables import content
from qsudoku.tables.account import Account
from qsudoku.tables.cells import counts_up, is_number, is_whole
from qsudoku.tables.lines import Lines
from qsudoku.tables.splitting import HEAD, IsHeader, Row, detect_dialect, split
from qsudoku.tables.workbooks import workbook_rows


class Text(NamedTuple):
    """The lines behind a text file's rows, and the character that quotes a cell."""

    lines: Lines
    quote: str


class Reading(NamedTuple):
    """Rows that are not yet understood, and the record of what becomes of each."""

    rows: Iterator[Row]
    delimiter: str
    account: Account
    text: Text | None = None


def open_table(
    stream: IO[bytes],
    name: str,
    *,
    encoding: str | None = None,
    limit: int | None = None,
    delimiter: str | None = None,
    is_header: IsHeader | None = None,
) -> Reading:
    """The rows of a text file or a workbook of at most `limit` bytes, read as they are needed.

    `is_header` settles the delimiter, or the sheet.
    """
    account, kind = Account(name), content.kind_of(stream)
    if kind == "workbook":
        return Reading(workbook_rows(stream, account, limit, is_header), ",", account)
    if kind != "text":
        raise content.unreadable(name, "a .npy file" if kind == "npy" else "a Parquet file")
    lines = Lines(content.text_lines(stream, name, encoding, limit))
    delimiter, quote = (
        (delimiter, "\ufffe") if delimiter else detect_dialect(lines.peek(HEAD), is_header)
    )
    return Reading(split(lines, delimiter, quote, account), delimiter, account, Text(lines, quote))


def margin(rows: Sequence[Row]) -> int:
    """The empty columns on the left of all these rows."""
    return min(
        (next(j for j, c in enumerate(r.cells) if c) for r in rows if r.cells and not r.commented),
        default=0,
    )


def set_aside(rows: Sequence[Row], could_be_data: Callable[[Row], bool], account: Account) -> None:
    """Take the rows above a table for titles, unless one could be data."""
    for row in rows:
        if not row.commented and could_be_data(row):
            raise account.refusal(
                row.line,
                f"{' '.join(row.cells)[:60]!r} is ambiguous: a title, or data with a cell that is "
                "wrong or missing? Start a title with #, or correct the line",
            )
        account.roles.setdefault(row.line, "title")


def are_row_names(cells: Sequence[str]) -> bool:
    """Whether a column could label its rows: with distinct words or whole numbers."""
    distinct = len(set(cells)) == len(cells) and all(cells)
    return distinct and all(is_whole(cell) or not is_number(cell) for cell in cells)


def aligned_header(header: list[str], data: Sequence[Row], width: int) -> list[str]:
    """R's `write.table` gives its column of row names no heading. This gives it an empty one."""
    first = [row.cells[0] for row in data]
    named = are_row_names(first) and (counts_up(first) or not any(map(is_number, first)))
    return ["", *header] if len(header) == width - 1 and header[0] and named else header
