"""Reading a factor file, and saying aloud whatever in it may have meant something else."""

import math
import os
import re
from collections.abc import Sequence
from typing import Any

from qsudoku.base.errors import RequestError, warn
from qsudoku.factors.correlation import Correlated
from qsudoku.factors.file_layouts import HOW, SALIB_COLUMNS, has_two_numbers, layout
from qsudoku.factors.file_rows import Cells, Line, kind_of, table_scale
from qsudoku.factors.file_salib import check_fourth_column, salib_scale
from qsudoku.factors.labels import claim_name
from qsudoku.factors.shares import Share
from qsudoku.tables.account import Account
from qsudoku.tables.cells import is_missing, is_number, number_reader, to_float
from qsudoku.tables.content import local_file
from qsudoku.tables.frames import frame_rows, is_frame
from qsudoku.tables.reader import open_table
from qsudoku.tables.splitting import INLINE, Row

MAX_BYTES = 1_000_000

# After a list, this is a remark, as in "a|b # two alloys". In "none|Pump # 2" it is not.
_REMARK = re.compile(r"\s+#(\s+(?!\d\S*$)[^|]*)?$")


class FactorTable(dict[str, Any]):
    """A file's factors by name. `groups` has the names in each of its groups, but for shares."""

    def __init__(self, *arguments: Any, **more: Any) -> None:
        super().__init__(*arguments, **more)
        self.groups: dict[str, list[str]] = {}


def _by_role(columns: Sequence[str], cells: Sequence[str]) -> Cells:
    pairs = zip(columns, cells, strict=False)
    return {role: c for role, c in pairs if c and (role == "name" or not is_missing(c))}


def _with_whole_levels(columns: Sequence[str], row: Row) -> Row:
    """The row, with any # that belongs to its list of values: Pump # 1|Pump # 2, or 4#|8#."""
    last = len(row.cells) - 1
    if columns[last : last + 1] != ["values"] or "|" not in row.whole[last]:
        return row
    *cells, end = row.whole
    shorter = _REMARK.sub("", end)
    cells.append(end if " #" in shorter else shorter)
    was_cut = row.cells[last] != row.whole[last]
    return Row(row.line, cells).cut_from(row.whole) if was_cut else row


def _warn_of_comments(columns: Sequence[str], rows: list[Row], account: Account) -> None:
    """A comment among the factors may be a factor such as "# of layers"."""
    header = max((line for line, role in account.roles.items() if role == "header"), default=0)
    for row in rows:
        if row.commented and row.line > header and not row.whole[0].startswith("##"):
            own = _by_role(columns, row.whole)
            has_bounds = has_two_numbers([own.get("low", ""), own.get("high", "")])
            has_values = kind_of(own.get("type", "")) or re.search("[|=]", own.get("values", ""))
            if has_bounds or has_values or has_two_numbers(row.whole[1:][-2:]):
                warn(
                    f"{account.name}, line {row.line} looks like a factor, but starts with # and "
                    "so is a comment. Rename the factor, or start the comment with ##"
                )


def _is_total(total: Line, others: list[Line], tolerance: float) -> bool:
    def is_sum(role: str) -> bool:
        own, *more = (line.cells.get(role, "") for line in (total, *others))
        terms = [to_float(cell) for cell in more if is_number(cell)]
        if len(terms) < 2 or not is_number(own):
            return False
        return math.isclose(sum(terms), to_float(own), rel_tol=tolerance)

    return is_sum("low") and is_sum("high")


def _warn_of_a_total(lines: list[Line]) -> None:
    """A row named so may be first, or rounded. Any other sum is often chance if it starts at 0."""
    for which, (total, *others) in (("last", lines[::-1]), ("first", lines)):
        if re.search("total|sum", total.name, re.I):
            found = _is_total(total, others, 0.02)
        else:
            is_sum = which == "last" and _is_total(total, others, 1e-9)
            found = is_sum and to_float(total.cells["low"]) != 0
        if found:
            total.warn(f"the {which} row is the sum of the others. If it is a total, remove it")


def _numbers(table: list[Cells]) -> list[str]:
    """The cells, and parts of cells, that may show which mark is decimal."""
    found = []
    for own in table:
        lists = [own.get(role, "") for role in ("values", "weights", "correlation")]
        found += [own.get(role, "") for role in ("low", "high", "step")]
        found += re.findall(r"=\s*([^|\s]+)", "|".join(lists))
        if own.get("type", "").lower() in ("choice", "constant"):
            found += "|".join(lists[:2]).split("|")
    return found


def _factors(rows: list[Row], delimiter: str, account: Account) -> FactorTable:
    columns, data = layout(rows, delimiter, account)
    if not data:
        raise RequestError(f"{account.name} holds no factors. {HOW}")
    data = [_with_whole_levels(columns, row) for row in data]
    if INLINE in account.remarks and all(row.cells == row.whole for row in data):
        account.remarks.remove(INLINE)
    table = [_by_role(columns, row.cells) for row in data]
    number = number_reader(_numbers(table), delimiter)
    lines = [
        Line(own, f"{account.name}, line {row.line}", number)
        for row, own in zip(data, table, strict=True)
    ]
    headless = columns is SALIB_COLUMNS
    if headless:
        check_fourth_column(lines, delimiter)
    factors, taken = FactorTable(), set[str]()
    for row, line in zip(data, lines, strict=True):
        with line.blamed():
            if len(row.cells) > len(columns) or "" in line.cells:
                raise RequestError(
                    "it has more cells than there are columns. Put | between levels, and quote "
                    f"a cell that holds {delimiter!r}"
                )
            scale = salib_scale(line, headless) if "dist" in columns else table_scale(line)
            others = line.assignments("correlation", "b=0.8|c=-0.3")
            factors[claim_name(line.name, taken)] = Correlated(scale, others) if others else scale
        if "group" in line.cells and not isinstance(scale, Share):
            factors.groups.setdefault(line.cells["group"], []).append(line.name)
    _warn_of_comments(columns, rows, account)
    _warn_of_a_total(lines)
    account.report()
    return factors


def read_factors(path: Any, *, encoding: str | None = None) -> FactorTable:
    """The factors in a table or a SALib parameter file of at most 1 MB, as a dict for `qs.design`.

    The table may be text, compressed text, an .xlsx workbook, or a pandas or Polars data frame.
    `qs.design` also takes any of those itself. Call this to name a legacy `encoding`, to add
    factors, or to see the `groups` that `qs.sensitivity` uses.

    >>> import pathlib, qsudoku as qs
    >>> _ = pathlib.Path("inputs.txt").write_text("a 0 1 soil\\nb 0 2 soil\\nc 5 9 NA\\n")
    >>> factors = qs.read_factors("inputs.txt")
    >>> list(factors), factors.groups
    (['a', 'b', 'c'], {'soil': ['a', 'b']})
    """
    if is_frame(path):
        return _factors(frame_rows(path), ",", Account("the data frame"))
    with local_file(path) as stream:
        table = open_table(stream, os.fspath(path), encoding=encoding, limit=MAX_BYTES)
        return _factors(list(table.rows), table.delimiter, table.account)
