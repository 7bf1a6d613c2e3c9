"""The product squares, with a projection that is twisted at random."""

from collections.abc import Iterator

import numpy as np

from qsudoku.methods import orders
from qsudoku.methods.guarantees import Guarantee
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.samplers import ProductSampler, Sampler
from qsudoku.squares.constructions import column_code, row_code
from qsudoku.squares.sets import member_code
from qsudoku_kernels.points.layout import BY_SUBSQUARE, TWISTED, Column


class Twisted(Method):
    """The K squares and the position (p, t), each projected by π_a(b).

    The paper's proof accepts this projection, and it breaks up the clustering of three factors.
    """

    name = "twisted"
    automatic = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._outer, self._inner = self._both_orders(request)
        self._require_squares(1, self._outer, self._inner)
        self._require_divisor("m", self._outer.order)

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        for m, n in orders.pairs(runs, direction, request.factors - 1, step=request.slices or 1):
            yield Candidate((m * n) ** 2, m, n)

    def _guarantees(self) -> Iterator[Guarantee]:
        order = self._outer.order * self._inner.order
        yield self._grid("whole", order, order)
        yield self._latin("slice")
        yield self._grid("slice", order, self._inner.order)

    def sampler(self, key: np.uint64) -> Sampler:
        outer, inner = self._outer, self._inner
        squares = min(len(outer), len(inner), self.factors)
        pairs = [(member_code(outer, k), member_code(inner, k)) for k in range(squares)]
        pairs.append((row_code(outer.order), column_code(inner.order)))
        columns = [Column(*pair, TWISTED, BY_SUBSQUARE) for pair in pairs]
        return ProductSampler(key, self.slices, columns[: self.factors])
