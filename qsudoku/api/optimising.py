"""`qs.optimize`: a better design with the same guarantees."""

import dataclasses
import numbers
from typing import Any

import numpy as np

from qsudoku.api.designs import Design, check_design, points_of
from qsudoku.base.arguments import Array, must_be, one_of
from qsudoku.base.errors import RequestError, TooLargeError, warn
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress, worker_count
from qsudoku.base.words import counted
from qsudoku.designs.points import Points
from qsudoku.designs.seeds import stream_key
from qsudoku.designs.selection import Selection
from qsudoku.factors.factor_set import FactorSet
from qsudoku.methods.placed import MAX_SEARCH_RUNS, Extension, Optimised, Reordered
from qsudoku.metrics import real_values
from qsudoku.metrics.formulas import METRICS
from qsudoku.metrics.objectives import fewest_in_a_slice
from qsudoku.optimising.annealing import Problem, search
from qsudoku.optimising.moves import cell_width, legal_moves, sliced_ranks

_MOST_FACTORS, _MOST_VALUES, _MOST_MOMENTS = 1000, 2 * 10**6, 2**22

# A requested rank correlation that is missed by more than this gets a warning.
_CORRELATION_TOLERANCE = 0.02


def check_search(metric: Any, effort: Any, runs: int, factors: int) -> None:
    """Refuse a search that is ill posed, or too large."""
    one_of("metric", metric, METRICS)
    if (
        isinstance(effort, bool)
        or not isinstance(effort, numbers.Real)
        or not 0 < float(effort) <= 1e5
    ):
        raise must_be("effort", "a positive number up to 100,000, such as 0.1 or 20", effort)
    if runs > MAX_SEARCH_RUNS or factors > _MOST_FACTORS or runs * factors > _MOST_VALUES:
        raise TooLargeError(
            f"a search compares all pairs, so its limits are {MAX_SEARCH_RUNS:,} runs, "
            f"{_MOST_FACTORS:,} factors and {_MOST_VALUES:,} values. This has {runs:,} runs of "
            f'{factors:,}. A large design fills space well with method="lattice"'
        )


def check_correlations(factors: FactorSet, runs: int, slices: int) -> None:
    """Refuse a search that would hold too many of them. Each label of text has its own."""
    columns = sum(axis.columns(runs) for axis in real_values.axes_of(factors))
    if slices * columns**2 > _MOST_MOMENTS:
        raise TooLargeError(
            f"{counted(slices, 'slice')} of {columns:,} factors and labels have too many "
            "correlations to hold. Use fewer slices, or another metric"
        )


def values_and_unit(source: Points) -> tuple[Array, Array]:
    """Every run in its units, and on the unit cube."""
    found = []
    for own in (source, source.with_factors(source.factors.unit)):
        selection = Selection.all(own)
        found.append(selection.empty(own.runs))
        selection.fill(0, found[-1])
    return found[0].astype(np.float64), found[1].astype(np.float64)


def notes_on(factors: FactorSet, metric: str, values: Array) -> list[str]:
    """What a summary adds to the figures of these runs."""
    notes = real_values.scoring_notes(factors, metric)
    if repeats := real_values.avoidable_repeats(factors, values):
        notes.append(
            f"unused combinations could replace {counted(repeats, 'repeated run')}, but for "
            "weights, correlations, guarantees or runs that are done"
        )
    return notes


def _check_design(design: Design, metric: str) -> None:
    source = points_of(design)
    if design.runs != source.runs or isinstance(source.method, Extension):
        raise RequestError(
            "these runs are only part of a design. Optimise the whole and then take the part; or, "
            "for an extension, give qs.extend the metric and the effort"
        )
    if not source.guarantees:
        raise RequestError(
            f"a search moves runs between strata, and method {design.method!r} has none. Use "
            'method="latin", which takes the same sizes'
        )
    if metric == "correlation":
        check_correlations(source.factors, source.runs, source.slices)
    elif source.method.carries_correlations:
        raise RequestError(
            f"this design's order gives its correlations, and a search for {metric} would undo "
            f'them. Optimise the first design for {metric}, and then the result for "correlation"'
        )


def _placed(source: Points, metric: str, ranks: Array, record: dict[str, Any]) -> Points:
    factors = source.factors
    if metric == "correlation" and factors.copula.pairs:
        followers = [factors.varying.index(j) for j in factors.copula.followers]
        return source.placed(Reordered(source.method, ranks, record, followers))
    return source.placed(Optimised(source.method, ranks, record))


