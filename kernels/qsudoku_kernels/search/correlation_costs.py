"""What a swap does to the sum of the correlations' fourth powers, in O(factors)."""

from qsudoku_kernels.search.state import Costs, State
from qsudoku_kernels.toolkit.instructions import split
from qsudoku_kernels.toolkit.jit import Array, helper, inline, kernel


@inline
def _cost(moments: Array, size: int, g: int, cross: float, sum_f: float, square_f: float) -> float:
    """For factor g, and another with these moments."""
    sum_g = moments[-1, g]
    covariance = size * cross - sum_f * sum_g
    spread = (size * square_f - sum_f * sum_f) * (size * moments[g, g] - sum_g * sum_g)
    squared: float = covariance * covariance / max(spread, 1e-100)
    return squared * squared


@helper
def _move(state: State, group: int, f: int, a: int, b: int, both: bool, apply: bool) -> float:
    """Run a takes b's value, and if `both` are in the group, b takes a's. Returns the change."""
    moments, x, size = state.moments[group], state.x, state.slice_runs if group else state.size
    step, old_sum, old_square = x[f, b] - x[f, a], moments[-1, f], moments[f, f]
    new_sum = old_sum if both else old_sum + step
    new_square = old_square if both else old_square + step * (x[f, a] + x[f, b] - 1.0)
    found = 0.0
    for g in range(len(x)):
        if g != f:
            cross = moments[f, g] + step * (x[g, a] - (x[g, b] if both else 0.5))
            if apply:
                moments[f, g] = moments[g, f] = cross
            else:
                found += _cost(moments, size, g, cross, new_sum, new_square)
                found -= _cost(moments, size, g, moments[f, g], old_sum, old_square)
    if apply:
        moments[-1, f], moments[f, f] = new_sum, new_square
    return found


@helper
def change(state: State, costs: Costs, f: int, a: int, b: int, apply: bool) -> float:
    """What a swap would add to the cost; or, with `apply`, bring the moments up to date with it."""
    found = costs.whole.weight * _move(state, 0, f, a, b, True, apply)
    if len(state.moments) > 1:
        of_a, of_b = 1 + split(a, state.slice_runs)[0], 1 + split(b, state.slice_runs)[0]
        found += costs.slices.weight * _move(state, of_a, f, a, b, of_a == of_b, apply)
        if of_a != of_b:
            found += costs.slices.weight * _move(state, of_b, f, b, a, False, apply)
    return found


@kernel
def survey(state: State, start: int, stop: int) -> None:
    """Add these points to the moments."""
    x = state.x
    for a in range(start, stop):
        for side in range(min(2, len(state.moments))):
            moments = state.moments[side * (1 + a // state.slice_runs)]
            for f in range(len(x)):
                moments[-1, f] += x[f, a] - 0.5
                for g in range(len(x)):
                    moments[f, g] += (x[f, a] - 0.5) * (x[g, a] - 0.5)
