"""Each metric as the search meets it: a score to compare designs by, and a cost to lower.

The score is the logarithm of the whole's metric, plus a share of the mean of the slices'. A cost is
scaled by its own present size, so that lowering it lowers that score.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.memory import on_cache_lines
from qsudoku.base.portable import log2, mean
from qsudoku.base.tasks import spans
from qsudoku.metrics.axes import Axis, between_factors, gaps_of, indicators, is_mixed, mean_term
from qsudoku.metrics.formulas import KINDS
from qsudoku_kernels.counting.pairs import switch
from qsudoku_kernels.search import correlation_costs, pair_costs
from qsudoku_kernels.search.state import Cost, Costs, Moments, Pairs
from qsudoku_kernels.toolkit.lanes import WIDTH

#: Up to this many points, every pair's entry is held. Past it, the table would leave the cache.
HELD_POINTS = 600

_RECORD_POINTS = 128
_SLICE_SHARE = 1.0
_SURVEY_TERMS = 2**26
_TINY, _ROUNDED_AWAY = 1e-300, 1e-12
_NO_COST = Cost(0.0, 0.0)

# A correlation that is this near to its aim is met. More search would only blur the copula's shape.
_NEAR_ENOUGH = 1e-3

# Pairs repel within this multiple of the mean squared distance to a nearest neighbour. It shrinks
# as the search cools, so that in the end only the closest pairs count.
_REACH = 1.4, 1.04


class Standing(NamedTuple):
    """Logarithms of a metric, or of what rises with it. Lower is better."""

    whole: float
    slices: float
    #: For the distance, its square in the whole.
    least: float

    def is_no_worse_than(self, other: "Standing") -> bool:
        """In the whole, and in the slices."""
        return self.whole <= other.whole and self.slices <= other.slices

    @property
    def score(self) -> float:
        """Both in one number."""
        return self.whole + _SLICE_SHARE * self.slices


def fewest_in_a_slice(metric: str) -> int:
    """Smaller slices have nothing to improve. Two points are always perfectly correlated."""
    return 3 if metric == "correlation" else 2


class Objective:
    """A design's tables for one metric. With none, there is nothing to lower but the imbalance."""

    #: What the kernels take. At most one is set.
    pairs: Pairs | None = None
    moments: Moments | None = None

    def survey(self, cooled: float, check: Callable[[], None]) -> tuple[Standing, Costs]:
        """Compute the tables afresh. `cooled` goes from 0 to 1, and `check` may raise."""
        check()
        return Standing(0.0, 0.0, 0.0), Costs(_NO_COST, _NO_COST)

    def record_to_beat(self, best: Standing) -> float | None:
        """A squared distance past which a state is worth a look, where one number can tell."""
        return None


