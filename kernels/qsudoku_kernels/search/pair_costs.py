"""What swapping two runs' values of one factor does to a metric over pairs, in O(runs).

A swap leaves the pair's own term as it was. For the distance, the cost of a pair is
(1 − distance² / reach)⁴ within the reach. For the others it is a product of one term per factor.
"""

from qsudoku_kernels.counting.pairs import CENTERED, DISTANCE, GAP_SCALE, MAXPRO, WRAP_AROUND
from qsudoku_kernels.search.state import Costs, State
from qsudoku_kernels.toolkit.instructions import split
from qsudoku_kernels.toolkit.jit import Array, helper, i64, inline, kernel, u64
from qsudoku_kernels.toolkit.lanes import (
    TWO_TO_52,
    WIDTH,
    bits_as_float,
    count_from,
    if_less,
    least,
    load,
    repeat,
    store,
    total,
)

_FAR, _TINY = 1e30, 1e-24


@inline
def _nothing(kind: int) -> float:
    """The entry of a pair that costs nothing."""
    return _FAR if kind == DISTANCE else 0.0


@inline
def _within(j: int, stop: int, values: float, otherwise: float) -> float:
    """Lanes from j on, with those from `stop` on replaced."""
    return if_less(bits_as_float(count_from(j) | TWO_TO_52), 2.0**52 + stop, values, otherwise)


@inline
def _term(kind: int, x: float, others: float) -> float:
    """One factor's term for each pair. For MaxPro it is the reciprocal."""
    gap = abs(others - x)
    if kind == CENTERED:
        return (1.0 + 0.5 * abs(x - 0.5)) + 0.5 * (abs(others - 0.5) - gap)
    if kind == WRAP_AROUND:
        return 1.5 - gap * (1.0 - gap)
    return gap * gap * GAP_SCALE**2 + _TINY if kind == MAXPRO else gap * gap


@inline
def _single_terms(x: float) -> tuple[float, float]:
    gap = abs(x - 0.5)
    return 1.0 + 0.5 * gap * (1.0 - gap), 1.0 + gap


@inline
def _entries(kind: int, state: State, a: int, b: int, rows: tuple[Array, Array]) -> None:
    """Two rows at once, since they read the same coordinates. It is inlined once for each kind."""
    for j in range(0, state.size, WIDTH):
        of_a = of_b = repeat(0.0 if kind == DISTANCE else 1.0)
        for f in range(u64(len(state.x))):
            others = load(state.x[f], j)
            one, other = (
                _term(kind, state.x[f, u64(a)], others),
                _term(kind, state.x[f, u64(b)], others),
            )
            of_a, of_b = (
                (of_a + one, of_b + other) if kind == DISTANCE else (of_a * one, of_b * other)
            )
        if kind == MAXPRO:
            of_a, of_b = 1.0 / max(of_a, 1e-250), 1.0 / max(of_b, 1e-250)
        store(rows[0], j, of_a)
        store(rows[1], j, of_b)


@helper
def _compute_rows(state: State, a: int, b: int, rows: tuple[Array, Array]) -> None:
    kind = state.kind
    if kind == DISTANCE:
        _entries(i64(DISTANCE), state, a, b, rows)
    elif kind == MAXPRO:
        _entries(i64(MAXPRO), state, a, b, rows)
    elif kind == WRAP_AROUND:
        _entries(i64(WRAP_AROUND), state, a, b, rows)
    else:
        _entries(i64(CENTERED), state, a, b, rows)
    for j in range(state.size, len(rows[0])):
        rows[0][j] = rows[1][j] = _nothing(kind)
    rows[0][a] = rows[1][b] = _nothing(kind)


@inline
def _rows(state: State, a: int, b: int) -> tuple[Array, Array]:
    if len(state.pairs) == state.size:
        return state.pairs[a], state.pairs[b]
    rows = state.pairs[0], state.pairs[1]
    _compute_rows(state, a, b, rows)
    return rows


@inline
def _swapped(
    kind: int, xa: float, xb: float, others: float, a: float, b: float
) -> tuple[float, float]:
    """Entries of the rows of a and b, once they have swapped xa and xb."""
    if kind == DISTANCE:
        change = (xb - xa) * (xa + xb) - (2.0 * (xb - xa)) * others
        return a + change, b - change
    old, new = _term(kind, xa, others), _term(kind, xb, others)
    if kind == MAXPRO:
        old, new = new, old
    inverse = 1.0 / (old * new)
    return a * (new * new * inverse), b * (old * old * inverse)


@inline
def _cost(kind: int, entries: float, reach: float) -> float:
    if kind != DISTANCE:
        return entries
    overlap = max(reach - entries, 0.0)
    return (overlap * overlap) * (overlap * overlap)


