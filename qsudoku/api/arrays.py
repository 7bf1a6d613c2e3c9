"""`qs.sliced_oa`, and the lazy array that it returns."""

from qsudoku.api.rows import Rows
from qsudoku.designs.arrays import ArrayLevels
from qsudoku.designs.selection import Selection
from qsudoku.squares.product import QuasiSudoku, quasi_sudoku
from qsudoku.squares.sets import Squares


class SlicedArray(Rows):
    """A lazy quasi-sliced orthogonal array. `qs.sliced_oa` and `qs.load` make one."""

    @property
    def _levels(self) -> ArrayLevels:
        source = self._selection.source
        assert isinstance(source, ArrayLevels)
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
        return self._levels.levels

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
