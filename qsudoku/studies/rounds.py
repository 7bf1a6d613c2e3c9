"""The rule of `qs.estimate`: which designs to evaluate, round by round, and when to stop.

Changing anything here changes seeded results. The constants were tuned on UQTestFuns' models.
"""

import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qsudoku.api.designs import Design, design as make_design, points_of
from qsudoku.base.arguments import Array, one_of
from qsudoku.base.errors import RequestError
from qsudoku.designs.selection import Selection
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.factor_set import FactorSet
from qsudoku.methods import METHODS
from qsudoku.studies import ladder
from qsudoku.studies.estimating import Totals
from qsudoku.studies.outputs import same_outputs
from qsudoku.studies.results import t_quantile
from qsudoku.studies.spreads import (
    ENOUGH_REPLICATES,
    LATTICE_RATE,
    ROUNDING,
    Sample,
    believed_spread,
    is_lattice,
    is_rough,
)

_FIRST_RUNS, _MOST_LATTICE_FACTORS = 256, 40

# Where error falls fast, runs are worth more than replicates.
_LATTICE_REPLICATES = 6

# Error is planned to fall as a power of the runs: a lattice's at its fastest, and others' at 1.
_OTHER_RATE, _MARGIN = 1.0, 1.1

# A round far from the goal aims well short of it, since all of its runs will be dropped.
_LEAST_GROWTH, _MOST_GROWTH, _SHORT_BY = 1.3, 32, 4

# Sobol' is tried while lattices have this far to grow, if the function is rough or their rate slow.
# It drops no runs, so it takes over unless its error is this many times theirs.
_TRIAL_GROWTH, _SLOW_RATE, _LATTICE_LEAD = 2, 1.25, 1.25

#: From rows of a design, a number of replicates and the evaluations so far, their totals.
Run = Callable[[Design, int, int], Totals]


class Goal(NamedTuple):
    """How accurate an estimate must be, and what it may cost."""

    rtol: float | None
    atol: float | None
    confidence: float
    max_evaluations: int

    def tolerance(self, mean: Array) -> Array:
        """The most that half of an interval may be."""
        return np.asarray(np.maximum(self.atol or 0.0, (self.rtol or 0.0) * np.abs(mean)))


class Round(NamedTuple):
    """What some replicates of one design show of each output."""

    method: str
    runs: int
    replicates: int
    #: In this round and all before it.
    evaluations: int
    mean: Array
    #: The standard deviation of one replicate's estimate. It is infinite if nothing has varied.
    spread: Array
    #: False for a trial of another method, which lost.
    kept: bool = True

    def half_width(self, confidence: float) -> Array:
        """Half of Student's interval."""
        return self.spread * (t_quantile(confidence, self.replicates) / math.sqrt(self.replicates))


def last_kept(rounds: tuple[Round, ...]) -> Round:
    """The round that gives the estimate."""
    return next(own for own in reversed(rounds) if own.kept)


class _Step(NamedTuple):
    method: str
    runs: int
    replicates: int


def _replicates(method: str) -> int:
    return _LATTICE_REPLICATES if is_lattice(method) else ENOUGH_REPLICATES


def _is_unbounded(scale: object) -> bool:
    if not isinstance(scale, Distribution):
        return False
    from scipy import stats

    return bool(np.isinf(getattr(stats, scale.distribution).support(**scale.parameters)).any())


def _first_choice(factors: FactorSet) -> tuple[str, str]:
    """The method to start with, and why."""
    if len(factors.varying) > _MOST_LATTICE_FACTORS:
        return "sobol", f"for more than {_MOST_LATTICE_FACTORS} factors"
    if any(map(_is_unbounded, factors.scales)):
        return "sobol", "for unbounded factors"
    return "folded", "for bounded factors"


