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
_IF_NO_RUN = ", or delete the line if it is no run"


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

    def has_values(self, cells: list[str]) -> bool:
        """Whether every factor takes its cell."""
        return self.values_in(cells) == len(self.factors)

    def is_spoilt_run(self, cells: list[str], among_runs: bool) -> bool:
        """Whether a line that is no run was meant for one.

        It has some values, as `c4,387.5,` has; or starts with a number, as `312 K,` does; or has
        all its numbers, as `hot, wet,312,3` has. Units, such as `1/s,bar`, come before the runs.
        """
        if self.values_in(cells) >= (len(self.factors) / 2 if self.guessed else 1):
            return True
        is_numeric = _STARTS_AS_A_NUMBER.match if among_runs else is_number
        own = [self.padded(cells)[j] for j in self.factors]
        if is_numeric(next(filter(None, cells), "")):
            return not all(map(is_missing, own))
        is_full = not self.guessed and all(own) and any(map(is_numeric, own))
        return is_full and len([*filter(is_numeric, cells)]) >= len(own)

    def refusal(self, row: Row, among_runs: bool, account: Account) -> RequestError:
        """The error for a spoilt run."""
        cells = self.padded(row.cells)
        j, column = next((j, own) for j, own in self._factors if not own.reads(cells[j]))
        hint = ". If a column is no factor, give the factors" if self.guessed else _IF_NO_RUN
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


def _cells_of_run(row: Row, layout: Layout, account: Account) -> list[str] | None:
    """With known factors, a # may only start a cell, as in `#3 redo,362.5,4.5`."""
    if not row.commented:
        forms = [row.cells] if layout.guessed else [row.whole, row.cells]
        return next(filter(layout.is_run, forms), None)
    if not layout.guessed and layout.has_values(row.whole):
        del account.roles[row.line]
        account.doubts["taken for data, despite the #"].append(row.line)
        return row.whole
    if 2 * layout.values_in(row.cells) > len(layout.factors):
        account.doubts["left out for the #, despite the values"].append(row.line)
    return None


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
            yield Row(row.line, layout.padded(cells), stored=row.stored)


def _refuse_another_order(row: Row, layout: Layout, account: Account) -> None:
    """Files that were joined repeat their header, and must agree on it."""
    header, cells = layout.padded(layout.header.cells), layout.padded(row.cells)
    names = [header[j] for j in layout.factors]
    is_header = set(names) <= set(cells) and len(set(cells) - set(header)) <= 1
    if not layout.guessed and is_header and names != [cells[j] for j in layout.factors]:
        raise account.refusal(
            row.line, "it repeats the header, in another order. Give each table a file of its own"
        )