@inline
def _pairs_change(
    kind: int, state: State, costs: Costs, f: int, a: int, b: int, rows: tuple[Array, Array]
) -> tuple[float, float]:
    """In the whole, and in the slices. It is inlined once for each kind."""
    column, xa, xb, reach = state.x[f], state.x[f, a], state.x[f, b], costs.whole.reach
    whole = slices = repeat(0.0)
    for j in range(0, state.size, WIDTH):
        old_a, old_b = load(rows[0], j), load(rows[1], j)
        new_a, new_b = _swapped(kind, xa, xb, load(column, j), old_a, old_b)
        before = _cost(kind, old_a, reach) + _cost(kind, old_b, reach)
        whole = whole + ((_cost(kind, new_a, reach) + _cost(kind, new_b, reach)) - before)
    for side in range(2 if costs.slices.weight else 0):
        stop, reach = (
            (split(b if side else a, state.slice_runs)[0] + 1) * state.slice_runs,
            costs.slices.reach,
        )
        own, other = (xb, xa) if side else (xa, xb)
        for j in range(stop - state.slice_runs, stop, WIDTH):
            old = load(rows[side], j)
            new = _swapped(kind, own, other, load(column, j), old, old)[0]
            slices = slices + _within(
                j, stop, _cost(kind, new, reach) - _cost(kind, old, reach), 0.0
            )
    return total(whole), total(slices)


@inline
def change(state: State, costs: Costs, f: int, a: int, b: int) -> float:
    """What a swap would add to the cost. For a discrepancy, that is to n²/2 times the metric."""
    kind, rows = state.kind, _rows(state, a, b)
    own = rows[0][b]
    rows[0][b] = rows[1][a] = _nothing(kind)
    if kind == DISTANCE:
        whole, slices = _pairs_change(i64(DISTANCE), state, costs, f, a, b, rows)
    elif kind == MAXPRO:
        whole, slices = _pairs_change(i64(MAXPRO), state, costs, f, a, b, rows)
    elif kind == WRAP_AROUND:
        whole, slices = _pairs_change(i64(WRAP_AROUND), state, costs, f, a, b, rows)
    else:
        whole, slices = _pairs_change(i64(CENTERED), state, costs, f, a, b, rows)
        old, new, s = _single_terms(state.x[f, a]), _single_terms(state.x[f, b]), state.singles
        first = (new[0] - old[0]) * (s[0, a] / old[0] - s[0, b] / new[0])
        second = (new[1] - old[1]) * (s[1, a] / old[1] - s[1, b] / new[1])
        whole += 0.5 * second - state.size * first
        slices += 0.5 * second - state.slice_runs * first
    rows[0][b] = rows[1][a] = own
    return costs.whole.weight * whole + costs.slices.weight * slices


@helper
def record(state: State, f: int, a: int, b: int) -> None:
    """Bring the tables up to date with a swap that is about to be made."""
    kind, column, xa, xb = state.kind, state.x[f], state.x[f, a], state.x[f, b]
    if kind == CENTERED:
        old, new = _single_terms(xa), _single_terms(xb)
        for k in range(2):
            state.singles[k, a] *= new[k] / old[k]
            state.singles[k, b] *= old[k] / new[k]
    if len(state.pairs) != state.size:
        return
    row_a, row_b, own = state.pairs[a], state.pairs[b], state.pairs[a, b]
    for j in range(0, state.size, WIDTH):
        new_a, new_b = _swapped(kind, xa, xb, load(column, j), load(row_a, j), load(row_b, j))
        store(row_a, j, new_a)
        store(row_b, j, new_b)
    row_a[b] = row_b[a] = own
    for j in range(u64(state.size)):
        state.pairs[j, u64(a)], state.pairs[j, u64(b)] = row_a[j], row_b[j]


@inline
def over(kind: int, row: Array, start: int, stop: int) -> float:
    """The least of these entries, for the distance, or else their sum."""
    found = repeat(_nothing(kind))
    for j in range(start, stop, WIDTH):
        entries = _within(j, stop, load(row, j), _nothing(kind))
        found = min(found, entries) if kind == DISTANCE else found + entries
    return least(found) if kind == DISTANCE else total(found)


@kernel
def survey(state: State, start: int, stop: int, out: Array) -> None:
    """Compute the tables afresh for these points, which clears their rounding errors.

    out[0] and out[1] get each one's least or summed entry: in the whole, and in its slice.
    """
    for a in range(start, stop):
        row = state.pairs[a if len(state.pairs) == state.size else 0]
        _compute_rows(state, a, a, (row, row))
        if a >= state.runs and state.kind >= MAXPRO:  # a close pair of old points is past helping
            for j in range(state.runs, state.size):
                row[j] = _nothing(state.kind)
        first = split(a, state.slice_runs)[0] * state.slice_runs
        out[0, a] = over(state.kind, row, 0, state.size)
        out[1, a] = over(state.kind, row, first, min(first + state.slice_runs, state.size))
        state.singles[0, a] = state.singles[1, a] = 1.0
        for f in range(len(state.x)):
            terms = _single_terms(state.x[f, a])
            state.singles[0, a] *= terms[0]
            state.singles[1, a] *= terms[1]
