"""Factor files: a table with a header, the same on its side, and SALib's parameter files."""

import itertools
import math
import os
import re
from typing import Any

from qsudoku.base.errors import RequestError, warn
from qsudoku.base.words import listed
from qsudoku.factors.correlation import Correlated
from qsudoku.factors.file_headers import column_roles, is_header, role_of
from qsudoku.factors.file_rows import NORMAL_EXAMPLE, assignments, salib_scale, table_scale
from qsudoku.factors.labels import claim_name
from qsudoku.factors.ranges import Range
from qsudoku.tables.account import Account
from qsudoku.tables.cells import is_missing, is_number, number_reader
from qsudoku.tables.content import local_file
from qsudoku.tables.frames import frame_rows, is_frame
from qsudoku.tables.reader import aligned_header, margin, open_table, set_aside
from qsudoku.tables.splitting import Row, tidy

MAX_BYTES = 1_000_000

_SALIB_COLUMNS = ["name", "low", "high", "group", "dist"]
_HEADER = (
    "Use the header name,type,low,high,values, and a line for each factor, such as T,range,300,400"
)

#: Each column's role, and the rows of factors.
Layout = tuple[list[str], list[Row]]


def _has_bounds(row: Row) -> bool:
    return len(row.cells) > 2 and any(map(is_number, row.cells[1:3]))


def _under_header(header: Row, above: list[Row], data: list[Row], account: Account) -> Layout:
    width = min((len(row.cells) for row in data), default=0)
    cells = header.cells
    if "name" not in map(role_of, cells) or all(
        row.cells[0].isdecimal() and len(row.cells) > len(cells) for row in data
    ):
        cells = aligned_header(cells, data, width)
    account.roles[header.line] = "header"
    set_aside(
        above, lambda row: len(row.cells) > 2 and all(map(is_number, row.cells[1:3])), account
    )
    return column_roles(header._replace(cells=cells), data, account), data


def _on_its_side(rows: list[Row], account: Account) -> Layout | None:
    """A table with one factor in each column: under its name, two bounds or rows with headings."""
    start = (
        next(
            (
                i
                for i in range(1, len(rows))
                if any(map(is_number, rows[i].cells[1:2])) or role_of(rows[i].cells[0]) == "type"
            ),
            0,
        )
        - 1
    )
    if start < 0 or any(map(is_number, rows[start].cells)):
        return None
    names, *body = (row.cells for row in rows[start:])
    headings = [cells[0] for cells in body]
    if is_header(headings):
        names = names if len(names) >= max(map(len, body)) else ["", *names]
    elif len(body) == 2 and all(map(is_number, body[0] + body[1])) and not any(map(role_of, names)):
        indexed = not names[0] or len(names) == len(body[0]) - 1
        names, body = (
            ["", *names[not names[0] :]],
            [cells if indexed else ["", *cells] for cells in body],
        )
        headings = ["low", "high"]
    else:
        return None
    columns = itertools.zip_longest(names[1:], *(cells[1:] for cells in body), fillvalue="")
    data = [Row(rows[start].line, tidy(column)) for column in columns if any(column)]
    account.remarks.append("each column is a factor")
    return _under_header(Row(rows[start].line, ["name", *headings]), rows[:start], data, account)


def _refuse_header(row: Row, account: Account) -> RequestError:
    advice = NORMAL_EXAMPLE if "moments" in map(role_of, row.cells) else _HEADER
    columns = listed([repr(cell) for cell in row.cells], 12)
    return account.refusal(
        row.line,
        f"the header {columns} is not one that qsudoku knows. {advice}. Start a title with #",
    )


def _as_salib(rows: list[Row], delimiter: str, account: Account) -> Layout:
    """With no header, only what cannot be a factor or a header is a title."""
    start = next((i for i, row in enumerate(rows) if _has_bounds(row)), len(rows))
    widest = max((len(row.cells) for row in rows[start:]), default=len(_SALIB_COLUMNS))
    for i, row in enumerate(rows[:start]):
        if len(row.cells) == 2 and is_number(row.cells[1]):
            raise RequestError(
                f"{account.name}, line {row.line} is ambiguous: a title, or the factor "
                f"{row.cells[0]!r} with one number? Start a title with #, or give both numbers"
            )
        if len(row.cells) > 2 and (delimiter != " " or len(row.cells) <= widest):
            if any(re.search(r"^[-+−.#\d]|^pi$", cell) for cell in row.cells[1:3]):
                start = i  # a factor, whose bounds will be refused
                break
            if delimiter != " " or i == start - 1:
                raise _refuse_header(row, account)
    set_aside(rows[:start], lambda row: False, account)
    return _SALIB_COLUMNS, rows[start:]