def _problem(source: Points, metric: str, unit: Array) -> Problem:
    runs, width = unit.shape
    in_order = _placed(source, metric, np.tile(np.arange(runs), (width, 1)), {})
    factors, ranks = in_order.factors, np.floor(unit.T * runs).astype(np.int32)
    guarantees = in_order.method.guarantees + Selection.all(in_order).nested
    stride, aims = cell_width(guarantees, runs), None
    at_ranks = values_and_unit(in_order)[0], np.tile((np.arange(runs)[:, None] + 0.5) / runs, width)
    values = real_values.coordinates(metric, factors, *at_ranks).T
    if in_order.method.carries_correlations:
        values, aims = real_values.ranked(factors, *at_ranks), real_values.requested(factors)
        quantiles = source.factors.from_unit(unit, in_units=False)
        for j in factors.copula.followers:
            ranks[factors.varying.index(j)] = sliced_ranks(quantiles[:, j], guarantees)
    return Problem(
        metric=metric,
        ranks=ranks,
        values=values,
        old=np.empty((width, 0)),
        axes=real_values.searched_axes(factors),
        slices=source.slices,
        stride=stride,
        moves=legal_moves(guarantees, runs, width),
        key=stream_key(source.seed, source.replicate, "optimize"),
        aims=aims,
        centres=at_ranks[1].T if aims is None else None,
    )


def _figures(source: Points, metric: str, workers: int) -> dict[str, float]:
    sets, size = {"the whole": values_and_unit(source)}, source.runs // source.slices
    if source.slices > 1 and size >= fewest_in_a_slice(metric):
        values, unit = (own.reshape(source.slices, size, -1) for own in sets["the whole"])
        sets["the slices' mean"] = values, unit
    return {
        name: float(real_values.metric_of(metric, source.factors, *runs, workers).mean())
        for name, runs in sets.items()
    }


def _searched(
    source: Points, metric: str, unit: Array, effort: float, workers: int, progress: Progress
) -> tuple[Array, bool]:
    """As `search`. Correlated runs that repeat are parted, if the correlations allow that."""
    problem = _problem(source, metric, unit)
    ranks, is_more_even = search(problem, effort, workers, progress)
    if problem.aims is None:
        return ranks, is_more_even
    first = _placed(source, metric, ranks, {})
    if real_values.avoidable_repeats(first.factors, values_and_unit(first)[0]):
        again = dataclasses.replace(problem, ranks=ranks, all_distinct=True)
        parted = search(again, effort, workers, lambda *_: None)[0]
        before, after = (
            _figures(own, metric, workers)["the whole"]
            for own in (first, _placed(source, metric, parted, {}))
        )
        if after <= max(before, _CORRELATION_TOLERANCE):
            return parted, is_more_even
    return ranks, is_more_even


def optimize(
    design: Design,
    metric: str,
    *,
    effort: float = 1,
    workers: int | None = None,
    progress: Progress | bool | None = None,
) -> Design:
    """A design with the same guarantees and a better `metric`, as a whole and in its slices.

    The metrics are those of `qs.measure`. Use "maxpro" if some factors may prove idle, and
    "min-distance" if all matter. Neither the whole nor the mean over slices is worse than in the
    design given, which comes back itself if nothing better is found. A lattice keeps its Latin
    whole and slices, and is no longer a lattice.

    Discrete factors count by their values, and text by whether it is equal. Their balance comes
    before the metric: no run repeats while another is unused, and values meet as evenly as they
    can. Method "latin" leaves the most freedom for that.

    Where the factors have correlations, "correlation" reorders them to meet those, to within 0.02
    or with a warning. Every factor but a share is then Latin.

    `effort` scales the work, so the result is the same on any CPU and with any `workers`. A bar
    shows on a terminal, unless `progress` is False or a function of (done, total).

    The points lie at the centres of their strata. They are not uniformly random, so there are no
    replicates or studies of the result. It takes up to 20,000 runs.

    >>> import qsudoku as qs
    >>> design = qs.design(factors=4, slices=3, runs=30, method="latin", seed=1)
    >>> better = qs.optimize(design, "min-distance")
    >>> qs.measure(better, "min-distance") > 0.4, qs.verify(better).ok
    (True, True)
    """
    source, threads = points_of(check_design(design)), worker_count(workers)
    runs, width = design.unit.shape
    check_search(metric, effort, runs, width)
    _check_design(design, metric)
    if runs == 1 or width == 1:
        return design
    given, unit = values_and_unit(source)
    with reporting(progress, "Optimising", unasked=True) as report:
        ranks, is_more_even = _searched(source, metric, unit, float(effort), threads, report)
    found = _placed(source, metric, ranks, {})
    values = values_and_unit(found)[0]
    before, after = (_figures(own, metric, threads) for own in (source, found))
    sign = 1 if METRICS[metric].larger_is_better else -1
    gains = [sign * (after[name] - before[name]) for name in before]
    repeats = [real_values.avoidable_repeats(source.factors, own) for own in (values, given)]
    is_mended = repeats[0] < repeats[1] or len(found.factors.joint) < len(source.factors.joint)
    is_better = min(gains) >= 0 and any(gains)
    if not (is_better or is_more_even or is_mended):
        return design
    if found.method.carries_correlations and after["the whole"] > _CORRELATION_TOLERANCE:
        warn(
            f"a rank correlation is still {after['the whole']:.3f} from its request. Use more runs "
            "or more effort. Discrete factors may not allow it at all"
        )
    record = {
        "metric": metric,
        "effort": float(effort),
        "values": {name: [before[name], after[name]] for name in before},
    }
    if notes := notes_on(found.factors, metric, values):
        record["notes"] = notes
    return Design(Selection.all(_placed(source, metric, ranks, record)))
