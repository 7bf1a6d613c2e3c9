"""Independent orthogonal-array Latin hypercubes, stacked into one."""

import math
from collections.abc import Iterator

import numpy as np

from qsudoku.base.errors import RequestError
from qsudoku.methods import orders
from qsudoku.methods.guarantees import Guarantee
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.samplers import Sampler, StackedSampler
from qsudoku.squares.constructions import column_code, row_code
from qsudoku.squares.sets import member_code


class Stacked(Method):
    """Each slice is its own relabelling of an OA(n², d, n, 2).

    One slice is Tang's (1993) design.
    """

    name = "stacked"
    automatic = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        if request.n is None or request.m is not None:
            raise RequestError("method 'stacked' takes n and no m; or give runs or min_runs")
        self.n = self._squares = request.n
        self.runs = self.slices * request.n.order**2
        self._require_squares(2, request.n)

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        slices = request.slices or 1
        start = orders.root(orders.quotient(runs, slices, direction), direction)
        most = math.isqrt(orders.MAX_RUNS // slices)
        if n := orders.nearest(start, direction, request.factors - 2, most=most):
            yield Candidate(slices * n * n, 0, n)

    def _guarantees(self) -> Iterator[Guarantee]:
        n = self._squares.order
        yield self._grid("whole", n, n)
        yield self._latin("slice")
        yield self._grid("slice", n, n)

    def sampler(self, key: np.uint64) -> Sampler:
        n = self._squares.order
        codes = [row_code(n), column_code(n)]
        codes += [member_code(self._squares, k) for k in range(self.factors - 2)]
        return StackedSampler(key, self.slices, n * n, self.factors, codes[: self.factors])
