"""What a swap does to the sum of the correlations' fourth powers, in O(factors).

Where a correlation has an aim, its distance from that counts in its place.
"""

import math

from qsudoku_kernels.search.state import Costs, Moments
from qsudoku_kernels.toolkit.instructions import split
from qsudoku_kernels.toolkit.jit import helper, i64, inline, kernel, u64

#: A discrete factor may be constant in a slice. Rounding must not pass for its spread.
LEAST_SPREAD = 1e-12


@inline
def _cost(covariance: float, spread: float, aim: float) -> float:
    """`spread` is the product of the two variances."""
    spread = spread if spread > LEAST_SPREAD else LEAST_SPREAD
    if aim:
        covariance -= aim * math.sqrt(spread)
    squared = covariance * covariance / spread
    return squared * squared


@inline
def _move(
    state: Moments, group: int, factor: int, a: int, b: int, both: bool, apply: bool
) -> float:
    """Run a takes b's value, and if `both` are in the group, b takes a's. Returns the change."""
    sums, x, size = state.sums[group], state.x, state.slice_runs if group else state.size
    first, last, found = u64(state.starts[factor]), u64(state.starts[factor + 1]), 0.0
    a, b, totals = u64(a), u64(b), sums[len(x)]
    for f in range(first, last):
        row, step, old_sum = sums[f], x[f, b] - x[f, a], totals[f]
        new_sum = old_sum if both else old_sum + step
        new_square = row[f] if both else row[f] + step * (x[f, a] + x[f, b] - 1.0)
        old_variance = size * row[f] - old_sum * old_sum
        new_variance = size * new_square - new_sum * new_sum
        for g in range(u64(len(x))):
            if g - first < last - first:  # unsigned: one of the factor's own columns
                continue
            cross = row[g] + step * (x[g, a] - (x[g, b] if both else 0.5))
            if apply:
                row[g] = sums[g, f] = cross
                continue
            total, aim = totals[g], state.aims[f, g] if len(state.aims) else 0.0
            variance = size * sums[g, g] - total * total
            found += _cost(size * cross - new_sum * total, new_variance * variance, aim)
            found -= _cost(size * row[g] - old_sum * total, old_variance * variance, aim)
        if apply:
            totals[f], row[f] = new_sum, new_square
    return found


@helper
def change(state: Moments, costs: Costs, f: int, a: int, b: int, apply: bool) -> float:
    """What a swap would add to the cost; or, with `apply`, make it."""
    found = costs.whole.weight * _move(state, i64(0), f, a, b, bool(1), apply)
    if len(state.sums) > 1:
        of_a, of_b = 1 + split(a, state.slice_runs)[0], 1 + split(b, state.slice_runs)[0]
        found += costs.slices.weight * _move(state, of_a, f, a, b, of_a == of_b, apply)
        if of_a != of_b:
            found += costs.slices.weight * _move(state, of_b, f, b, a, bool(0), apply)
    for column in range(state.starts[f], state.starts[f + 1] if apply else 0):
        state.x[column, a], state.x[column, b] = state.x[column, b], state.x[column, a]
    return found


@kernel
def survey(state: Moments, start: int, stop: int) -> None:
    """Add these points to the moments."""
    x = state.x
    for a in range(start, stop):
        for side in range(2 if len(state.sums) > 1 else 1):
            sums = state.sums[side * (1 + a // state.slice_runs)]
            for f in range(len(x)):
                sums[-1, f] += x[f, a] - 0.5
                for g in range(len(x)):
                    sums[f, g] += (x[f, a] - 0.5) * (x[g, a] - 0.5)
