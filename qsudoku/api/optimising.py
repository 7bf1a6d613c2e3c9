"""`qs.optimize`: a better design with the same guarantees."""

import numbers
from typing import Any

import numpy as np

from qsudoku.api.designs import Design, check_design, points_of
from qsudoku.api.measuring import measure
from qsudoku.base.arguments import must_be, one_of
from qsudoku.base.errors import RequestError, TooLargeError
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress, worker_count
from qsudoku.designs.seeds import stream_key
from qsudoku.designs.selection import Selection
from qsudoku.methods.placed import MAX_SEARCH_RUNS, Extension, Optimised
from qsudoku.metrics.formulas import METRICS
from qsudoku.metrics.objectives import fewest_in_a_slice
from qsudoku.optimising.annealing import Problem, search
from qsudoku.optimising.moves import cell_width, legal_moves

_MOST_FACTORS, _MOST_VALUES, _MOST_MOMENTS = 1000, 2 * 10**6, 2**22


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


def _values(design: Design, metric: str, workers: int) -> dict[str, float]:
    values = {"the whole": measure(design, metric, workers=workers)}
    if design.slices > 1 and design.runs // design.slices >= fewest_in_a_slice(metric):
        each = measure(design, metric, per_slice=True, workers=workers)
        values["the slices' mean"] = float(each.mean())
    return values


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
    "min-distance" if all matter. Neither the whole nor the mean over slices is ever worse than in
    the design given, which comes back itself if nothing better is found. A lattice keeps its Latin
    whole and slices, and is no longer a lattice.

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
    source, unit, threads = points_of(check_design(design)), design.unit, worker_count(workers)
    runs, factors = unit.shape
    check_search(metric, effort, runs, factors)
    if runs != source.runs or isinstance(source.method, Extension):
        raise RequestError(
            "these runs are only part of a design. Optimise the whole and then take the part; or, "
            "for an extension, give qs.extend the metric and the effort"
        )
    if metric == "correlation" and source.slices * factors**2 > _MOST_MOMENTS:
        raise TooLargeError(
            f"{source.slices:,} slices of {factors:,} factors have too many correlations to hold. "
            "Use fewer slices, or another metric"
        )
    if runs == 1 or factors == 1:
        return design
    problem = Problem(
        metric=metric,
        ranks=np.floor(unit[:].T.astype(np.float64) * runs).astype(np.int32),
        values=np.tile((np.arange(runs) + 0.5) / runs, (factors, 1)),
        old=np.empty((factors, 0)),
        slices=source.slices,
        stride=cell_width(unit.guarantees, runs),
        moves=legal_moves(unit.guarantees, runs, factors),
        key=stream_key(source.seed, source.replicate, "optimize"),
    )
    with reporting(progress, "Optimising", unasked=True) as report:
        ranks = search(problem, float(effort), threads, report)

    def result(record: dict[str, Any]) -> Design:
        return Design(Selection.all(source.placed(Optimised(source.method, ranks, record))))

    before, after = (_values(own, metric, threads) for own in (design, result({})))
    gains = [
        (after[k] - before[k]) * (1 if METRICS[metric].larger_is_better else -1) for k in before
    ]
    if min(gains) < 0 or not any(gains):
        return design
    values = {name: [before[name], after[name]] for name in before}
    return result({"metric": metric, "effort": float(effort), "values": values})
