"""Each metric as the search meets it: a score to compare designs by, and a cost to lower.

The score is the logarithm of the whole's metric, plus a share of the mean of the slices'. A cost is
scaled by its own present size, so that lowering it lowers that score.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.memory import on_cache_lines
from qsudoku.base.portable import log2, mean
from qsudoku.base.tasks import spans
from qsudoku_kernels.counting.pairs import CENTERED, DISTANCE, MAXPRO, WRAP_AROUND
from qsudoku_kernels.search import correlation_costs, pair_costs
from qsudoku_kernels.search.state import CORRELATION, Cost, Costs, State
from qsudoku_kernels.toolkit.lanes import WIDTH

KINDS = {
    "centered": CENTERED,
    "wrap-around": WRAP_AROUND,
    "min-distance": DISTANCE,
    "maxpro": MAXPRO,
    "correlation": CORRELATION,
}

#: Up to this many points, every pair's entry is held. Past it, the table would leave the cache.
HELD_POINTS = 600

_RECORD_POINTS = 128
_SLICE_SHARE = 1.0
_SURVEY_TERMS = 2**26
_TINY = 1e-300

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


def new_state(metric: str, x: Array, runs: int, slices: int) -> State:
    """For the points (factors, size), of which the first `runs` can move. It needs a survey."""
    (factors, size), kind = x.shape, KINDS[metric]
    slices = slices if runs // slices >= fewest_in_a_slice(metric) else 1
    padded = on_cache_lines((factors, (size // WIDTH + 2) * WIDTH))
    padded[:, :size], padded[:, size:] = x, 0.5
    rows = size if size <= HELD_POINTS and kind != CORRELATION else 2
    groups = (1 + slices * (slices > 1)) * (kind == CORRELATION)
    pairs, moments = (
        on_cache_lines((rows, padded.shape[1])),
        np.zeros((groups, factors + 1, factors)),
    )
    return State(kind, runs, size, runs // slices, padded, pairs, np.ones((2, size)), moments)


def record_to_beat(state: State, best: Standing) -> float:
    """A squared distance past which a state is worth a look, where one number can tell; or 0.

    The cost is smooth, so a small design may pass its best least distance by and not return.
    """
    if state.kind != DISTANCE or state.slice_runs < state.runs or state.size > _RECORD_POINTS:
        return 0.0
    return best.least * (1 + 1e-5)


def _row_sums(values: Array) -> Array:
    return np.array([math.fsum(row) for row in values.tolist()])


def _distance(nearest: Array, cooled: float) -> tuple[Array, Cost]:
    reach = mean(nearest[nearest < 1e20]) * (_REACH[0] + (_REACH[1] - _REACH[0]) * cooled)
    overlap = np.maximum(reach - nearest, 0)
    size = mean((overlap * overlap) * (overlap * overlap)) * nearest.size
    return 1 / np.maximum(nearest.min(axis=1), _TINY), Cost(1 / max(size, 1e-100), reach)


def _sum_of_pairs(state: State, sums: Array) -> tuple[Array, Cost]:
    """n²/2 times a discrepancy, or MaxPro's sum, in each set."""
    (sets, n), factors, values = sums.shape, len(state.x), _row_sums(sums) / 2
    if state.kind == CENTERED:
        first, second = (_row_sums(own.reshape(sets, n)) for own in state.singles)
        values += n * n / 2 * math.prod([13 / 12] * factors) - n * first + second / 2
    elif state.kind == WRAP_AROUND:
        values += n / 2 * (math.prod([1.5] * factors) - n * math.prod([4 / 3] * factors))
    values = np.maximum(values, _TINY)
    return values, Cost(1 / (mean(values) * sets), 0.0)


def _correlation(moments: Array, size: int) -> tuple[Array, Cost]:
    sums = moments[:, -1]
    covariance = size * moments[:, :-1] - sums[:, :, None] * sums[:, None, :]
    variance = np.maximum(np.einsum("sjj->sj", covariance), 1e-50)
    squares = np.tril(covariance * covariance / (variance[:, :, None] * variance[:, None, :]), -1)
    cost = mean(squares * squares) * squares.size
    return np.maximum(squares.max(axis=(1, 2)), 1e-24), Cost(1 / max(cost, 1e-24), 0.0)


def survey(state: State, cooled: float, check: Callable[[], None]) -> tuple[Standing, Costs]:
    """Compute the state's tables afresh. `cooled` goes from 0 to 1, and `check` may raise."""
    size, factors, found = state.size, len(state.x), np.empty((2, state.size))
    state.moments[:] = 0
    for span in spans(0, size, max(1, _SURVEY_TERMS // (factors * max(size, 8 * factors)))):
        check()
        if state.kind == CORRELATION:
            correlation_costs.survey(state, *span)
        else:
            pair_costs.survey(state, *span, found)
    logs, costs = [0.0, 0.0], [Cost(0.0, 0.0)] * 2
    for side, n in enumerate([size, state.slice_runs][: 1 + (state.slice_runs < state.runs)]):
        if state.kind == CORRELATION:
            values, cost = _correlation(state.moments[1:] if side else state.moments[:1], n)
        elif state.kind == DISTANCE:
            values, cost = _distance(
                found[side, : state.runs].reshape(-1, min(n, state.runs)), cooled
            )
        else:
            values, cost = _sum_of_pairs(state, found[side].reshape(-1, n))
        logs[side] = mean(log2(values))
        costs[side] = cost._replace(weight=cost.weight * (_SLICE_SHARE if side else 1))
    least = float(found[0, : state.runs].min()) if state.kind == DISTANCE else 0.0
    return Standing(logs[0], logs[1], least), Costs(*costs)
