"""The runs of a table whose layout is settled. Nothing here guesses."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from qsudoku.base.errors import RequestError
from qsudoku.tables.account import Account
from qsudoku.tables.cells import is_missing, is_number
from qsudoku.tables.splitting import Row

#: A factor's cells are numbers or labels. Those of `run`, `slice` and `replicate` are an index,
#: which may have gaps. All others are text, and are never parsed.
Kind = Literal["number", "label", "index", "text"]

_STARTS_AS_A_NUMBER = re.compile(r"[-+.]?\d")


def fills_a_number(cell: str) -> bool:
    """Whether a cell is a number, or a mark such as NA that stands for one."""
    return is_number(cell) or (bool(cell) and is_missing(cell))


class Column(NamedTuple):
    """A column, and for a factor's, whether a cell is one of its values."""

    name: str
    kind: Kind = "text"
    takes: Callable[[str], bool] = fills_a_number

    def reads(self, cell: str) -> bool:
        """Whether a factor's cell has the form of a value, which may still be out of range."""
        return is_number(cell) or (self.kind == "label" and self.takes(cell))


@dataclass(frozen=True)
class Layout:
    """What each column is, and where the runs start."""

    #: From the first cell of a line to the last.
    columns: list[Column]
    #: The place of each factor among them.
    factors: list[int]
    #: The line and the cells of the header; or 0, and none.
    header: Row
    #: Whether the factors are unknown, so that their columns are a guess. Runs must then be one
    #: block of one width, since nothing else tells them from other lines.
    guessed: bool

    @cached_property
    def _factors(self) -> list[tuple[int, Column]]:
        return [(j, self.columns[j]) for j in self.factors]

    def padded(self, cells: list[str]) -> list[str]:
        """At least one cell for each column."""
        return cells + [""] * (len(self.columns) - len(cells))

    def is_run(self, cells: list[str]) -> bool:
        """Whether there is a value for every factor."""
        return all(j < len(cells) and column.reads(cells[j]) for j, column in self._factors)

    def values_in(self, cells: list[str]) -> int:
        """How many of the factors take their cell."""
        return sum(j < len(cells) and column.takes(cells[j]) for j, column in self._factors)

    def is_spoilt_run(self, cells: list[str], among_runs: bool) -> bool:
        """Whether a line that is no run was meant for one, as `c4,387.5,` or `312 K,3 bar` was.

        A line of units, such as `1/s,bar`, comes before the runs.
        """
        if self.values_in(cells) >= (len(self.factors) / 2 if self.guessed else 1):
            return True
        first, own = next(filter(None, cells), ""), self.padded(cells)
        is_numbered = _STARTS_AS_A_NUMBER.match(first) if among_runs else is_number(first)
        return bool(is_numbered) and not all(is_missing(own[j]) for j in self.factors)

    def refusal(self, row: Row, among_runs: bool, account: Account) -> RequestError:
        """The error for a spoilt run."""
        cells = self.padded(row.cells)
        j, column = next((j, own) for j, own in self._factors if not own.reads(cells[j]))
        hint = ". If a column is no factor, give the factors" if self.guessed else ""
        if self.guessed and j >= len(row.cells):
            return wrong_width(row, len(self.columns), account, hint)
        if self.guessed and not among_runs and not is_missing(cells[j]):
            column = Column(str(j + 1))  # the line could be the header, so no name is certain
        return wrong_cell(cells[j], row.line, column, account, hint)


def wrong_cell(cell: str, line: int, column: Column, account: Account, hint: str) -> RequestError:
    """The error for a cell that is no value of its factor."""
    problem = f"{cell!r} is not {'one of its levels' if column.kind == 'label' else 'a number'}"
    return RequestError(
        f"{account.name}, line {line}, column {column.name}: "
        f"{'the value is missing' if is_missing(cell) else problem}. Correct it{hint}"
    )


def wrong_width(row: Row, width: int, account: Account, hint: str = "") -> RequestError:
    """The error for a row with too few or too many cells."""
    return account.refusal(
        row.line, f"it has {len(row.cells)} cells, not {width}. Correct it{hint}"
    )


def _run_despite_comment(row: Row, layout: Layout, account: Account) -> bool:
    """Whether the # only starts a cell, as in `#3 redo,362.5,4.5` under `Sample,T,P`."""
    if not layout.guessed and layout.values_in(row.whole) == len(layout.factors):
        del account.roles[row.line]
        account.doubts["taken for data, despite the #"].append(row.line)
        return True
    if 2 * layout.values_in(row.cells) > len(layout.factors):
        account.doubts["left out for the #, despite the values"].append(row.line)
    return False


def _cells_of_run(row: Row, layout: Layout, account: Account) -> list[str] | None:
    if row.commented:
        return row.whole if _run_despite_comment(row, layout, account) else None
    forms = [row.cells] if layout.guessed else [row.whole, row.cells]
    return next(filter(layout.is_run, forms), None)


def read_runs(rows: Iterable[Row], layout: Layout, account: Account) -> Iterator[Row]:
    """Each line below the header that has values for the factors, with a cell for each column.

    A line with only some is refused, and one with none is a note.
    """
    width, among_runs, note = len(layout.columns), False, 0
    for row in rows:
        if row.line <= layout.header.line or account.roles.get(row.line) == "title":
            continue
        cells = _cells_of_run(row, layout, account)
        if cells is None and not row.commented:
            if layout.is_spoilt_run(row.cells, among_runs):
                raise layout.refusal(row, among_runs, account)
            _refuse_another_order(row, layout, account)
            account.roles[row.line], note = "note", note or row.line * among_runs
        elif cells is not None:
            if layout.guessed and note:
                raise account.refusal(
                    note, "it lies among the runs, but is not one. Start it with #, or correct it"
                )
            if len(cells) > width and layout.guessed:
                raise wrong_width(row, width, account)
            if len(cells) > width:
                account.doubts["wider than the header"].append(row.line)
            among_runs = True
            yield Row(row.line, layout.padded(cells))


def _refuse_another_order(row: Row, layout: Layout, account: Account) -> None:
    """Files that were joined repeat their header, and must agree on it."""
    header, cells = layout.padded(layout.header.cells), layout.padded(row.cells)
    names = [header[j] for j in layout.factors]
    is_header = set(names) <= set(cells) and len(set(cells) - set(header)) <= 1
    if not layout.guessed and is_header and names != [cells[j] for j in layout.factors]:
        raise account.refusal(
            row.line, "it repeats the header, in another order. Give each table a file of its own"
        )
