"""The paper's two designs (its section 6), with either projection."""

import math
from collections.abc import Iterator

import numpy as np

from qsudoku.base.errors import RequestError
from qsudoku.methods import orders
from qsudoku.methods.guarantees import Guarantee, even
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.samplers import ProductSampler, Sampler
from qsudoku.squares.constructions import MAX_ORDER, column_code, row_code, square_count
from qsudoku.squares.product import check_projection
from qsudoku.squares.sets import member_code
from qsudoku_kernels.points.layout import (
    BY_COLUMN,
    BY_ROW,
    BY_SUBSQUARE,
    MODULAR,
    ONTO_A,
    ONTO_B,
    Column,
)


class _Paper(Method):
    """The first square is projected onto [m], and every other onto [n]."""

    projects = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._outer, self._inner = self._both_orders(request)
        self._m, self._n = self._outer.order, self._inner.order
        self.projection = check_projection(request.projection or "component", self._m, self._n)

    def _fix_slices(self, request: Request, what: str, slices: int) -> None:
        if request.slices not in (None, slices):
            raise RequestError(
                f"method {self.name!r} has {what} = {slices:,} slices, not {request.slices:,}. "
                'Leave out slices, or use method="twisted"'
            )
        self.slices = slices

    def _squares(self, count: int) -> list[Column]:
        onto_m = MODULAR if self.projection == "modular" else ONTO_A
        return [
            Column(
                member_code(self._outer, k),
                member_code(self._inner, k),
                ONTO_B if k else onto_m,
                BY_SUBSQUARE,
            )
            for k in range(count)
        ]

    def _with_first_square(self, factor: int) -> Guarantee:
        others = [j for j in range(self.factors) if j != factor and factor < self.factors]
        return even("slice", self._size("slice"), (self._m, self._n), others, factor)


class PaperArray(_Paper):
    """The columns of the sliced array: row, column and squares. Its m slices are not Latin."""

    name = "paper-oa"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._require_squares(2, self._outer, self._inner)
        self._fix_slices(request, "m", self._m)

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        squares, coprime, m = request.factors - 2, request.projection == "modular", request.slices
        if m is None:
            for m, n in orders.pairs(runs, direction, squares, coprime=coprime):
                yield Candidate((m * n) ** 2, m, n)
        elif 2 <= m <= MAX_ORDER and square_count(m) >= squares:
            start = orders.quotient(orders.root(runs, direction), m, direction)
            found = orders.nearest(
                start, direction, squares, most=MAX_ORDER // m, coprime_to=m if coprime else 1
            )
            if found:
                yield Candidate((m * found) ** 2, m, found)

    def _guarantees(self) -> Iterator[Guarantee]:
        m, n = self._m, self._n
        yield self._grid("whole", m * n, m * n)
        yield self._grid("slice", n, n, among=[j for j in range(self.factors) if j != 2])
        yield self._with_first_square(2)

    def sampler(self, key: np.uint64) -> Sampler:
        m, n = self._m, self._n
        columns = [
            Column(row_code(m), row_code(n), ONTO_B, BY_COLUMN),
            Column(column_code(m), column_code(n), ONTO_B, BY_ROW),
            *self._squares(self.factors - 2),
        ]
        return ProductSampler(key, 1, columns[: self.factors])


class PaperSudoku(_Paper):
    """The squares alone, with their m·n subsquares as slices."""

    name = "paper-sudoku"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._require_squares(0, self._outer, self._inner)
        self._fix_slices(request, "m·n", self._m * self._n)

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        coprime, order = request.projection == "modular", request.slices
        if order is None:
            for m, n in orders.pairs(runs, direction, request.factors, coprime=coprime):
                yield Candidate((m * n) ** 2, m, n)
        elif order <= MAX_ORDER and (order**2 - runs) * direction >= 0:
            for m in range(2, math.isqrt(order) + 1):
                n = order // m
                if m * n != order or (coprime and math.gcd(m, n) > 1):
                    continue
                if min(square_count(m), square_count(n)) >= request.factors:
                    yield Candidate(order**2, m, n)

    def _guarantees(self) -> Iterator[Guarantee]:
        yield self._grid("whole", self.slices, self.slices)
        yield self._latin("slice")
        yield self._with_first_square(0)

    def sampler(self, key: np.uint64) -> Sampler:
        return ProductSampler(key, 1, self._squares(self.factors))
