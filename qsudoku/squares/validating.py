"""Checking the user's own squares, and putting their symbols in order from 0."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted

#: The user's squares travel in every footer, so their size has a limit.
MAX_ENTRIES = 2**21


def too_many_entries(finding: str) -> RequestError:
    """The error for squares over the limit."""
    return RequestError(
        f"your own squares may have {MAX_ENTRIES:,} entries in all, {finding}. "
        "Give fewer, or an order for the built-in ones"
    )


@dataclass(frozen=True)
class Given:
    """A square as it was given, and where it came from."""

    rows: Sequence[Sequence[Any]]
    name: str
    lines: Sequence[int] = ()

    def row(self, r: int) -> str:
        """A row in words. People count the rows of a file from 1, and those of an array from 0."""
        return f"row {r + 1} (line {self.lines[r]})" if self.lines else f"row {r}"

    def column(self, c: int) -> str:
        """A column in words."""
        return f"column {c + bool(self.lines)}"

    def cell(self, r: int, c: int) -> str:
        """A cell in words."""
        return f"{self.row(r)}, {self.column(c)}"


def _first_repeat(values: Array) -> tuple[int, int] | None:
    """The first position whose value came before, and where it came."""
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[inverse] != np.arange(len(values)))
    return (int(repeats[0]), int(first[inverse[repeats[0]]])) if len(repeats) else None


def _numbered(square: Given) -> Array:
    rows, order = square.rows, len(square.rows)
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    for r, row in enumerate(rows):
        if len(row) != usual:
            raise RequestError(
                f"{square.name} is ragged: {square.row(r)} has {counted(len(row), 'symbol')} where "
                f"the others have {usual}. Check it from {square.column(min(len(row), usual))} back"
            )
    if usual != order:
        raise RequestError(
            f"{square.name} is not square: it has {counted(order, 'row')}, ending at "
            f"{square.row(order - 1)}, and {counted(usual, 'column')}. Add or remove rows"
        )
    common = Counter(symbol for row in rows for symbol in row).most_common(order)
    ordered = sorted((symbol for symbol, _ in common), key=lambda x: (isinstance(x, str), x))
    number = {symbol: i for i, symbol in enumerate(ordered)}
    table = np.array([[number.get(symbol, -1) for symbol in row] for row in rows])
    if table.min() < 0:
        r, c = np.argwhere(table < 0)[0]
        raise RequestError(
            f"{square.name} is not Latin: {rows[r][c]!r} in {square.cell(r, c)} is not one of the "
            f"{order} symbols that fill the rest. Correct it"
        )
    return table


def _latin(square: Given) -> Array:
    table = _numbered(square)
    across = np.arange(len(table))
    for transposed, lines in enumerate((table, table.T)):
        if repeat := _first_repeat((across[:, None] * len(table) + lines).ravel()):
            (r, c), earlier = (divmod(i, len(table))[:: -1 if transposed else 1] for i in repeat)
            raise RequestError(
                f"{square.name} is not Latin: {square.rows[r][c]!r} in {square.cell(r, c)} is also "
                f"in {square.cell(*earlier)}. Each symbol must be once in each row and column"
            )
    return table


def validate(squares: Sequence[Given]) -> Array:
    """The squares as one (count, order, order) array, if they are Latin and mutually orthogonal."""
    entries = sum(len(row) for square in squares for row in square.rows)
    if entries > MAX_ENTRIES:
        raise too_many_entries(f"not {entries:,}")
    tables = [_latin(square) for square in squares]
    order = len(tables[0])
    for (one, first), (other, second) in combinations(zip(squares, tables, strict=True), 2):
        if len(first) != len(second):
            raise RequestError(
                f"{other.name} has order {len(second)}, but {one.name} has order {len(first)}. "
                "Give squares of one order"
            )
        pairs = (first * order + second).ravel()
        if np.bincount(pairs).max() > 1 and (repeat := _first_repeat(pairs)):
            (r, c), earlier = (divmod(i, order) for i in repeat)
            raise RequestError(
                f"{other.name} is not orthogonal to {one.name}: the pair "
                f"{(one.rows[r][c], other.rows[r][c])} in {other.cell(r, c)} is also in "
                f"{other.cell(*earlier)}. Correct or remove one of them"
            )
    return np.array(tables)


def from_arrays(value: Any, name: str) -> list[Given]:
    """One square or a list of them, as arrays or nested lists of numbers or strings."""
    wrong = RequestError(
        f"{name} must be an order, a file of squares, or a list of squares whose symbols are "
        "whole numbers or letters"
    )
    try:
        if len(value[0]) ** 2 > MAX_ENTRIES:
            raise too_many_entries(f"and one of order {len(value[0]):,} has more")
        squares = [value] if np.ndim(value[0][0]) == 0 else value
        if (entries := len(squares) * len(squares[0]) * len(squares[0][0])) > MAX_ENTRIES:
            raise too_many_entries(f"not {entries:,}")
        tables = [
            [row.tolist() if isinstance(row, np.ndarray) else list(row) for row in square]
            for square in squares
        ]
    except RequestError:
        raise
    except (TypeError, LookupError, ValueError):
        raise wrong from None
    for rows in tables:
        if not rows or not all(
            isinstance(x, str | int | np.integer) or (isinstance(x, float) and x.is_integer())
            for row in rows
            for x in row
        ):
            raise wrong
    return [Given(rows, f"square {k} of {name}") for k, rows in enumerate(tables)]
