"""`qs.sliced_oa` and the lazy array that it returns; and `qs.orthogonal_array`."""

from collections.abc import Iterable

import numpy as np

from qsudoku.api.rows import Rows
from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.designs.arrays import ArrayLevels, LevelSource
from qsudoku.designs.plain_arrays import PlainArray
from qsudoku.designs.selection import Selection
from qsudoku.squares.product import QuasiSudoku, quasi_sudoku
from qsudoku.squares.sets import Squares


class SlicedArray(Rows):
    """A lazy quasi-sliced orthogonal array. `qs.sliced_oa` and `qs.load` make one.

    A file from `qsudoku oa --levels` loads as one too, with a single slice and no squares.
    """

    @property
    def _levels(self) -> ArrayLevels:
        source = self._selection.source
        if not isinstance(source, ArrayLevels):
            raise RequestError(
                "an array from --levels has no squares to plot or project. For a picture, plot a "
                'design with method="orthogonal"'
            )
        return source

    @property
    def m(self) -> int:
        """The order of the outer squares."""
        return self._levels.squares.m

    @property
    def n(self) -> int:
        """The order of the inner squares."""
        return self._levels.squares.n

    @property
    def projection(self) -> str:
        """The projection that `projected` applies."""
        return self._levels.projection

    @property
    def levels(self) -> tuple[int, ...]:
        """The number of levels of each column."""
        source = self._selection.source
        assert isinstance(source, LevelSource)
        return source.levels

    def projected(self) -> "SlicedArray":
        """The same rows, with the third column projected onto [m] and every other onto [n]."""
        source = ArrayLevels(self._levels.squares, len(self.names), self.projection, projected=True)
        return SlicedArray(Selection(source, self._selection.start, self._selection.stop))


def squares_of(array: SlicedArray) -> QuasiSudoku:
    """The squares that an array is made from."""
    return array._levels.squares


def sliced_oa(
    m: Squares, n: Squares, *, columns: int | None = None, projection: str = "component"
) -> SlicedArray:
    """An OA((mn)², K + 2, mn, 2) whose m slices each have strength 2 once they are projected.

    This is the paper's Proposition 5.1. The columns are the row, the column and the K squares of
    `qs.quasi_sudoku(m, n)`. Levels come in the smallest signed integer type that holds them.

    >>> import qsudoku as qs
    >>> oa = qs.sliced_oa(4, 3, columns=4, projection="modular")
    >>> print(oa.projected().slice(0)[:4])
    [[0 0 0 0]
     [0 1 1 1]
     [0 2 2 2]
     [0 0 3 0]]
    """
    return SlicedArray(Selection.all(ArrayLevels(quasi_sudoku(m, n), columns, projection)))


def orthogonal_array(
    levels: Iterable[int] | str, *, runs: int | None = None, min_runs: int | None = None
) -> Array:
    """An array in which every two columns show each pair of their levels equally often.

    `levels` has each column's number of levels, as a list or as text such as "2,3^7". The array has
    the fewest runs that qsudoku can build, unless you give `runs` (exact) or `min_runs` (rounded
    up). Where columns are spare, it takes those that repeat the fewest runs and alias least.

    Levels count from 0, and the runs are sorted. For named factors, a random order and files, use
    `qs.design(factors, method="orthogonal")`.

    >>> import qsudoku as qs
    >>> print(qs.orthogonal_array([2, 2, 2]))
    [[0 0 0]
     [0 1 1]
     [1 0 1]
     [1 1 0]]
    >>> qs.orthogonal_array("2,3^7").shape
    (18, 8)
    """
    source = PlainArray(levels, runs, min_runs)
    out = np.empty((source.runs, len(source.levels)), np.int64)
    source.fill(0, out)
    return out


def plain_array(levels: str, runs: int | None, min_runs: int | None) -> SlicedArray:
    """The same as rows that can be written."""
    return SlicedArray(Selection.all(PlainArray(levels, runs, min_runs)))
