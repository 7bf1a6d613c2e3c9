"""`qs.extend`: more runs for a finished experiment."""

import math
from typing import Any

import numpy as np

from qsudoku.api.designs import Design
from qsudoku.api.experiments import experiment_of
from qsudoku.api.old_runs import (
    check_history,
    end_of_sequence,
    undo_printing,
    warn_if_correlated,
    warn_if_lattice,
)
from qsudoku.api.optimising import check_correlations, check_search, notes_on
from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress, worker_count
from qsudoku.base.words import counted, listed
from qsudoku.designs.continuing import following
from qsudoku.designs.points import Points
from qsudoku.designs.seeds import Seed, resolve_seed, stream_key
from qsudoku.designs.selection import Selection
from qsudoku.experiments.experiment import Experiment
from qsudoku.factors.parsing import Factors
from qsudoku.methods.method import Method, Request
from qsudoku.methods.placed import Extension, packed_points
from qsudoku.metrics import real_values
from qsudoku.metrics.axes import Axis
from qsudoku.optimising import strata
from qsudoku.optimising.annealing import Problem, search
from qsudoku.optimising.moves import legal_moves, only_in
from qsudoku.optimising.repeats import to_nearest_unused, without_repeats

# The search sees old runs to this many places, so that the rounding of a file cannot steer it.
_PLACES = 2.0**24


