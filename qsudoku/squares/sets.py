"""Sets of mutually orthogonal Latin squares: the built-in ones, or the user's."""

import numbers
import os
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from qsudoku.base.arguments import Array, PathLike, positions, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.memory import allocate
from qsudoku.base.words import counted
from qsudoku.squares import constructions, validating
from qsudoku.squares.grid import Square, plain_square


class Mols(Sequence[Square]):
    """A lazy list of mutually orthogonal Latin squares. `qs.mols` makes one."""

    def __init__(self, order: int, count: int, tables: Array | None = None) -> None:
        self.order, self._count, self._tables = order, count, tables

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, index: int) -> Square: ...
    @overload
    def __getitem__(self, index: slice) -> list[Square]: ...
    def __getitem__(self, index: int | slice) -> Square | list[Square]:
        if isinstance(index, slice):
            return [self[k] for k in range(*index.indices(len(self)))]
        return plain_square(member_code(self, int(positions(index, len(self), "square"))))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        out = allocate((len(self), self.order, self.order), dtype or np.int64, "Take one square.")
        for k, square in enumerate(self):
            out[k] = np.asarray(square)
        return out

    def __repr__(self) -> str:
        kind = "Latin square" if len(self) == 1 else "mutually orthogonal Latin square"
        return f"<{counted(len(self), kind)} of order {self.order:,}>"


def member_code(squares: Mols, index: int) -> Array:
    """The code of one square of a set."""
    if squares._tables is None:
        return constructions.built_in_code(squares.order, index)
    return constructions.table_code(squares._tables[index])


def are_own(squares: Mols) -> bool:
    """Whether these are the user's own squares."""
    return squares._tables is not None


def are_all_built_in(squares: Mols) -> bool:
    """Whether these are all the built-in squares of their order."""
    return not are_own(squares) and len(squares) == constructions.square_count(squares.order)


def require_count(count: int, purpose: str, *sets: Mols) -> None:
    """Refuse a purpose that needs more squares than any of these sets has."""
    for squares in sets:
        if count <= len(squares):
            continue
        start = f"{purpose} needs {counted(count, 'square')} of order {squares.order:,}, but "
        if not are_all_built_in(squares):
            raise RequestError(f"{start}you gave {len(squares):,}. Give more, or ask for less")
        try:
            constructions.require_squares(squares.order, count)
        except RequestError as error:
            raise type(error)(f"{start}{error}") from None


def to_json(squares: Mols) -> Any:
    """The squares as a footer holds them."""
    order = squares.order
    if squares._tables is not None:
        return {"order": order, "squares": squares._tables.tolist()}
    return order if are_all_built_in(squares) else {"order": order, "count": len(squares)}


#: An order for the built-in squares; or squares, as arrays or in files.
Squares = int | PathLike | Mols | ArrayLike | Sequence[Square] | Sequence[PathLike]


def from_json(value: Any) -> Mols:
    """The squares that a footer names. It can never name a file."""
    if not isinstance(value, dict):
        return mols(whole("order", value))
    if "squares" in value:
        return as_mols(np.array(value["squares"], np.int64), "the footer")
    return mols(whole("order", value["order"]), value["count"])


def as_mols(value: Squares, name: str, least: int = 2) -> Mols:
    """The squares that an argument stands for."""
    if isinstance(value, numbers.Number):
        order = whole(name, value, least, constructions.MAX_ORDER)
        return Mols(order, constructions.square_count(order))
    if not isinstance(value, Mols):
        paths: Any = value if isinstance(value, list | tuple) else [value]
        if paths and all(isinstance(path, str | os.PathLike) for path in paths):
            from qsudoku.squares.files import read_squares

            given = [square for path in paths for square in read_squares(path)]
        else:
            given = validating.from_arrays(value, name)
        tables = validating.validate(given)
        value = Mols(tables.shape[1], len(tables), tables)
    whole(f"the order of {name}", value.order, least)
    return value


def mols(order: Squares, count: int | None = None) -> Mols:
    """Mutually orthogonal Latin squares, whose entries are computed when they are asked for.

    A prime power q has q − 1 of them, and every order but 2 and 6 has at least two. Without `count`
    you get all that qsudoku builds. In place of an order, give squares of your own, as arrays or
    files, to have them checked.

    >>> import qsudoku as qs
    >>> len(qs.mols(9)), len(qs.mols(10))
    (8, 2)
    >>> print(qs.mols(3)[1])
    [[0 1 2]
     [2 0 1]
     [1 2 0]]
    """
    squares = as_mols(order, "order", least=1)
    if count is None:
        return squares
    count = whole("count", count, 1, constructions.MAX_ORDER)
    if are_all_built_in(squares):
        constructions.require_squares(squares.order, count)
    require_count(count, f"count={count}", squares)
    return Mols(squares.order, count, None if squares._tables is None else squares._tables[:count])
