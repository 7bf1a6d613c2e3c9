"""Points from any source, ours or another's, and the means of functions over their replicates."""

import functools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qsudoku.api.designs import Design, design, points_of
from qsudoku.api.rows import selection_of
from qsudoku.api.sizing import sizes
from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError, StudyError
from qsudoku.base.tasks import in_order, spans
from qsudoku.designs.seeds import Seed
from qsudoku.factors.parsing import Factors
from qsudoku.factors.salib_problem import is_problem, problem_factors
from qsudoku.studies.estimating import block_rows
from qsudoku.studies.evaluating import Evaluator
from qsudoku.studies.outputs import same_outputs
from qsudoku_kernels.counting.sums import sum_groups

_TASK_RUNS, _TASK_REPLICATES, _FEWEST_TASKS = 2**18, 256, 16


def carrier(factors: Factors, correlation: Any = None, seed: Seed = 0) -> Design:
    """A design of one run, which checks these factors and takes them to a cluster."""
    if isinstance(factors, Design):
        raise RequestError(
            "this chooses its own designs. Give the factors, as you gave them to qs.design, or "
            "give the design to qs.study"
        )
    if is_problem(factors):
        factors = problem_factors(factors)  # type: ignore[arg-type]
    found = design(factors, runs=1, method="random", seed=seed, correlation=correlation)
    points_of(found).before_arrays()
    return found


def closest(options: Sequence[int], runs: int) -> int:
    """The size that differs from `runs` by the smallest ratio."""
    return min(options, key=lambda size: max(size / runs, runs / size))


def nearest_runs(factors: Factors, runs: int, method: str) -> int:
    """The nearest size that one of our methods has."""
    found = sizes(factors, near=runs, method=method)
    return closest([own.runs for own in found if (method, own.method) != ("auto", "latin")], runs)


@dataclass(frozen=True)
class Sampler(ABC):
    """Replicates of `runs` points, in the factors and the type of a design."""

    name: str
    design: Design
    runs: int

    @abstractmethod
    def blocks(self, replicate: int) -> Iterator[Array]:
        """One replicate's points, a block at a time."""

    def in_units(self, block: Array) -> Array:
        """A block as the function takes it."""
        return points_of(self.design).factors.from_unit(block)

    def _spans(self, runs: int) -> Iterator[tuple[int, int]]:
        """Blocks of a power of two, which SciPy's Sobol' points ask for."""
        return spans(0, runs, 1 << (block_rows(self.design.factors).bit_length() - 1))


class Ours(Sampler):
    """The replicates of the design itself."""

    def blocks(self, replicate: int) -> Iterator[Array]:
        selection = selection_of(self.design).repeated(replicate + 1)
        for start, stop in self._spans(self.runs):
            points = selection.empty(stop - start)
            selection.fill(replicate * self.runs + start, points)
            yield points

    def in_units(self, block: Array) -> Array:
        return block


@dataclass(frozen=True)
class Streamed(Sampler):
    """A sequence on the unit cube. From a replicate, `begin` gives what draws its next points."""

    begin: Callable[[int], Callable[[int], Array]]

    def blocks(self, replicate: int) -> Iterator[Array]:
        draw = self.begin(replicate)
        return (draw(stop - start) for start, stop in self._spans(self.runs))


@dataclass(frozen=True)
class Foreign(Sampler):
    """Another's function from a replicate to all of its points, which are therefore checked."""

    draw: Callable[[int], Any]

    @property
    def _columns(self) -> int:
        return len(points_of(self.design).factors.varying)

    def _failure(self, what: str) -> StudyError:
        return StudyError(
            f"the method {self.name} {what} for {self.runs:,} runs. It is called as method(runs, "
            f"factors, seed), and must return an array of (runs, {self._columns}) from 0 to 1"
        )

    def blocks(self, replicate: int) -> Iterator[Array]:
        try:
            points = np.asarray(self.draw(replicate))
        except Exception as error:
            raise self._failure(f"raised {type(error).__name__} ({error})") from error
        if points.shape[1:] != (self._columns,) or not len(points) or points.dtype.kind != "f":
            raise self._failure(f"returned {points.dtype} of shape {points.shape}")
        return (points[start:stop] for start, stop in self._spans(len(points)))

    def in_units(self, block: Array) -> Array:
        low, high = block.min(), block.max()
        if not 0 <= low <= high <= 1:
            raise self._failure(f"gave values from {low:g} to {high:g}")
        return super().in_units(block)


class Trial(NamedTuple):
    """One replicate. Its lists have an entry for each function."""

    runs: int
    #: The time to make the points, and the time in each function.
    seconds: float
    function_seconds: list[float]
    outputs: list[tuple[str, ...]]
    means: list[list[float]]
    #: The mean absolute value of each output.
    magnitudes: list[Array]


def _added(sums: list[list[float]], rows: Array) -> list[list[float]]:
    """Each output's sum and its rounding error, with a block's values added."""
    found, pair = [], np.empty((1, 2))
    for earlier, values in zip(sums or [[]] * len(rows), rows, strict=True):
        sum_groups(values, len(values), pair)
        pieces = [*earlier, *pair[0].tolist()]
        found.append([total := math.fsum(pieces), math.fsum([*pieces, -total])])
    return found


def _trial(functions: Sequence[Evaluator], sampler: Sampler, replicate: int) -> Trial:
    runs, seconds, spent = 0, 0.0, [0.0] * len(functions)
    outputs: list[Any] = [None] * len(functions)
    sums: list[list[list[float]]] = [[]] * len(functions)
    absolute: list[Any] = [0.0] * len(functions)

    def locate(row: int) -> str:
        return f"replicate {replicate} of {sampler.name}, run {runs + row}"

    start = time.perf_counter()
    for block in sampler.blocks(replicate):
        seconds += time.perf_counter() - start
        make = functools.partial(np.array, sampler.in_units(block), sampler.design.dtype, order="F")
        for k, evaluate in enumerate(functions):
            start = time.perf_counter()
            rows, names = evaluate(make, locate)
            spent[k] += time.perf_counter() - start
            outputs[k] = same_outputs(outputs[k], names)
            sums[k] = _added(sums[k], rows)
            absolute[k] += np.abs(rows).sum(axis=1)
        runs, start = runs + len(block), time.perf_counter()
    means = [[total / runs for total, _ in own] for own in sums]
    return Trial(runs, seconds, spent, outputs, means, [own / runs for own in absolute])


def _batch(functions: Sequence[Evaluator], sampler: Sampler, span: tuple[int, int]) -> list[Trial]:
    return [_trial(functions, sampler, replicate) for replicate in range(*span)]


def trials(
    functions: Sequence[Evaluator], sampler: Sampler, replicates: int, threads: int, client: Any
) -> Iterator[list[Trial]]:
    """Every function on the same points, for each replicate in order, a few at a time."""
    step = max(1, min(_TASK_REPLICATES, _TASK_RUNS // sampler.runs, replicates // _FEWEST_TASKS))
    task = functools.partial(_batch, functions, sampler)
    return in_order(task, spans(0, replicates, step), threads, client=client)
