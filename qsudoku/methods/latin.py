"""Sliced Latin hypercubes of any size."""

from collections.abc import Iterator

import numpy as np

from qsudoku.methods import orders
from qsudoku.methods.guarantees import Guarantee
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.samplers import Sampler, StackedSampler


class Latin(Method):
    """Qian's (2012) sliced Latin hypercube. It says nothing about pairs, so it is never chosen."""

    name = "latin"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._take_runs(request)

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        slices = request.slices or 1
        if 0 < (found := slices * orders.quotient(runs, slices, direction)) <= orders.MAX_RUNS:
            yield Candidate(found, 0, 0)

    def _guarantees(self) -> Iterator[Guarantee]:
        yield self._latin("slice")

    def sampler(self, key: np.uint64) -> Sampler:
        return StackedSampler(key, self.slices, self.runs // self.slices, self.factors)
