"""The plan of a search: its chains, and how each cools.

The plan depends on the problem and the effort alone. Workers only share out the chains.
"""

import threading
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.tasks import Progress, Stopped, in_order
from qsudoku.designs.seeds import stream_key
from qsudoku.metrics.objectives import HELD_POINTS, Standing, new_state, record_to_beat, survey
from qsudoku.optimising import periodic
from qsudoku.optimising.moves import index_ranks
from qsudoku_kernels.search.anneal import Moves, Stage, anneal
from qsudoku_kernels.search.state import Costs

# Work is counted in units of about a nanosecond. At effort 1, a chain gets this much for each
# point, within limits; or this many swaps for each value, where that is less.
_WORK_PER_POINT, _LEAST_WORK, _MOST_WORK = 1.4e6, 3.3e8, 1e10
_SWAPS_PER_VALUE, _LONGEST_CHAIN = 8000, 40_000
_CALL_WORK = 3e7

# The share of uphill moves that are taken, at the start and at the end.
_HOT, _COOL, _COLD = 0.4, 0.02, 0.0005
_MOST_STAGES, _RELABELLING, _WATCH_FROM = 100, 0.4, 0.1


@dataclass(frozen=True)
class Problem:
    """Each factor's `ranks` (factors, runs) index its row of `values`. `old` points never move."""

    metric: str
    ranks: Array
    values: Array
    old: Array
    slices: int
    stride: int
    moves: Moves
    key: np.uint64

    def points(self, ranks: Array) -> Array:
        """(factors, new and old points)."""
        return np.hstack([np.take_along_axis(self.values, ranks, axis=1), self.old])


class _Chain(NamedTuple):
    number: int
    start: Literal["given", "periodic"]
    uphill: float
    swaps: int


class _Found(NamedTuple):
    standing: Standing
    ranks: Array


class _Search:
    def __init__(self, problem: Problem, progress: Progress) -> None:
        self._problem, self._progress = problem, progress
        self._factors, self._runs = problem.ranks.shape
        self._size = self._runs + problem.old.shape[1]
        row = self._size * self._factors / 8
        if problem.metric == "correlation":
            self._swap_work = 170 + 6 * self._factors * min(3, problem.slices)
            self._survey_work = 1e5 + 20 * row * self._factors
        else:
            rows = 2 * row if self._size > HELD_POINTS else self._size * (0.6 + self._size / 500)
            self._swap_work = 170 + 150 * (problem.slices > 1) + 0.5 * self._size + rows
            self._survey_work = 1e5 + 2 * row * self._size
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._done = self._total = 0

    def _plan(self, effort: float) -> list[_Chain]:
        problem, values = self._problem, self._runs * self._factors
        work = min(max(_WORK_PER_POINT * self._size, _LEAST_WORK), _MOST_WORK)
        swaps = max(100, int(effort * min(work / self._swap_work, _SWAPS_PER_VALUE * values)))
        rounds = -(-swaps // (_LONGEST_CHAIN * values))
        uphill = min(_HOT, _COOL * (1 + swaps / values / 20))  # heat is wasted on a short chain
        chains = [_Chain(k, "given", uphill, swaps // rounds) for k in range(2 * rounds)]
        chains.append(_Chain(len(chains), "given", _COOL / 4, swaps // 20))  # if it is good already
        free = (
            not len(problem.moves.relabellings) and problem.slices == 1 and self._size == self._runs
        )
        if free and problem.metric == "min-distance" and periodic.suits(self._runs, self._factors):
            chains += [_Chain(len(chains) + k, "periodic", _COOL, swaps // 8) for k in range(2)]
        return chains

    def _advance(self, swaps: int = 0) -> None:
        if self._stop.is_set():
            raise Stopped
        with self._lock:
            self._done += swaps
            self._progress(self._done, self._total)

    def _given(self) -> _Found:
        """The design as it is. This also compiles, on the thread that Ctrl-C can reach."""
        problem = self._problem
        state = new_state(problem.metric, problem.points(problem.ranks), self._runs, problem.slices)
        standing, costs = survey(state, 1, self._advance)
        ranks, nothing = index_ranks(problem.ranks, 1), Stage(problem.key, 0, 0.0, 0.0, False, 0.0)
        anneal(state, costs, ranks, problem.moves, nothing, np.zeros(1))
        return _Found(standing, problem.ranks)

    def _run_chain(self, chain: _Chain, given: _Found) -> _Found:
        """The best state at the end of any stage that is nowhere worse than the one given."""
        problem, key, start = self._problem, int(self._problem.key), self._problem.ranks
        if chain.start == "periodic":
            own = stream_key(key, chain.number), 1 + chain.swaps, self._advance
            start = periodic.periodic_ranks(self._runs, self._factors, *own)
        state = new_state(problem.metric, problem.points(start), self._runs, problem.slices)
        ranks, best = index_ranks(start, problem.stride), given
        affordable = int(chain.swaps * self._swap_work / (6 * self._survey_work))
        stages = max(3, min(_MOST_STAGES, affordable))
        relabelling = round(_RELABELLING * stages) if len(problem.moves.relabellings) else 0
        temperature, call = np.zeros(1), max(1, int(_CALL_WORK / self._swap_work))
        steering = min(0.3, max(0.002, 400 / (chain.uphill * (1 + chain.swaps))))

        def look(cooled: float) -> Costs:
            nonlocal best
            standing, costs = survey(state, cooled, self._advance)
            if standing.is_no_worse_than(given.standing) and standing.score < best.standing.score:
                best = _Found(standing, ranks.of_run.copy())
            return costs

        for stage in range(stages):
            relabel, first = stage < relabelling, 0 if stage < relabelling else relabelling
            cooled = (stage - first + 0.5) / ((relabelling if relabel else stages) - first)
            uphill = _COLD + (chain.uphill - _COLD) * (1 - cooled) * (1 - cooled)
            temperature[0] *= stage != first
            done, end = (chain.swaps * k // stages for k in (stage, stage + 1))
            costs = look(0 if relabel else cooled)
            while done < end:
                plan = Stage(
                    key=stream_key(key, chain.number, done),
                    swaps=min(call, end - done),
                    uphill=uphill,
                    steering=0.2 if relabel else min(0.3, steering * chain.uphill / uphill),
                    relabel=relabel,
                    record=record_to_beat(state, best.standing) if cooled > _WATCH_FROM else 0.0,
                )
                tried = min(
                    anneal(state, costs, ranks, problem.moves, plan, temperature), plan.swaps
                )
                if tried < plan.swaps:
                    look(cooled)
                done += tried
                self._advance(tried)
        look(1)
        return best

    def run(self, effort: float, workers: int) -> Array:
        chains = self._plan(effort)
        self._total = sum(chain.swaps for chain in chains)
        given = self._given()
        found = in_order(
            lambda c: self._run_chain(c, given), chains, workers, on_exit=self._stop.set
        )
        return min(found, key=lambda own: own.standing.score).ranks


def search(problem: Problem, effort: float, workers: int, progress: Progress) -> Array:
    """The best ranks that were found, which are those given if none were better."""
    return _Search(problem, progress).run(effort, workers)
