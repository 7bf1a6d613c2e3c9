"""The product of a field's squares with themselves, projected to strength 4."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted
from qsudoku.methods import orders
from qsudoku.methods.guarantees import Guarantee
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.samplers import ProductSampler, Sampler
from qsudoku.squares.constructions import MAX_ORDER, column_code, field_code, field_count, row_code
from qsudoku.squares.fields import factorise
from qsudoku.squares.sets import are_all_built_in
from qsudoku_kernels.points.layout import BY_SUBSQUARE, ONTO_A, VANDERMONDE, Column


class Field(Method):
    """With a = αp + q and b = αs + t, the projection a + α²b is q + αp + α²t + α³s.

    Those are the rows of a Vandermonde matrix, so any four are independent. The last possible
    factor is the position (p, t), projected to p.
    """

    name = "field"
    automatic = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        m, n = self._both_orders(
            dataclasses.replace(request, m=request.m or request.n, n=request.n or request.m)
        )
        if not (are_all_built_in(m) and are_all_built_in(n)):
            raise RequestError(
                "method 'field' needs all the built-in squares, so give n as an order. "
                'For your own squares, use method="twisted"'
            )
        if m.order != n.order:
            raise RequestError(
                f"method 'field' needs m = n, not m={m.order:,} and n={n.order:,}. "
                'Give n alone, or use method="twisted"'
            )
        self._n, self._squares = n.order, field_count(n.order)
        if self.factors > self._squares + 1:
            larger = orders.nearest(n.order, 1, self.factors - 1, count=field_count)
            raise RequestError(
                f"method 'field' allows at most {counted(self._squares + 1, 'factor')} at "
                f"n={n.order:,}, not {self.factors:,}. Use n={larger}, or give min_runs in its "
                "place"
            )
        self._require_divisor("n²", n.order**2)

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        n = orders.nearest(
            orders.root(orders.root(runs, direction), direction),
            direction,
            request.factors - 1,
            step=math.prod(prime ** -(-k // 2) for prime, k in factorise(request.slices or 1)),
            most=math.isqrt(MAX_ORDER),
            count=field_count,
        )
        if n:
            yield Candidate(n**4, n, n)

    def _guarantees(self) -> Iterator[Guarantee]:
        n = self._n
        yield self._grid("whole", n * n, n * n)
        yield self._grid("whole", n, n, n)
        yield self._grid("whole", n, n, n, n, among=range(min(self.factors, self._squares)))
        yield self._latin("slice")
        yield self._grid("slice", n, n)

    def sampler(self, key: np.uint64) -> Sampler:
        codes = [field_code(self._n, k) for k in range(min(self.factors, self._squares))]
        columns = [Column(code, code, VANDERMONDE, BY_SUBSQUARE) for code in codes]
        columns.append(Column(row_code(self._n), column_code(self._n), ONTO_A, BY_SUBSQUARE))
        return ProductSampler(key, self.slices, columns[: self.factors])
