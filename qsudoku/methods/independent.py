"""Plain random points: the baseline."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.methods.guarantees import Guarantee
from qsudoku.methods.latin import Latin
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.precision import BINARY_DIGITS, Precision
from qsudoku.methods.samplers import Output, Sampler
from qsudoku_kernels.points import independent
from qsudoku_kernels.points.target import Rows


class _IndependentSampler(Sampler):
    def __init__(self, key: np.uint64, runs: int) -> None:
        self._key, self._runs = key, runs

    def fill(self, row: int, output: Output) -> None:
        rows = Rows(*divmod(row, self._runs), len(output.out))
        independent.fill(self._key, self._runs, rows, output.target())

    def take(self, replicate: int, runs: Array, output: Output) -> None:
        independent.take(self._key, replicate, runs, output.target())


class Independent(Method):
    """Independent uniform points, at any size. They promise nothing."""

    name = "random"
    format_version = 3
    is_sequence = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._take_runs(request)

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        return Latin.candidates(request, runs, direction)

    @classmethod
    def obstacle(cls, request: Request, runs: int) -> str:
        return f"The slices must divide the runs: use a multiple of {request.slices or 1:,}"

    def precision(self, dtype: np.dtype[Any], jitter: bool) -> Precision:
        if not jitter:
            raise RequestError(
                "method 'random' has no strata to centre its points in. Keep the jitter, or use "
                'method="latin"'
            )
        return Precision(BINARY_DIGITS[dtype], 2 ** BINARY_DIGITS[dtype])

    def _guarantees(self) -> Iterable[Guarantee]:
        return ()

    @property
    def guarantees(self) -> tuple[Guarantee, ...]:
        return ()

    def remarks(self) -> list[str]:
        return ["The points are independent, and promise nothing"]

    def sampler(self, key: np.uint64) -> Sampler:
        return _IndependentSampler(key, self.runs)