def _commented_header(rows: list[Row], account: Account) -> Row | None:
    """The comment just above the first row, if it heads the columns otherwise than SALib would."""
    above = list(itertools.takewhile(lambda row: row.commented, rows))
    if not above or len(above) == len(rows) or len(above[-1].cells) != len(rows[len(above)].cells):
        return None
    roles = list(map(role_of, above[-1].cells))
    if roles[:3] == ["name", "moments", "moments"] and len(roles) == 3:
        raise _refuse_header(above[-1], account)
    salib = roles[1:3] == ["low", "high"] and (roles[3:4] in ([], ["group"]) or len(roles) > 4)
    return above[-1] if is_header(above[-1].cells) and not salib else None


def _layout(every: list[Row], delimiter: str, account: Account) -> Layout:
    left = margin(every)
    rows = [row._replace(cells=row.cells[left:]) for row in every if not row.commented]
    for i, row in enumerate(rows):
        if is_header(row.cells) and not any(map(is_number, row.cells)):
            return _under_header(row, rows[:i], rows[i + 1 :], account)
    if header := _commented_header(every, account):
        return _under_header(header, [], rows, account)
    return _on_its_side(rows, account) or _as_salib(rows, delimiter, account)


def _warn_of_a_total(scales: dict[str, Any], account: Account) -> None:
    name, (*others, last) = list(scales)[-1], scales.values()
    ranges = [scale for scale in others if hasattr(scale, "high")]
    if len(ranges) > 1 and isinstance(last, Range):
        low, high = (math.fsum(getattr(scale, end) for scale in ranges) for end in ("low", "high"))
        telling = low != 0 or re.search(r"total|sum", name, re.I)
        if telling and math.isclose(low, last.low) and math.isclose(high, last.high):
            warn(
                f"{account.name}: the last row, {name!r}, is the sum of the others, and was read "
                "as a factor. If it is a total, remove it"
            )


def _factors(rows: list[Row], delimiter: str, account: Account) -> dict[str, Any]:
    columns, data = _layout(rows, delimiter, account)
    if not data:
        raise RequestError(f"{account.name} holds no factors. {_HEADER}")
    table = [
        {
            role: c
            for role, c in zip(columns, row.cells, strict=False)
            if c and (role == "name" or not is_missing(c))
        }
        for row in data
    ]
    numbers = [own.get(role, "") for own in table for role in ("low", "high", "step")]
    lists = "|".join(
        own.get(role, "") for own in table for role in ("values", "weights", "correlation")
    )
    numbers += re.findall(r"=\s*([^|\s]+)", lists)
    for own in table:
        if own.get("type", "").lower() in ("choice", "constant"):
            numbers += f"{own.get('values', '')}|{own.get('weights', '')}".split("|")
    number, taken, scales = number_reader(numbers, delimiter), set[str](), dict[str, Any]()
    for (line, cells, _), own in zip(data, table, strict=True):
        try:
            if len(cells) > len(columns) or "" in own:
                raise RequestError(
                    "it has more cells than there are columns. Put | between levels, and quote "
                    f"a cell that holds {delimiter!r}"
                )
            split_number = len(cells) > 3 and cells[2].isdigit() and cells[3].isdigit()
            if columns is _SALIB_COLUMNS and delimiter == "," and split_number:
                raise RequestError(
                    f"{cells[3]!r} is ambiguous: a group, or the rest of a number with a "
                    "decimal comma? Use decimal points, and start a group with a letter"
                )
            scale = (salib_scale if "dist" in columns else table_scale)(own, number)
            others = assignments(own.get("correlation", ""), number, "b=0.8|c=-0.3")
            scales[claim_name(own.get("name", ""), taken)] = (
                Correlated(scale, others) if others else scale
            )
        except RequestError as error:
            raise RequestError(
                f"{account.name}, line {line}, factor {own.get('name', '')!r}: {error}"
            ) from None
    _warn_of_a_total(scales, account)
    account.report()
    return scales


def read_factors(path: Any, *, encoding: str | None = None) -> dict[str, Any]:
    """The factors in a table or a SALib parameter file of at most 1 MB, for `qs.design`.

    The table may be text, compressed text, an .xlsx workbook, or a pandas or Polars data frame.
    `qs.design` also takes any of those itself. Call this to name a legacy `encoding`, or to add
    factors.
    """
    if is_frame(path):
        return _factors(frame_rows(path), ",", Account("the data frame"))
    with local_file(path) as stream:
        rows, delimiter, account, _ = open_table(
            stream, os.fspath(path), encoding=encoding, limit=MAX_BYTES
        )
        return _factors(list(rows), delimiter, account)
