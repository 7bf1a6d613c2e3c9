"""Lazy two-dimensional arrays of symbols."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from qsudoku.base.arguments import Array, positions
from qsudoku.base.memory import allocate, require_memory
from qsudoku.base.printing import printable
from qsudoku.base.tasks import spans
from qsudoku.squares.constructions import row_code
from qsudoku_kernels.squares import codes, symbols
from qsudoku_kernels.toolkit.lanes import WIDTH

_REMEDY = "Index a part of it, or take it row by row."
_BLOCK_CELLS = 2**20


@printable
class Grid(ABC):
    """Symbols that are computed when indexed, as in NumPy. `np.asarray` gives them all."""

    shape: tuple[int, ...]

    @abstractmethod
    def _cells(self, rows: Array, columns: Array) -> Array:
        """The symbols at flat arrays of rows and columns."""

    def _fill_rows(self, first: int, out: Array) -> None:
        out[...] = self[first : first + len(out)]

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Array]:
        for block in self.blocks():
            yield from block

    def __getitem__(self, index: Any) -> Any:
        r, c, *rest = (
            (*index, slice(None))[: max(2, len(index))]
            if isinstance(index, tuple)
            else (index, slice(None))
        )
        rows, columns = positions(r, self.shape[0], "row"), positions(c, self.shape[1], "column")
        if isinstance(r, slice) or isinstance(c, slice):
            rows = rows.reshape(rows.shape + (1,) * columns.ndim)
        rows, columns = np.broadcast_arrays(rows, columns)
        require_memory(48 * rows.size, f"{rows.size:,} cells", _REMEDY)
        found = self._cells(rows.flatten(), columns.flatten()).reshape(rows.shape + self.shape[2:])
        return found[(slice(None),) * rows.ndim + tuple(rest)]

    def blocks(self) -> Iterator[Array]:
        """All the rows, a few at a time."""
        for start, stop in spans(0, len(self), max(1, _BLOCK_CELLS // self.shape[1])):
            block = np.empty((stop - start, *self.shape[1:]), np.int64)
            self._fill_rows(start, block)
            yield block

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a lazy square has no array to share; leave out copy=False")
        out = allocate(self.shape, np.int64, _REMEDY)
        for start, stop in spans(0, len(self), max(1, _BLOCK_CELLS // self.shape[1])):
            self._fill_rows(start, out[start:stop])
        return out if dtype is None else out.astype(dtype, copy=False)

    def __repr__(self) -> str:
        return f"<lazy {type(self).__name__}, {self.shape[0]:,} × {self.shape[1]:,}>"

    def __str__(self) -> str:
        return str(np.asarray(self)) if max(self.shape) <= 32 else repr(self)


class Square(Grid):
    """A lazy square: `square[r, c]`, `square[:3]` or `np.asarray(square)`.

    >>> import qsudoku as qs
    >>> int(qs.mols(1_000_003)[1][500_000, 7])
    4
    """

    def __init__(
        self,
        outer: Array,
        inner: Array,
        symbol_count: int,
        weights: tuple[int, int],
        modulus: int = 0,
        reordered: bool = False,
    ) -> None:
        self._m, self._n = int(outer[1]), int(inner[1])
        self._code = outer, inner, np.array([*weights, modulus, reordered], np.int64)
        self.order = self._m * self._n
        self.symbols = symbol_count
        self.shape = (self.order, self.order)

    def _cells(self, rows: Array, columns: Array) -> Array:
        code = code_of(self)
        if code.reordered:
            s, p = np.divmod(rows, self._m)
        else:
            p, s = np.divmod(rows, self._n)
        q, t = np.divmod(columns, self._n)
        return symbols_at(code, p, s, q, t)

    def _fill_rows(self, first: int, out: Array) -> None:
        code = code_of(self)
        symbols.fill_rows(code, first, work_for(code), out)


def plain_square(code: Array, symbol_count: int | None = None) -> Square:
    """The square of one code, which is no product."""
    return Square(row_code(1), code, symbol_count or int(code[1]), (0, 1))


def code_of(square: Square) -> symbols.Square:
    """A square as the kernels take it."""
    outer, inner, form = square._code
    alpha, beta, modulus, reordered = form.tolist()
    return symbols.Square(outer, inner, square._m, square._n, alpha, beta, modulus, bool(reordered))


def work_for(code: symbols.Square) -> symbols.Work:
    """The scratch space that the kernels need for a square."""
    return symbols.Work(*np.empty((3, max(code.m, code.n) + WIDTH), np.uint32))


def symbols_at(code: symbols.Square, p: Array, s: Array, q: Array, t: Array) -> Array:
    """The symbols of the cells (p, s), (q, t)."""
    a, b = np.empty((2, len(p)), np.int64)
    codes.entries(code.outer, p, q, a)
    codes.entries(code.inner, s, t, b)
    combined: Array = code.alpha * a + code.beta * b
    return combined % code.modulus if code.modulus else combined


def tile_of(square: Square) -> tuple[int, int]:
    """The shape of a subsquare, or of a plain product's block; (1, order) if it has none."""
    code = code_of(square)
    return code.m if code.reordered or code.m == 1 else code.n, code.n


class Window(Grid):
    """A rectangle of a square."""

    def __init__(self, square: Square, top: int, left: int, shape: tuple[int, int]) -> None:
        self._square, self._top, self._left, self.shape = square, top, left, shape

    def _cells(self, rows: Array, columns: Array) -> Array:
        return self._square._cells(rows + self._top, columns + self._left)


class Superimposition(Grid):
    """Two squares, one over the other: the last axis holds the pair in each cell."""

    def __init__(self, first: Square, second: Square) -> None:
        self._squares, self.shape = (first, second), (*first.shape, 2)

    def _cells(self, rows: Array, columns: Array) -> Array:
        return np.stack([square._cells(rows, columns) for square in self._squares], axis=-1)