def _in_steps(size: int, columns: int, check: Callable[[], None]) -> Iterator[tuple[int, int]]:
    for span in spans(0, size, max(1, _SURVEY_TERMS // (columns * max(size, 8 * columns)))):
        check()
        yield span


def _standing(sides: Sequence[tuple[Array, Cost]], least: float) -> tuple[Standing, Costs]:
    """From the values and the cost of the whole, and of any slices."""
    logs, costs = [0.0, 0.0], [_NO_COST] * 2
    for side, (values, cost) in enumerate(sides):
        logs[side] = mean(log2(values))
        costs[side] = cost._replace(weight=cost.weight * (_SLICE_SHARE if side else 1))
    return Standing(logs[0], logs[1], least), Costs(*costs)


def _row_sums(values: Array) -> Array:
    return np.array([math.fsum(row) for row in values.tolist()])


def _distance(nearest: Array, cooled: float) -> tuple[Array, Cost]:
    reach = mean(nearest[nearest < 1e20]) * (_REACH[0] + (_REACH[1] - _REACH[0]) * cooled)
    overlap = np.maximum(reach - nearest, 0)
    size = mean((overlap * overlap) * (overlap * overlap)) * nearest.size
    return 1 / np.maximum(nearest.min(axis=1), _TINY), Cost(1 / max(size, 1e-100), reach)


class OverPairs(Objective):
    """For the points (factors, size), of which the first `runs` can move."""

    pairs: Pairs

    def __init__(self, metric: str, x: Array, runs: int, slices: int, axes: Sequence[Axis]) -> None:
        factors, size = x.shape
        padded = on_cache_lines((factors, (size // WIDTH + 2) * WIDTH))
        padded[:, :size], padded[:, size:] = x, 0.5
        self._metric, self._mean_terms = metric, math.prod(mean_term(a, metric) for a in axes)
        self.pairs = Pairs(
            kind=switch(KINDS[metric]),
            mixed=switch(is_mixed(axes)),
            runs=runs,
            size=size,
            slice_runs=runs // slices,
            x=padded,
            entries=on_cache_lines((size if size <= HELD_POINTS else 2, padded.shape[1])),
            singles=np.ones((2, size)),
            gaps=gaps_of(axes, metric),
        )

    def record_to_beat(self, best: Standing) -> float | None:
        """The cost is smooth, so a small design may pass its best distance by and not return."""
        if self._metric != "min-distance":
            return None
        watched = self.pairs.slice_runs == self.pairs.runs and self.pairs.size <= _RECORD_POINTS
        return best.least * (1 + 1e-5) if watched else 0.0

    def _sum_of_pairs(self, sums: Array) -> tuple[Array, Cost]:
        """n²/2 times a discrepancy, or MaxPro's sum, in each set."""
        (sets, n), values = sums.shape, _row_sums(sums) / 2
        if self._metric == "centered":
            first, second = (_row_sums(own.reshape(sets, n)) for own in self.pairs.singles)
            values += n * n / 2 * self._mean_terms - n * first + second / 2
        elif self._metric == "wrap-around":
            values += n / 2 * (math.prod([1.5] * len(self.pairs.x)) - n * self._mean_terms)
        values = np.maximum(values, _TINY if self._metric == "maxpro" else _ROUNDED_AWAY)
        return values, Cost(1 / (mean(values) * sets), 0.0)

    def survey(self, cooled: float, check: Callable[[], None]) -> tuple[Standing, Costs]:
        state, found = self.pairs, np.empty((2, self.pairs.size))
        for span in _in_steps(state.size, len(state.x), check):
            pair_costs.survey(state, *span, found)
        sizes = enumerate([state.size, state.slice_runs][: 1 + (state.slice_runs < state.runs)])
        if self._metric != "min-distance":
            return _standing([self._sum_of_pairs(found[k].reshape(-1, n)) for k, n in sizes], 0.0)
        nearest = found[:, : state.runs]
        sides = [_distance(nearest[k].reshape(-1, min(n, state.runs)), cooled) for k, n in sizes]
        return _standing(sides, float(nearest[0].min()))


class Correlations(Objective):
    """The same. With `aims`, the points are ranks, and labels count by their order."""

    moments: Moments

    def __init__(
        self, x: Array, runs: int, slices: int, axes: Sequence[Axis], aims: Array | None
    ) -> None:
        columns, starts = indicators(x, axes if aims is None else [Axis()] * len(x))
        sums = np.zeros((1 + slices * (slices > 1), len(columns) + 1, len(columns)))
        self._counted, self._aims = between_factors(starts), aims
        wanted = np.empty((0, 0)) if aims is None else aims
        self.moments = Moments(x.shape[1], runs // slices, columns.copy(), starts, sums, wanted)

    def _side(self, sums: Array, size: int) -> tuple[Array, Cost]:
        totals = sums[:, -1]
        covariance = size * sums[:, :-1] - totals[:, :, None] * totals[:, None, :]
        variance = np.einsum("sjj->sj", covariance)
        spread = variance[:, :, None] * variance[:, None, :]
        spread = np.maximum(spread, correlation_costs.LEAST_SPREAD)
        if self._aims is not None:
            covariance = covariance - self._aims * np.sqrt(spread)
        squares = covariance * covariance / spread * self._counted
        cost = mean(squares * squares) * squares.size
        enough = 1e-24 if self._aims is None else _NEAR_ENOUGH**2
        return np.maximum(squares.max(axis=(1, 2)), enough), Cost(1 / max(cost, 1e-24), 0.0)

    def survey(self, cooled: float, check: Callable[[], None]) -> tuple[Standing, Costs]:
        state = self.moments
        state.sums[:] = 0
        for span in _in_steps(state.size, len(state.x), check):
            correlation_costs.survey(state, *span)
        sides = [self._side(state.sums[:1], state.size)]
        if len(state.sums) > 1:
            sides.append(self._side(state.sums[1:], state.slice_runs))
        return _standing(sides, 0.0)
