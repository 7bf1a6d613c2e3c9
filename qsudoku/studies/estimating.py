"""`qs.study`: the mean of a function over each of many replicates."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qsudoku.api.designs import Design, check_design
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array, flag, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.memory import allocate
from qsudoku.base.tasks import Progress, cluster_threads, in_order, spans
from qsudoku.designs.selection import Selection
from qsudoku.studies.evaluating import Evaluator
from qsudoku.studies.results import Study, check_confidence
from qsudoku_kernels.counting.sums import sum_groups

# Values in a block, which stays in cache; and blocks in a task. Blocks depend on the design alone,
# and their sums are added exactly, so no result depends on who computes what.
_BLOCK_VALUES = 2**17
_THREAD_BLOCKS, _CLUSTER_BLOCKS = 8, 256


def block_rows(factors: int) -> int:
    """The rows that a function is given at a time."""
    return max(64, _BLOCK_VALUES // factors)


def _blocks(rows: int, group: int, size: int, first: int, last: int) -> Iterator[tuple[int, int]]:
    """Blocks first … last. Each holds whole groups, or lies within one."""
    if group <= size:
        step = size // group * group
        return spans(first * step, min(rows, last * step), step)
    within = -(-group // size)
    starts = ((b // within * group, b % within * size) for b in range(first, last))
    return ((base + offset, base + min(group, offset + size)) for base, offset in starts)


def _block_count(rows: int, group: int, size: int) -> int:
    return (
        -(-rows // (size // group * group)) if group <= size else rows // group * -(-group // size)
    )


def _sum_blocks(
    evaluate: Evaluator, selection: Selection, group: int, blocks: tuple[int, int]
) -> list[tuple[int, Array]]:
    """For each block: its end, and the sum and rounding error of each group in it."""
    found, factors = [], len(selection.source.names)
    size = block_rows(factors)
    memory = np.empty(min(size, len(selection)) * factors, selection.source.dtype)

    def make(start: int, stop: int) -> Array:
        points = memory[: (stop - start) * factors].reshape(factors, -1).T
        selection.fill(start, points)
        return points

    def locate(start: int, row: int) -> str:
        replicate, run = divmod(start + row, selection.runs)
        return f"replicate {selection.source.replicate + replicate}, run {selection.start + run}"

    for start, stop in _blocks(len(selection), group, size, *blocks):
        values = evaluate(functools.partial(make, start, stop), functools.partial(locate, start))
        sums = np.empty((-(-len(values) // group), 2))
        sum_groups(values, group, sums)
        found.append((stop, sums))
    return found


def study(
    f: Callable[[Array], Any],
    design: Design,
    *,
    replicates: int = 100,
    per_slice: bool = False,
    confidence: float = 0.95,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Study:
    """Estimate the mean of f with each of many replicates of a design. No design is ever held.

    `f` takes an array of (points, factors) in the factors' own units, and returns a value for each
    row. It is called on blocks that may span replicates or be parts of one. Or it is a `numba.njit`
    function of one point, which then runs without returning to Python.

    A jitted function runs on every core. Any other runs on one thread, since it may not be safe to
    share, unless you give `workers` or a Dask `client`. The results are the same in every case.

    >>> import qsudoku as qs
    >>> design = qs.design(factors=3, runs=256, seed=1)
    >>> result = qs.study(lambda x: x.prod(axis=1), design, replicates=1000)
    >>> round(result.mean, 3), result.estimates.shape
    (0.125, (1000,))
    """
    selection = selection_of(check_design(design)).repeated(whole("replicates", replicates))
    confidence, evaluate = check_confidence(confidence), Evaluator(f)
    threads = evaluate.threads(workers, client)
    if flag("per_slice", per_slice) and not selection.is_aligned:
        raise RequestError("these rows cut through a slice, so per_slice has no meaning for them")
    slices = design.slices if per_slice else 1
    group, rows = design.runs // slices, len(selection)
    totals = allocate((rows // group, 2), np.float64, "Use fewer replicates, or no per_slice.")

    selection.source.prepare()
    blocks = _block_count(rows, group, block_rows(design.factors))
    step = _THREAD_BLOCKS
    if client is not None:
        step = max(1, min(_CLUSTER_BLOCKS, blocks // (4 * cluster_threads(client))))
    task = functools.partial(_sum_blocks, evaluate, selection, group)
    pieces: list[float] = []
    for found in in_order(task, spans(0, blocks, step), threads, client=client):
        for stop, sums in found:
            if pieces or stop % group:  # a part of one group: carry its sum in two floats
                pieces += sums[0].tolist()
                total = math.fsum(pieces)
                sums[0] = pieces = [total, math.fsum([*pieces, -total])]
            if stop % group == 0:
                totals[stop // group - len(sums) : stop // group], pieces = sums, []
        if progress is not None:
            progress(found[-1][0], rows)

    sums = totals.sum(axis=1).reshape(-1, slices)
    whole_sums = sums[:, 0]
    if slices > 1:
        pairs = np.empty((len(sums), 2))
        sum_groups(totals.ravel(), 2 * slices, pairs)
        whole_sums = pairs.sum(axis=1)
    return Study(whole_sums / design.runs, sums / group if per_slice else None, design, confidence)