@dataclasses.dataclass
class Search:
    """All that has been learnt so far. It holds nothing mutable, so a shallow copy can go on."""

    #: A design of one run, which has the factors and the seed.
    model: Design
    method: str
    reason: str
    may_switch: bool
    outputs: tuple[str, ...] | None = None
    rounds: tuple[Round, ...] = ()
    evaluations: int = 0
    _samples: tuple[Sample, ...] = ()
    #: The least and greatest value of each output at any point.
    _lowest: Array | float = math.inf
    _highest: Array | float = -math.inf

    @classmethod
    def start(cls, model: Design, method: str) -> "Search":
        """With this method, or with its own choice for "auto"."""
        if one_of("method", method, ("auto", *METHODS)) != "auto":
            return cls(model, method, "as asked", False)
        chosen, reason = _first_choice(points_of(model).factors)
        return cls(model, chosen, reason, is_lattice(chosen))

    @property
    def _best(self) -> Round:
        return last_kept(self.rounds)

    @property
    def _span(self) -> Array:
        return np.asarray(np.subtract(self._highest, self._lowest))

    # Designs

    def _design(self, method: str, least: int) -> Design:
        factors = points_of(self.model).factors
        count = len(factors.varying)
        vector = ladder.known_vector(least, count) if is_lattice(method) else None
        unit = make_design(
            count, min_runs=least, method=method, seed=self.model.seed, vector=vector
        )
        return Design(Selection.all(points_of(unit).with_factors(factors)))

    def _sizes(self, method: str) -> Iterator[int]:
        """Those that a round may have, ascending."""
        if is_lattice(method):
            count = len(points_of(self.model).factors.varying)
            return (size for size in ladder.sizes() if size > 2 * count)
        powers = (2**power for power in range(5, 47))
        if METHODS[method].is_sequence:
            return powers
        return (size for size, _ in itertools.groupby(self._design(method, p).runs for p in powers))

    # Evaluating

    def _reused(self, step: _Step) -> Sample | None:
        """The earlier sample whose points are all among this step's."""
        last = next((own for own in reversed(self._samples) if own.method == step.method), None)
        if last and (last.runs == step.runs or METHODS[step.method].is_sequence):
            return last
        return None

    def _cost(self, step: _Step) -> int:
        reused = self._reused(step)
        return step.runs * step.replicates - (reused.runs * len(reused.estimates) if reused else 0)

    def _sums(self, run: Run, rows: Design, replicates: int) -> Array:
        found = run(rows, replicates, self.evaluations)
        self.outputs = same_outputs(self.outputs, found.outputs)
        self.evaluations += rows.runs * replicates
        self._lowest = np.minimum(self._lowest, found.lowest)
        self._highest = np.maximum(self._highest, found.highest)
        return np.asarray(found.sums.sum(axis=2).T)

    def _take(self, step: _Step, run: Run, confidence: float) -> Round:
        """Evaluate the step's points that are new, and record its round."""
        design, reused, parts = self._design(step.method, step.runs), self._reused(step), []
        held = len(reused.estimates) if reused else 0
        if reused and reused.runs < step.runs:
            more = self._sums(run, design.rows(reused.runs, step.runs), held)
            parts.append((reused.estimates * reused.runs + more) / step.runs)
        elif reused:
            parts.append(reused.estimates)
        if held < step.replicates:
            more = self._sums(run, design.replicate(held), step.replicates - held)
            parts.append(more / step.runs)
        sample = Sample(step.method, step.runs, np.concatenate(parts))
        spread = believed_spread(sample, self._samples, self._span, confidence)
        found = Round(*step, self.evaluations, sample.mean, spread)
        self._samples, self.rounds = (*self._samples, sample), (*self.rounds, found)
        return found

    # Judging

    def shortfalls(self, goal: Goal) -> tuple[str, ...]:
        """For each output: "" if it is within tolerance, or else "constant", "zero" or "wide"."""
        best = self._best
        half = best.half_width(goal.confidence)
        has_both_signs = np.less(self._lowest, 0) & np.greater(self._highest, 0)
        may_be_zero = has_both_signs & (np.abs(best.mean) <= 2 * half)
        cases = half <= goal.tolerance(best.mean), np.isinf(half), may_be_zero & (goal.atol is None)
        return tuple(np.select(cases, ["", "constant", "zero"], "wide").tolist())

    def _open(self, goal: Goal) -> Array:
        """Which outputs want more runs. A mean near zero does not, if the budget cannot tell."""
        shortfalls = np.array(self.shortfalls(goal))
        is_out_of_reach = (self.evaluations / goal.max_evaluations) ** 1.5 > (goal.rtol or 0)
        is_rounding = self._best.spread <= 8 * ROUNDING * self._span
        is_hopeless = (shortfalls == "zero") & (is_out_of_reach | is_rounding)
        return np.asarray((shortfalls != "") & ~is_hopeless)

    def _excess(self, spread: Array, replicates: int, goal: Goal, wanted: Array) -> float:
        """The most by which such replicates would exceed a wanted output's tolerance."""
        half = spread * t_quantile(goal.confidence, replicates) / math.sqrt(replicates)
        with np.errstate(divide="ignore", over="ignore"):
            return min(1e100, float((half[wanted] / goal.tolerance(self._best.mean)[wanted]).max()))

    # Planning

    def _first_steps(self, goal: Goal) -> list[_Step]:
        """As large as the budget allows. A lattice follows one of half its size, as a check."""
        replicates = _replicates(self.method)
        sizes = list(itertools.islice(self._sizes(self.method), 8))
        openings = list(
            zip(sizes, sizes[2:], strict=False) if is_lattice(self.method) else zip(sizes)
        )
        if (least := replicates * sum(openings[0])) > goal.max_evaluations:
            raise RequestError(
                f"{goal.max_evaluations:,} evaluations are too few for an interval. Raise "
                f"max_evaluations (--max-evaluations) to at least {least:,}"
            )
        small = [own for own in openings if own[-1] <= _FIRST_RUNS]
        fitting = [own for own in small if replicates * sum(own) <= goal.max_evaluations]
        return [_Step(self.method, runs, replicates) for runs in max(fitting, default=openings[0])]

    def _growth(self, goal: Goal, wanted: Array) -> float:
        """How many times the runs a new design is expected to need."""
        excess = self._excess(self._best.spread, _replicates(self.method), goal, wanted)
        rate = LATTICE_RATE if is_lattice(self.method) else _OTHER_RATE
        return float((_MARGIN * excess) ** (1 / rate))

    def _next_step(self, goal: Goal, wanted: Array) -> _Step | None:
        """A larger design, or more replicates if few are lacking or no design fits the budget."""
        best, left = self._best, goal.max_evaluations - self.evaluations
        usual, most = _replicates(self.method), best.replicates + left // best.runs
        needed = best.replicates * self._excess(best.spread, best.replicates, goal, wanted) ** 2
        count = min(most, max(best.replicates + usual // 2, math.ceil(_MARGIN * needed)))
        more = _Step(self.method, best.runs, count) if count > best.replicates else None
        if METHODS[self.method].is_sequence:
            growth, replicates = 2.0, best.replicates
        elif _MARGIN * needed <= 2 * usual:
            return more
        else:
            growth, replicates = max(_LEAST_GROWTH, self._growth(goal, wanted)), usual
            if growth > _MOST_GROWTH:
                growth = min(_MOST_GROWTH, growth / _SHORT_BY)
        larger = None
        for size in (size for size in self._sizes(self.method) if size > best.runs):
            step = _Step(self.method, size, replicates)
            if self._cost(step) > left:
                return larger if larger and larger.runs * replicates > most * best.runs else more
            if size >= growth * best.runs:
                return step
            larger = step
        return larger or more

    def _trial(self, goal: Goal, wanted: Array) -> _Step | None:
        """A round of Sobol' to set beside the last lattice, if that has yet to prove itself."""
        best = self._best
        step = _Step("sobol", 1 << (best.runs * 9 // 8).bit_length() - 1, _LATTICE_REPLICATES)
        tried = self._reused(step)
        is_new = tried is None or 4 * tried.runs <= step.runs
        fits = 4 * step.runs * ENOUGH_REPLICATES <= goal.max_evaluations - self.evaluations
        if not (is_new and fits and self._growth(goal, wanted) > _TRIAL_GROWTH):
            return None
        if tried is None and is_rough(best.spread, best.runs, self._span)[wanted].any():
            return step
        earlier = [own for own in self.rounds if own.kept and 8 * own.runs <= best.runs]
        if not earlier:
            return None
        before, now = (self._excess(own.spread, 2, goal, wanted) for own in (earlier[-1], best))
        return step if now > before * (earlier[-1].runs / best.runs) ** _SLOW_RATE else None

    def _race(self, step: _Step, run: Run, goal: Goal, wanted: Array) -> None:
        lattice = self._best
        sobol = self._take(step, run, goal.confidence)
        self.rounds = (*self.rounds[:-1], sobol._replace(kept=False))
        ours, theirs = (self._excess(own.spread, 2, goal, wanted) for own in (lattice, sobol))
        if theirs * sobol.runs / lattice.runs > _LATTICE_LEAD * ours:
            self.reason = "since it beat sobol in a trial"
            return
        self.method, self.reason = "sobol", "since folded did little or no better in a trial"
        self.may_switch = False
        self._take(step._replace(replicates=ENOUGH_REPLICATES), run, goal.confidence)

    def advance(self, goal: Goal, run: Run) -> Iterator["Search"]:
        """A copy of this as it stands after each round, up to the goal or the end of the budget."""
        search = copy.copy(self)
        for first in () if search.rounds else search._first_steps(goal):
            search._take(first, run, goal.confidence)
        while True:
            yield copy.copy(search)
            wanted = search._open(goal)
            if not wanted.any():
                return
            if search.may_switch and (trial := search._trial(goal, wanted)):
                search._race(trial, run, goal, wanted)
            elif step := search._next_step(goal, wanted):
                search._take(step, run, goal.confidence)
            else:
                return
