"""Scrambled Sobol' sequences."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.methods.directions import MAX_SOBOL_FACTORS, direction_numbers, pair_digits
from qsudoku.methods.guarantees import Guarantee, Scope, applicable, even
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.orders import MAX_RUNS
from qsudoku.methods.precision import BINARY_DIGITS, Precision
from qsudoku.methods.samplers import Output, Sampler
from qsudoku_kernels.points import sobol
from qsudoku_kernels.points.digits import DIGITS
from qsudoku_kernels.points.target import Rows
from qsudoku_kernels.toolkit.lanes import WIDTH


def is_power_of_two(number: int) -> bool:
    """1, 2, 4, 8, …"""
    return number.bit_count() == 1


def _digits(runs: int) -> int:
    return (runs - 1).bit_length()


class _SobolSampler(Sampler):
    def __init__(self, key: np.uint64, runs: int, factors: int, scrambled: bool = True) -> None:
        self._layout = sobol.Layout(key, runs, direction_numbers(factors), scrambled)

    def fill(self, row: int, output: Output) -> None:
        rows = Rows(*divmod(row, self._layout.runs), len(output.out))
        table = np.empty(2**sobol.TABLE_DIGITS + WIDTH, np.uint64)
        work = sobol.Work(np.zeros(sobol.RUN_DIGITS + 1, np.uint64), table)
        sobol.fill(self._layout, rows, work, output.target())

    def take(self, replicate: int, runs: Array, output: Output) -> None:
        terms = np.empty(sobol.RUN_DIGITS, np.uint64)
        sobol.take(self._layout, replicate, runs, terms, output.target())


def unscrambled(factors: int, start: int, stop: int) -> Array:
    """Sobol's own points, in the order of Gray's code. The first is the origin."""
    out, steps = np.empty((stop - start, factors), order="F"), np.full(factors, 2.0**-DIGITS)
    sampler = _SobolSampler(np.uint64(0), MAX_RUNS, factors, scrambled=False)
    sampler.fill(start, Output(DIGITS, steps, -steps / 2, out))
    return out


class Sobol(Method):
    """A power of two of runs from the start of a sequence, in slices of consecutive runs."""

    name = "sobol"
    format_version = 3
    is_sequence = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._take_runs(request)
        if not any(size.runs == self.runs for size in self.candidates(request, self.runs, 1)):
            raise RequestError(self.obstacle(request, self.runs))
        self.nested = tuple(2**k for k in range(1, _digits(self.slices)))

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        slices = request.slices or 1
        size = max(slices, 1 << _digits(runs)) if direction > 0 else 1 << runs.bit_length() >> 1
        can_be_built = is_power_of_two(slices) and request.factors <= MAX_SOBOL_FACTORS
        if can_be_built and slices <= size <= MAX_RUNS:
            yield Candidate(size, 0, 0)

    @classmethod
    def obstacle(cls, request: Request, runs: int) -> str:
        slices = request.slices or 1
        if request.factors > MAX_SOBOL_FACTORS:
            return (
                f"There are direction numbers for {MAX_SOBOL_FACTORS:,} factors. For more, use "
                'method="latin"'
            )
        if not is_power_of_two(slices):
            below = 1 << _digits(slices) - 1
            return (
                f"Its slices are a power of two, such as {below:,} or {2 * below:,}. For any "
                'number, use method="folded" or "latin"'
            )
        if runs < slices:
            return "Each slice needs a run. Use fewer slices"
        return (
            f"Its runs are a power of two. For the first {runs:,} of the sequence, give min_runs "
            f"and take .rows(0, {runs}), or --rows 0:{runs}; they are less even. For nearly any "
            'size, use method="folded"'
        )

    def precision(self, dtype: np.dtype[Any], jitter: bool) -> Precision:
        held = BINARY_DIGITS[dtype]
        digits = held if jitter else min(held, _digits(self.runs))
        blocks = "every aligned block of 2^k runs is a Latin hypercube"
        if held < _digits(self.runs):
            blocks += f", up to 2^{held}, the most intervals that {dtype} can hold"
        start = "With this seed it is the start of every larger design, and"
        return Precision(digits, 2**digits, (f"{start if jitter else 'In it,'} {blocks}",))

    def _in_blocks(self, scope: Scope, runs: int, block: int) -> Iterator[Guarantee]:
        """What holds for `runs` that are made of aligned blocks of this size."""
        factors, side = range(self.factors), 2 ** pair_digits(self.factors, _digits(block))
        if block > 1 or runs == 1:
            yield even(scope, runs, (block,), factors)
        if side > 1:
            yield even(scope, runs, (side, side), factors)

    def _guarantees(self) -> Iterator[Guarantee]:
        _, *pairs = self._in_blocks("whole", self.runs, self.runs)
        yield from pairs
        yield from self._in_blocks("slice", self._size("slice"), self._size("slice"))

    def guarantees_of(self, start: int, stop: int) -> tuple[Guarantee, ...]:
        ends = start | stop
        return applicable(self._in_blocks("whole", stop - start, ends & -ends), 1)

    def remarks(self) -> list[str]:
        if pair_digits(self.factors, _digits(self.runs)):
            return []
        needed = next(m for m in range(sobol.RUN_DIGITS) if pair_digits(self.factors, m))
        lacking = f"No grid is even in every pair: with these factors that takes 2^{needed} runs"
        return [lacking] if self.factors > 1 else []

    def sampler(self, key: np.uint64) -> Sampler:
        return _SobolSampler(key, self.runs, self.factors)
