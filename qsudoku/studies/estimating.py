"""`qs.study`: the mean of a function over each of many replicates."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from qsudoku.api.designs import Design, check_design, points_of
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array, flag, whole
from qsudoku.base.errors import RequestError, warn
from qsudoku.base.memory import allocate
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress, cluster_threads, in_order, spans
from qsudoku.designs.selection import Selection
from qsudoku.studies.doubts import BIASED, is_biased
from qsudoku.studies.evaluating import Evaluator
from qsudoku.studies.outputs import same_outputs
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


def _sums(rows: Array, group: int) -> Array:
    """(outputs, groups, 2): the sum of each `group` consecutive values, and its rounding error."""
    sums = np.empty((len(rows), -(-rows.shape[1] // group), 2))
    for own, out in zip(rows, sums, strict=True):
        sum_groups(own, group, out)
    return sums


class Totals(NamedTuple):
    """What a function gave over some rows."""

    outputs: tuple[str, ...]
    #: As `_sums` gives them.
    sums: Array
    #: The least and greatest value of each output, where they are asked for.
    lowest: Array | float = math.inf
    highest: Array | float = -math.inf


def _sum_blocks(
    evaluate: Evaluator,
    selection: Selection,
    group: int,
    size: int,
    extremes: bool,
    blocks: tuple[int, int],
) -> list[tuple[int, Totals]]:
    """Each block's end, and its totals."""
    found, factors = [], len(selection.source.names)
    memory = np.empty(min(size, len(selection)) * factors, selection.source.dtype)

    def make(start: int, stop: int) -> Array:
        points = memory[: (stop - start) * factors].reshape(factors, -1).T
        selection.fill(start, points)
        return points

    def locate(start: int, row: int) -> str:
        replicate, run = divmod(start + row, selection.runs)
        return f"replicate {selection.source.replicate + replicate}, run {selection.start + run}"

    for start, stop in _blocks(len(selection), group, size, *blocks):
        rows, names = evaluate(
            functools.partial(make, start, stop), functools.partial(locate, start)
        )
        ends = (rows.min(axis=1), rows.max(axis=1)) if extremes else ()
        found.append((stop, Totals(names, _sums(rows, group), *ends)))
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
    progress: Progress | bool | None = None,
) -> Study:
    """Estimate the mean of f with each of many replicates of a design. No design is ever held.

    `f` takes an array of (points, factors) in the factors' own units, and returns a value for each
    row. It is called on blocks that may span replicates or be parts of one. Or it is a `numba.njit`
    function of one point, which then runs without returning to Python.

    For several outputs, return (points, outputs), or a tuple or dict of columns; or, from a jitted
    function, a tuple or an array. The results then have a last axis for them.

    Read the result's `notes`, which say when its interval is in doubt. To reach a given accuracy,
    `qs.estimate` chooses the design for you.

    A jitted function runs on every core. Any other runs on one thread, since it may not be safe to
    share, unless you give `workers` or a Dask `client`. The results are the same in every case.

    >>> import qsudoku as qs
    >>> design = qs.design(factors=3, runs=256, seed=1)
    >>> result = qs.study(lambda x: x.prod(axis=1), design, replicates=1000)
    >>> round(result.mean, 3), result.estimates.shape
    (0.125, (1000,))
    """
    with reporting(progress, "Evaluating", "points") as report:
        plan = Plan(replicates, confidence, workers, client)
        evaluate = Evaluator(f, points_of(check_design(design)).factors)
        found = estimate(evaluate, design, plan, report, flag("per_slice", per_slice))
    warn_of_bias(design)
    return found


def warn_of_bias(design: Design) -> None:
    """Warn if the design's points are not uniformly random, so that no interval can be trusted."""
    if is_biased(design):
        warn(f"{BIASED[0].lower()}{BIASED[1:-1]}")


class Plan(NamedTuple):
    """The arguments that a study and a comparison share."""

    replicates: int
    confidence: float
    workers: int | None
    client: Any


def totals(
    evaluate: Evaluator,
    selection: Selection,
    group: int,
    plan: Plan,
    progress: Progress,
    *,
    size: int | None = None,
    extremes: bool = False,
) -> Totals:
    """The totals of each `group` consecutive rows, from blocks of up to `size`."""
    rows, threads = len(selection), evaluate.threads(plan.workers, plan.client)
    size = size or block_rows(len(selection.source.names))
    remedy = "Use fewer replicates, or no per_slice."
    outputs, total = None, Totals((), allocate((1, rows // group, 2), np.float64, remedy))
    selection.source.prepare()
    selection.source.before_arrays()
    blocks, most, sharing = _block_count(rows, group, size), _THREAD_BLOCKS, threads
    if plan.client is not None:
        most, sharing = _CLUSTER_BLOCKS, cluster_threads(plan.client)
    tasks = spans(0, blocks, max(1, min(most, blocks // (4 * sharing))))
    task = functools.partial(_sum_blocks, evaluate, selection, group, size, extremes)
    carried = None
    for found in in_order(task, tasks, threads, client=plan.client):
        for stop, (names, sums, lowest, highest) in found:
            if outputs is None:
                total = Totals(names, allocate((len(sums), rows // group, 2), np.float64, remedy))
            outputs = same_outputs(outputs, names)
            if extremes:
                ends = np.minimum(total.lowest, lowest), np.maximum(total.highest, highest)
                total = Totals(names, total.sums, *ends)
            if carried is not None or stop % group:  # a part of one group: carry it in two floats
                pieces = (sums if carried is None else np.dstack([carried, sums]))[:, 0].tolist()
                sums[:, 0] = [(t := math.fsum(own), math.fsum([*own, -t])) for own in pieces]
                carried = sums
            if stop % group == 0:
                total.sums[:, stop // group - sums.shape[1] : stop // group], carried = sums, None
        progress(found[-1][0], rows)
    return total


def estimate(
    evaluate: Evaluator, design: Design, plan: Plan, progress: Progress, per_slice: bool = False
) -> Study:
    """`study`, of a function that is wrapped already."""
    selection = selection_of(design).repeated(whole("replicates", plan.replicates))
    confidence = check_confidence(plan.confidence)
    if per_slice and not selection.is_aligned:
        raise RequestError("these rows cut through a slice, so per_slice has no meaning for them")
    slices = design.slices if per_slice else 1
    outputs, sums = totals(evaluate, selection, design.runs // slices, plan, progress)[:2]
    wholes = _sums(sums.reshape(len(sums), -1), 2 * slices) if slices > 1 else sums
    estimates = wholes.sum(axis=2).T / design.runs
    each = (
        sums.sum(axis=2).T.reshape(-1, slices, len(sums)) / (design.runs // slices)
        if per_slice
        else None
    )
    if not outputs:
        estimates, each = estimates[:, 0], None if each is None else each[..., 0]
    return Study(estimates, each, design, confidence, outputs)