class _Plan:
    """What the old runs leave for the new ones. Nothing here depends on the order of their rows."""

    def __init__(self, old: Experiment, runs: int, seed: int) -> None:
        self._old, self._runs, self._seed, self._total = old, runs, seed, old.runs + runs
        self._axes = real_values.axes_of(old.factors)
        self._order = np.lexsort((old.slices * bool(old.labels.inputs), *old.values.T))
        low, high = old.quantile_ranges
        quantiles = np.empty_like(low)
        quantiles[self._order] = strata.spread_out(low[self._order], high[self._order])
        self._points = strata.recentred(old.unit(quantiles, self._total))[self._order]
        seen = old.factors.to_unit(undo_printing(old, quantiles))[self._order]
        self._rounded = np.round(seen * _PLACES) / _PLACES
        #: The combination of qualitative inputs of each new run, and then of each old one.
        self._combinations = np.zeros(self._total, np.int64)
        if old.labels.inputs:
            new = strata.emptiest(old.slices, old.labels, runs)
            self._combinations = np.concatenate([new, old.slices[self._order]])

    def _method(self, ranks: Array, record: dict[str, Any]) -> Extension:
        count, slice_of = self._old.labels.count, self._combinations[: self._runs]
        equal = self._runs % count == 0
        if equal and np.array_equal(slice_of, np.arange(self._runs) // (self._runs // count)):
            return Extension(
                Request(len(ranks), count, runs=self._runs), ranks, self._total, record
            )
        return Extension(Request(len(ranks), runs=self._runs), ranks, self._total, record, slice_of)

    def _source(self, method: Method) -> Points:
        old = self._old
        return Points(method, old.factors, old.labels, self._seed, False, old.dtype)

    def design(self, ranks: Array, record: dict[str, Any]) -> Design:
        """The new runs, in these strata of the union."""
        return Design(Selection.all(self._source(self._method(ranks, record))))

    def _values_at(self, ranks: Array) -> Array:
        """(all factors, runs): the values of any number of runs, in these strata of the union."""
        method = self._method(np.tile(np.arange(self._runs), (len(ranks), 1)), {})
        values = np.empty((len(self._old.factors.names), ranks.shape[1]), self._old.dtype)
        self._source(method.with_ranks(ranks)).take(np.arange(ranks.shape[1]), values.T)
        return values.astype(np.float64)

    def _bins(self, values: Array) -> Array:
        """Discrete values (all factors, runs) in a form that no file's rounding changes."""
        factors = self._old.factors
        return np.array(
            [real_values.quantiles(factors.scales[j], values[j])[0] for j in factors.varying]
        )

    def _bins_at(self, ranks: Array) -> Array:
        return self._bins(self._values_at(ranks))

    def _free_strata(self, values: Array) -> Array:
        factors, free = self._old.factors, strata.free_strata(self._points, self._runs)
        for own, j in enumerate(factors.varying):
            if self._axes[own].values:
                scale = factors.scales[j]
                new, old = (
                    real_values.quantiles(scale, v[:, j]) for v in (values, self._old.values)
                )
                free[own] = strata.lacking_strata(new, old, self._runs)
        return free

    def _combination_axis(self) -> Axis:
        """Runs of two combinations may be closer than those of one, as in a sliced design."""
        count, power = len(np.unique(self._combinations)), -2 / len(self._axes)
        gap = math.sqrt((self._total / count) ** power - self._total**power)
        return Axis(count, True, min(1, max(round(gap, 3), 1e-3)))

    def ranks(self, metric: str, effort: float, workers: int, progress: Progress) -> Array:
        """(factors, runs): the stratum of the union that each new run takes."""
        factors, runs, width = self._old.factors, self._runs, len(self._axes)
        every = np.tile(np.arange(self._total), (width, 1))
        at_strata = self._values_at(every).T, (every.T + 0.5) / self._total
        free, axes = self._free_strata(at_strata[0]), self._axes
        table = real_values.coordinates(metric, factors, *at_strata).T
        done = self._old.values[self._order]
        old = real_values.coordinates(metric, factors, done, self._rounded).T
        ranks = np.array([strata.shuffled(runs, self._seed, j) for j in range(width)])
        values, fixed = np.take_along_axis(table, free, axis=1), old
        if self._combinations.min() < self._combinations.max():
            ranks, axes = np.vstack([ranks, np.arange(runs)]), [*axes, self._combination_axis()]
            values = np.vstack([values, self._combinations[:runs]])
            fixed = np.vstack([old, self._combinations[runs:]])
        if min(ranks.shape) > 1:
            problem = Problem(
                metric=metric,
                ranks=ranks,
                values=values,
                old=fixed,
                axes=axes,
                slices=1,
                stride=1,
                moves=only_in(legal_moves((), runs, len(axes)), np.arange(width)),
                key=stream_key(self._seed, "extend"),
            )
            ranks = search(problem, effort, workers, progress)[0]
        chosen = np.take_along_axis(free, ranks[:width], axis=1)
        if all(axis.values for axis in self._axes):
            return without_repeats(chosen, table, old, self._combinations, self._seed)
        if real_values.combinations(factors):
            groups, seed = self._combinations, self._seed
            return to_nearest_unused(chosen, self._bins_at, self._bins(done.T), groups, seed)
        return chosen

    def _latin(self, is_whole: bool) -> dict[str, Any]:
        """Whether the union is Latin, in the factors in which `verify` counts that."""
        factors, done = self._old.factors, self._old.runs
        columns = enumerate(factors.varying)
        alone = [k for k, j in columns if not self._axes[k].values and j not in factors.joint]

        def shared(total: int) -> int:
            return strata.shared_factors(self._old.unit(strata=total)[:, alone], total)

        if count := shared(self._total):
            multiple = -(-self._runs // done) * done
            remedy = f"With {counted(multiple, 'new run')} it would be"
            helps = not shared(done + multiple)
            return {"shared": count, "remedy": remedy if helps else "The new runs still share none"}
        found: dict[str, Any] = {"shared": 0, "remedy": None}
        if not is_whole:
            found["latin"] = None
        elif len(alone) < len(factors.varying):
            names = [factors.unit.names[k] for k in alone]
            found["latin"] = f" in {listed(names)}" if alone else None
        return found

    def record(self, ranks: Array, metric: str, workers: int, is_whole: bool) -> dict[str, Any]:
        """What the summary says of the union, and what a picture needs of the old runs."""
        both = self._old, experiment_of(self.design(ranks, {}))
        values, unit = np.vstack([e.values for e in both]), np.vstack([e.unit() for e in both])
        union = float(real_values.metric_of(metric, self._old.factors, values, unit, workers))
        notes = notes_on(self._old.factors, metric, values)
        if self._old.labels.inputs:  # equal values in two combinations are no repeat
            notes = real_values.scoring_notes(self._old.factors, metric)
        if not is_whole:
            notes.append("some earlier runs seem to be left out, and the new ones may repeat them")
        return {
            "metric": metric,
            "union": union if math.isfinite(union) else None,
            **self._latin(is_whole),
            "notes": notes,
            "old": packed_points(unit[self._order]),
        }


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
    correlation: Any = None,
) -> Design:
    """`runs` new runs for a finished experiment, in its empty strata and away from its points.

    `old` is a design, an array, a data frame or a file, which another tool may have written; or a
    list of those, which holds all the runs so far. Where it has units and no recipe, give its
    `factors` and any `correlation`, as for `qs.design`. Other columns, such as results, are then
    left out. The other arguments are those of `qs.optimize` and `qs.verify`.

    The union is a Latin hypercube whenever no two old runs share one of its strata. That is so if
    the old runs are Latin and `runs` is a multiple of their number. The summary says which it is.
    Discrete factors get the values that the union lacks, and no run is repeated while another is
    unused. The combinations of qualitative inputs are filled evenly.

    A "sobol" or "random" design, or a file with its recipe, gives the next runs of its sequence, at
    any size. `metric`, `seed` and `effort` then have no effect.

    >>> import qsudoku as qs
    >>> first = qs.design(factors=3, runs=20, method="latin", seed=1)
    >>> more = qs.extend(first, 20, seed=1)
    >>> last = qs.extend([first, more], 40, seed=1)
    >>> qs.verify(np.vstack([first, more, last])).ok
    True
    """
    runs, seed, threads = whole("runs", runs), resolve_seed(seed), worker_count(workers)
    check_search(metric, effort, 1, 1)
    done = experiment_of(old, factors, correlation=correlation, header=header)
    if done.replicate_count > 1:
        raise RequestError(
            "these are several replicates, and an experiment is one. Give the runs of just one"
        )
    if last := end_of_sequence(done):
        return Design(following(last, runs))
    check_search(metric, effort, done.runs + runs, len(done.factors.varying))
    if metric == "correlation":
        check_correlations(done.factors, done.runs + runs, 1)
    is_whole = check_history(done)
    warn_if_lattice(done)
    warn_if_correlated(done)
    plan = _Plan(done, runs, seed)
    with reporting(progress, "Extending", unasked=True) as report:
        ranks = plan.ranks(metric, float(effort), threads, report)
    return plan.design(ranks, plan.record(ranks, metric, threads, is_whole))
