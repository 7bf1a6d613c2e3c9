"""The plan of a search: its chains, and how each cools.

Discrete factors are balanced first. The metric then gets what freedom that leaves, and last the
runs are spread within the bins of their values. The plan depends on the problem and the effort
alone. Workers only share out the chains.
"""

import dataclasses
import threading
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.tasks import Progress, Stopped, in_order
from qsudoku.designs.seeds import stream_key
from qsudoku.metrics import objectives
from qsudoku.metrics.axes import Axis, is_mixed
from qsudoku.metrics.objectives import Objective, Standing
from qsudoku.optimising import periodic
from qsudoku.optimising.balance import Balance, Imbalance, imbalance_of
from qsudoku.optimising.moves import index_ranks, only_in, within_bins
from qsudoku_kernels.search.anneal import Moves, Stage, relabel, swap_runs
from qsudoku_kernels.search.state import Cells, Costs

# Work is counted in units of about a nanosecond. At effort 1, a chain gets this much for each
# point, within limits; or this many swaps for each value, where that is less.
_WORK_PER_POINT, _LEAST_WORK, _MOST_WORK = 1.4e6, 3.3e8, 1e10
_SWAPS_PER_VALUE, _LONGEST_CHAIN = 8000, 40_000
_CALL_WORK = 3e7

# Balance is promised at any effort, so it gets at least this much.
_LEAST_BALANCING = 0.2

# The share of the effort that goes to what only `qs.measure` and pictures of the unit cube show.
_HIDDEN_SHARE = 0.25

# The share of uphill moves that are taken, at the start and at the end.
_HOT, _COOL, _COLD = 0.4, 0.02, 0.0005
_MOST_STAGES, _RELABELLING, _WATCH_FROM = 100, 0.4, 0.1


@dataclasses.dataclass(frozen=True)
class Problem:
    """Each factor's `ranks` (factors, runs) index its row of `values`. `old` points never move."""

    #: None for balance alone.
    metric: str | None
    ranks: Array
    values: Array
    old: Array
    axes: Sequence[Axis]
    slices: int
    stride: int
    moves: Moves
    key: np.uint64
    #: The correlations to aim for, where they are not all 0.
    aims: Array | None = None
    #: Where each rank lies on the unit cube, if the runs should be spread there too.
    centres: Array | None = None
    #: Whether to forbid repeated runs, where correlated factors are discrete but not balanced.
    all_distinct: bool = False

    def points(self, ranks: Array) -> Array:
        """(factors, new and old points)."""
        return np.hstack([np.take_along_axis(self.values, ranks, axis=1), self.old])

    def objective(self, ranks: Array) -> Objective:
        """The metric's tables, where the runs have these ranks. They need a survey."""
        if self.metric is None:
            return Objective()
        x, runs = self.points(ranks), ranks.shape[1]
        slices = (
            self.slices if runs // self.slices >= objectives.fewest_in_a_slice(self.metric) else 1
        )
        if self.metric == "correlation":
            return objectives.Correlations(x, runs, slices, self.axes, self.aims)
        return objectives.OverPairs(self.metric, x, runs, slices, self.axes)

    @property
    def is_free(self) -> bool:
        """Whether any ranks at all would do."""
        whole = (self.moves.across == self.ranks.shape[1]).all()
        return bool(whole) and self.slices == 1 and not self.old.size + self.moves.bins.size


class _Chain(NamedTuple):
    number: int
    start: Literal["given", "periodic", "dealt"]
    uphill: float
    swaps: int


class _Found(NamedTuple):
    """Ranks, and how good they are."""

    imbalance: Imbalance
    standing: Standing
    ranks: Array

    @property
    def order(self) -> tuple[Imbalance, float]:
        """Lower is better."""
        return self.imbalance, self.standing.score


class _Tally:
    """Swaps so far, which the chains report from their threads."""

    def __init__(self, total: int, progress: Progress) -> None:
        self._progress, self._lock = progress, threading.Lock()
        self._done, self._total = 0, total

    def add(self, swaps: int) -> None:
        with self._lock:
            self._done += swaps
            self._progress(self._done, self._total)


