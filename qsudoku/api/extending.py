"""`qs.extend`: more runs for a finished experiment."""

import math
from typing import Any

import numpy as np

from qsudoku.api.designs import Design, points_of
from qsudoku.api.experiments import foreign_experiment, own_design
from qsudoku.api.inputs import opened
from qsudoku.api.measuring import measure
from qsudoku.api.optimising import check_search
from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError, warn
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress, worker_count
from qsudoku.base.words import counted
from qsudoku.checks.with_recipe import Computed
from qsudoku.designs.points import Points
from qsudoku.designs.seeds import Seed, resolve_seed, stream_key
from qsudoku.designs.selection import Selection
from qsudoku.designs.slices import SliceLabels
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.parsing import Factors
from qsudoku.methods.method import Request
from qsudoku.methods.placed import Extension
from qsudoku.metrics.axes import Axis
from qsudoku.optimising import strata
from qsudoku.optimising.annealing import Problem, search
from qsudoku.optimising.moves import legal_moves

_REPLICATES = "these are several replicates, and an experiment is one. Give the runs of just one"


def _old_points(
    old: Any, factors: Factors | None, header: bool | None, runs: int, metric: str
) -> tuple[Array, FactorSet, Any]:
    """The old runs on the unit cube, their factors, and the type of their values."""
    with opened(old, header=header) as found:
        if isinstance(found, Computed):
            design = own_design(found, factors)
            source = points_of(design)
            check_search(metric, 1, design.runs + runs, len(source.factors.varying))
            if (found.selection.replicates or 1) > 1:
                raise RequestError(_REPLICATES)
            if source.labels.inputs:
                warn("the new runs form no slices, so they have no qualitative inputs. Add those")
            return design.unit[:].astype(np.float64), source.factors, source.dtype
        check_search(metric, 1, found.rows + runs, 1)
        low, high, parsed, groups = foreign_experiment(found, factors)
    if len(np.unique(groups.get("replicate", 0))) > 1:
        raise RequestError(_REPLICATES)
    return parsed.to_unit(strata.spread_out(low, high)), parsed, np.float64


def _remedy(old: Array, runs: int) -> str:
    multiple = -(-runs // len(old)) * len(old)
    if strata.shared_factors(old, len(old) + multiple):
        return "The new runs still share none"
    return f"With {counted(multiple, 'new run')} it would be"


def extend(
    old: Any,
    runs: int,
    *,
    metric: str = "min-distance",
    factors: Factors | None = None,
    seed: Seed = None,
    effort: float = 1,
    workers: int | None = None,
    progress: Progress | bool | None = None,
    header: bool | None = None,
) -> Design:
    """`runs` new runs for a finished experiment, in its empty strata and away from its points.

    `old` is a design, an array, a data frame or a file, which another tool may have written. Where
    it has units and no recipe, give its `factors`, as for `qs.design`. Other columns, such as
    results, are then left out. The other arguments are those of `qs.optimize` and `qs.verify`.

    The union is a Latin hypercube whenever no two old runs share one of its strata. That is so if
    the old runs are Latin and `runs` is a multiple of their number. The summary says which it is.

    >>> import qsudoku as qs
    >>> first = qs.design(factors=3, runs=20, method="latin", seed=1)
    >>> more = qs.extend(first, 20, seed=1)
    >>> qs.verify(np.vstack([first, more])).ok
    True
    """
    runs, seed, threads = whole("runs", runs), resolve_seed(seed), worker_count(workers)
    points, parsed, dtype = _old_points(old, factors, header, runs, metric)
    total, width = len(points) + runs, points.shape[1]
    check_search(metric, effort, total, width)
    free = strata.free_strata(points, runs)
    problem = Problem(
        metric=metric,
        ranks=np.array([strata.shuffled(runs, seed, j) for j in range(width)]),
        values=(free + 0.5) / total,
        old=points.T,
        axes=[Axis()] * width,
        slices=1,
        stride=1,
        moves=legal_moves((), runs, width),
        key=stream_key(seed, "extend"),
    )
    with reporting(progress, "Extending", unasked=True) as report:
        ranks = (
            search(problem, float(effort), threads, report)[0]
            if min(runs, width) > 1
            else problem.ranks
        )
    union, shared = (
        measure(problem.points(ranks).T, metric, workers=threads),
        strata.shared_factors(points, total),
    )
    record = {
        "metric": metric,
        "union": union if math.isfinite(union) else None,
        "shared": shared,
        "remedy": _remedy(points, runs) if shared else None,
    }
    method = Extension(
        Request(width, runs=runs), np.take_along_axis(free, ranks, axis=1), total, record
    )
    return Design(Selection.all(Points(method, parsed, SliceLabels(), seed, False, dtype)))
