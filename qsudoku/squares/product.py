"""The paper's construction: direct products, quasi-Sudoku squares and their projections.

Cell (p, s), (q, t) of product k holds (a, b) = (A_k(p, q), A'_k(s, t)), written n·a + b.
"""

import math

from qsudoku.base.arguments import Array, one_of, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted
from qsudoku.squares.constructions import MAX_ORDER
from qsudoku.squares.grid import Grid, Square, Superimposition, Window
from qsudoku.squares.sets import Mols, Squares, as_mols, member_code, require_count

PROJECTIONS = ("component", "modular")


def check_projection(projection: object, m: int, n: int) -> str:
    """The projection's name, if these orders allow it."""
    name = one_of("projection", projection, PROJECTIONS)
    if name == "modular" and math.gcd(m, n) > 1:
        raise RequestError(
            f"the modular projection needs coprime orders, but m={m:,} and n={n:,} share the "
            "factor "
            f'{math.gcd(m, n):,}. Use projection="component", or other orders'
        )
    return name


def check_product(m: int, n: int) -> None:
    """Refuse a product with more than 2**48 cells."""
    if m * n > MAX_ORDER:
        raise RequestError(
            f"m={m:,} and n={n:,} give {(m * n) ** 2:,} runs, over the limit of 2^48 = {2**48:,}. "
            f"Keep m·n within {MAX_ORDER:,}, and use replicates for more"
        )


class QuasiSudoku:
    """Doubly orthogonal quasi-Sudoku squares of order m·n. `qs.quasi_sudoku` makes them."""

    def __init__(self, outer: Mols, inner: Mols) -> None:
        check_product(outer.order, inner.order)
        self._outer, self._inner = outer, inner
        self.m, self.n = outer.order, inner.order
        self.order = self.m * self.n

    def __len__(self) -> int:
        return min(len(self._outer), len(self._inner))

    def __repr__(self) -> str:
        squares = counted(len(self), "quasi-Sudoku square")
        return f"<{squares} of order {self.order:,} (m={self.m:,}, n={self.n:,})>"

    def _codes(self, k: int) -> tuple[Array, Array]:
        k = whole("k", k, 0, MAX_ORDER)
        require_count(k + 1, f"square {k}, counted from 0,", self._outer, self._inner)
        return member_code(self._outer, k), member_code(self._inner, k)

    def product(self, k: int) -> Square:
        """The direct product A_k ⊗ A'_k, with row n·p + s.

        Any two are orthogonal (Proposition 3.1).
        """
        return Square(*self._codes(k), self.order, (self.n, 1))

    def square(self, k: int) -> Square:
        """The product with row m·s + p, which is a quasi-Sudoku square (Proposition 3.2)."""
        return Square(*self._codes(k), self.order, (self.n, 1), reordered=True)

    def subsquare(self, k: int, q: int, s: int) -> Grid:
        """The m × n cells of square k that have this q and s. They hold each symbol once."""
        q, s = whole("q", q, 0, self.m - 1), whole("s", s, 0, self.n - 1)
        return Window(self.square(k), self.m * s, self.n * q, (self.m, self.n))

    def projected(self, k: int, *, onto: str = "m", projection: str = "component") -> Square:
        """Square k under Π_m or Π_n.

        The `component` projections keep a or b. The `modular` ones reduce n·a + b modulo m or n,
        and need coprime orders. Onto [n] the two are the same.
        """
        codes = self._codes(k)
        modular = check_projection(projection, self.m, self.n) == "modular"
        if one_of("onto", onto, ("m", "n")) == "n":
            return Square(*codes, self.n, (0, 1), reordered=True)
        if modular:
            return Square(*codes, self.m, (self.n, 1), self.m, reordered=True)
        return Square(*codes, self.m, (1, 0), reordered=True)

    def superimposed(
        self, first: int = 0, second: int = 1, *, projection: str = "component"
    ) -> Grid:
        """Π_m of one square over Π_n of another.

        Each subsquare holds each pair once (Proposition 3.2).
        """
        return Superimposition(
            self.projected(first, onto="m", projection=projection),
            self.projected(second, onto="n", projection=projection),
        )


def components(squares: QuasiSudoku) -> tuple[Mols, Mols]:
    """The squares of orders m and n."""
    return squares._outer, squares._inner


def quasi_sudoku(m: Squares, n: Squares) -> QuasiSudoku:
    """Doubly orthogonal quasi-Sudoku squares, as products of squares of orders m and n.

    Each argument is an order, a list of mutually orthogonal Latin squares, or a file of them.

    >>> import qsudoku as qs
    >>> squares = qs.quasi_sudoku(4, 3)
    >>> print(squares.subsquare(0, q=1, s=0))
    [[ 3  4  5]
     [ 0  1  2]
     [ 9 10 11]
     [ 6  7  8]]
    """
    return QuasiSudoku(as_mols(m, "m"), as_mols(n, "n"))