class _Search:
    def __init__(self, problem: Problem, balance: Balance | None, effort: float) -> None:
        self._problem, self._balance, self._stop = problem, balance, threading.Event()
        self._runs, self._factors = problem.ranks.shape[1], len(problem.moves.factors)
        self._size = self._runs + problem.old.shape[1]
        self._swap_work, self._survey_work = self._work()
        self.chains = self._plan(effort)

    def _work(self) -> tuple[float, float]:
        """That of a swap, and of a survey."""
        problem, size = self._problem, self._size
        row = size * len(problem.ranks) / 8
        counting = 6 * len(self._balance.factors) if self._balance else 0
        if problem.metric is None:
            return 170 + counting, 1e5 + 200 * size
        if problem.metric == "correlation":
            columns = sum(axis.columns(size) for axis in problem.axes)
            each = 6 * columns * columns / self._factors * min(3, problem.slices)
            return 170 + counting + each, 1e5 + 2.5 * size * columns * columns
        rows = 2 * row if size > objectives.HELD_POINTS else size * (0.6 + size / 500)
        return 170 + 150 * (problem.slices > 1) + 0.5 * size + rows + counting, 1e5 + 2 * row * size

    def _plan(self, effort: float) -> list[_Chain]:
        problem, values = self._problem, self._runs * self._factors
        work = min(max(_WORK_PER_POINT * self._size, _LEAST_WORK), _MOST_WORK)
        swaps = max(100, int(effort * min(work / self._swap_work, _SWAPS_PER_VALUE * values)))
        rounds = -(-swaps // (_LONGEST_CHAIN * values))
        uphill = min(_HOT, _COOL * (1 + swaps / values / 20))  # heat is wasted on a short chain
        chains = [_Chain(k, "given", uphill, swaps // rounds) for k in range(2 * rounds)]
        gentle = _Chain(len(chains), "given", _COOL / 4, swaps // 20)  # if it is good already
        chains = [*chains, gentle] if problem.aims is None else [gentle, *chains]
        if problem.is_free and problem.metric is None:
            chains.append(_Chain(len(chains), "dealt", _COOL, swaps // 4))
        elif problem.is_free and problem.metric == "min-distance" and not self._balance:
            starts = range(2 * periodic.suits(self._runs, self._factors))
            chains += [_Chain(len(chains) + k, "periodic", _COOL, swaps // 8) for k in starts]
        return chains

    def _start(self, chain: _Chain, given: Array, check: Callable[[], None]) -> Array:
        key = stream_key(int(self._problem.key), chain.number)
        if chain.start == "periodic":
            return periodic.periodic_ranks(self._runs, self._factors, key, 1 + chain.swaps, check)
        return self._balance.dealt(key) if self._balance and chain.start == "dealt" else given

    def _tables(self, ranks: Array) -> tuple[Objective, Cells | None]:
        return self._problem.objective(ranks), self._balance.cells(ranks) if self._balance else None

    def _given(self, start: Array, check: Callable[[], None]) -> tuple[_Found, bool]:
        """The design as it is, and whether that is all that could be asked.

        This also compiles, on the thread that Ctrl-C can reach.
        """
        problem, (objective, cells) = self._problem, self._tables(start)
        standing, costs = objective.survey(1, check)
        given = _Found(imbalance_of(cells), standing, start)
        if self._is_done(cells):
            return given, True
        tables = objective.pairs, objective.moments, cells, index_ranks(start, 1), problem.moves
        nothing = Stage(problem.key, 0, 0.0, 0.0, costs, np.zeros(1))
        swap_runs(*tables, nothing, objective.record_to_beat(standing))
        if len(problem.moves.relabellings):
            relabel(*tables, nothing)
        return given, False

    def _is_done(self, cells: Cells | None) -> bool:
        if self._problem.metric or not self._balance or cells is None:
            return False
        return self._balance.is_perfect(cells)

    def _run_chain(self, chain: _Chain, given: _Found, advance: Callable[[int], None]) -> _Found:
        """The best state at the end of any stage that is nowhere worse than the one given."""
        problem, key, check = self._problem, int(self._problem.key), lambda: advance(0)
        start = self._start(chain, given.ranks, check)
        objective, cells = self._tables(start)
        ranks, best = index_ranks(start, problem.stride), given
        tables = objective.pairs, objective.moments, cells, ranks, problem.moves
        affordable = int(chain.swaps * self._swap_work / (6 * self._survey_work))
        stages = max(3, min(_MOST_STAGES, affordable))
        relabelling = round(_RELABELLING * stages) if len(problem.moves.relabellings) else 0
        temperature, call = np.zeros(1), max(1, int(_CALL_WORK / self._swap_work))
        steering = min(0.3, max(0.002, 400 / (chain.uphill * (1 + chain.swaps))))

        def look(cooled: float) -> Costs:
            nonlocal best
            standing, costs = objective.survey(cooled, check)
            found = _Found(imbalance_of(cells), standing, ranks.of_run)
            allowed = problem.aims is not None or standing.is_no_worse_than(given.standing)
            if allowed and found.order < best.order:
                best = found._replace(ranks=ranks.of_run.copy())
            return costs

        for stage in range(stages):
            relabels, first = stage < relabelling, 0 if stage < relabelling else relabelling
            cooled = (stage - first + 0.5) / ((relabelling if relabels else stages) - first)
            uphill = _COLD + (chain.uphill - _COLD) * (1 - cooled) * (1 - cooled)
            temperature[0] *= stage != first
            done, end = (chain.swaps * k // stages for k in (stage, stage + 1))
            costs = look(0 if relabels else cooled)
            if self._is_done(cells):
                advance(chain.swaps - done)
                return best
            rate = 0.2 if relabels else min(0.3, steering * chain.uphill / uphill)
            while done < end:
                tried, own = min(call, end - done), stream_key(key, chain.number, done)
                plan = Stage(own, tried, uphill, rate, costs, temperature)
                if relabels:
                    relabel(*tables, plan)
                else:
                    record = objective.record_to_beat(best.standing)
                    tried = swap_runs(*tables, plan, record and record * (cooled > _WATCH_FROM))
                if tried < plan.swaps:
                    look(cooled)
                done += tried
                advance(tried)
        look(1)
        return best

    def run(self, start: Array, workers: int, tally: _Tally) -> _Found:
        def advance(swaps: int) -> None:
            if self._stop.is_set():
                raise Stopped
            tally.add(swaps)

        given, is_done = self._given(start, lambda: advance(0))
        if is_done:
            advance(sum(chain.swaps for chain in self.chains))
            return given
        found = in_order(
            lambda chain: self._run_chain(chain, given, advance),
            self.chains,
            workers,
            on_exit=self._stop.set,
        )
        return min(found, key=lambda own: own.order)


def search(problem: Problem, effort: float, workers: int, progress: Progress) -> tuple[Array, bool]:
    """The best ranks that were found, or else those given; and whether their balance is better."""
    ranks, balance, searches = problem.ranks, None, []
    if is_mixed(problem.axes) or problem.all_distinct:
        x = np.hstack([problem.values, problem.old])
        balance = Balance(x, ranks.shape[1], problem.axes, problem.slices, problem.all_distinct)
        if len(movable := np.intersect1d(balance.factors, problem.moves.factors)):
            moves = only_in(problem.moves, movable)
            first = dataclasses.replace(problem, metric=None, moves=moves)
            searches.append(_Search(first, balance, max(effort, _LEAST_BALANCING)))
    searches.append(_Search(problem, balance, effort))
    hidden = within_bins(problem.moves, problem.values)
    if balance and problem.centres is not None and len(hidden.factors):
        axes = [Axis()] * len(ranks)
        last = dataclasses.replace(problem, values=problem.centres, axes=axes, moves=hidden)
        searches.append(_Search(last, None, effort * _HIDDEN_SHARE))
    tally = _Tally(sum(chain.swaps for own in searches for chain in own.chains), progress)
    for own in searches:
        ranks = own.run(ranks, workers, tally).ranks
    if balance is None:
        return ranks, False
    return ranks, imbalance_of(balance.cells(ranks)) < imbalance_of(balance.cells(problem.ranks))
