"""What swapping two runs' values of one factor does to a metric over pairs, in O(runs).

A swap leaves the pair's own term as it was. For the distance, the cost of a pair is
(1 − distance² / reach)⁴ within the reach. For the others it is a product of one term per factor.
"""

from qsudoku_kernels.counting.pairs import CENTERED, DISTANCE, GAP_SCALE, MAXPRO, WRAP_AROUND
from qsudoku_kernels.search.state import Costs, Pairs
from qsudoku_kernels.toolkit.instructions import split
from qsudoku_kernels.toolkit.jit import Array, helper, inline, kernel, u64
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
def _is_text(state: Pairs, f: int) -> bool:
    return len(state.mixed) > 0 and bool(state.gaps.caps[u64(f)] <= 1.0)


@inline
def _term(state: Pairs, f: int, x: float, others: float) -> float:
    """One factor's term for each pair. For MaxPro it is the reciprocal."""
    kind, gap = len(state.kind), abs(others - x)
    if len(state.mixed):
        gap = min(gap, state.gaps.caps[u64(f)])
        if kind == MAXPRO:
            tied: float = gap * state.gaps.slopes[u64(f)] + state.gaps.floors[u64(f)]
            return tied * tied + _TINY
        if kind != DISTANCE and _is_text(state, f):
            return (1.25 if kind == CENTERED else 1.5) - 0.25 * gap
    if kind == CENTERED:
        return (1.0 + 0.5 * abs(x - 0.5)) + 0.5 * (abs(others - 0.5) - gap)
    if kind == WRAP_AROUND:
        return 1.5 - gap * (1.0 - gap)
    return gap * gap * GAP_SCALE**2 + _TINY if kind == MAXPRO else gap * gap


@inline
def _single_terms(state: Pairs, f: int, a: int) -> tuple[float, float]:
    if _is_text(state, f):
        return 1.0 + 0.25 * state.gaps.floors[f], 1.25
    gap = abs(state.x[f, a] - 0.5)
    return 1.0 + 0.5 * gap * (1.0 - gap), 1.0 + gap


@helper
def _compute_rows(state: Pairs, a: int, b: int, rows: tuple[Array, Array]) -> None:
    """Two rows at once, since they read the same coordinates."""
    kind = len(state.kind)
    for j in range(0, state.size, WIDTH):
        of_a = of_b = repeat(0.0 if kind == DISTANCE else 1.0)
        for f in range(len(state.x)):
            column = state.x[u64(f)]
            others = load(column, j)
            one = _term(state, f, column[u64(a)], others)
            other = _term(state, f, column[u64(b)], others)
            if kind == DISTANCE:
                of_a, of_b = of_a + one, of_b + other
            else:
                of_a, of_b = of_a * one, of_b * other
        if kind == MAXPRO:
            of_a, of_b = 1.0 / max(of_a, 1e-250), 1.0 / max(of_b, 1e-250)
        store(rows[0], j, of_a)
        store(rows[1], j, of_b)
    j = state.size
    while j < len(rows[0]):
        rows[0][j] = rows[1][j] = _nothing(kind)
        j += 1
    rows[0][a] = rows[1][b] = _nothing(kind)


@inline
def _swapped(
    state: Pairs, f: int, xa: float, xb: float, others: float, a: float, b: float
) -> tuple[float, float]:
    """Entries of the rows of a and b, once they have swapped xa and xb."""
    kind = len(state.kind)
    if kind == DISTANCE and not len(state.mixed):
        change = (xb - xa) * (xa + xb) - (2.0 * (xb - xa)) * others
        return a + change, b - change
    old, new = _term(state, f, xa, others), _term(state, f, xb, others)
    if kind == DISTANCE:
        return a + (new - old), b - (new - old)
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


@helper
def change(state: Pairs, costs: Costs, f: int, a: int, b: int) -> float:
    """What a swap would add to the cost. For a discrepancy, that is to n²/2 times the metric."""
    kind, held = len(state.kind), len(state.entries) == state.size
    rows = state.entries[a if held else 0], state.entries[b if held else 1]
    if not held:
        _compute_rows(state, a, b, rows)
    column, kept, reach = state.x[f], rows[0][b], costs.whole.reach
    xa, xb = column[a], column[b]
    rows[0][b] = rows[1][a] = _nothing(kind)
    in_whole = in_slices = repeat(0.0)
    for j in range(0, state.size, WIDTH):
        old_a, old_b = load(rows[0], j), load(rows[1], j)
        new_a, new_b = _swapped(state, f, xa, xb, load(column, j), old_a, old_b)
        before = _cost(kind, old_a, reach) + _cost(kind, old_b, reach)
        in_whole = in_whole + ((_cost(kind, new_a, reach) + _cost(kind, new_b, reach)) - before)
    reach = costs.slices.reach
    for side in range(2 if costs.slices.weight else 0):
        stop = (split(b if side else a, state.slice_runs)[0] + 1) * state.slice_runs
        own, other = (xb, xa) if side else (xa, xb)
        for j in range(stop - state.slice_runs, stop, WIDTH):
            old = load(rows[side], j)
            new = _swapped(state, f, own, other, load(column, j), old, old)[0]
            added = _cost(kind, new, reach) - _cost(kind, old, reach)
            in_slices = in_slices + _within(j, stop, added, 0.0)
    rows[0][b] = rows[1][a] = kept
    whole, slices = total(in_whole), total(in_slices)
    if kind == CENTERED:
        of_a, of_b, s = _single_terms(state, f, a), _single_terms(state, f, b), state.singles
        first = (of_b[0] - of_a[0]) * (s[0, a] / of_a[0] - s[0, b] / of_b[0])
        second = (of_b[1] - of_a[1]) * (s[1, a] / of_a[1] - s[1, b] / of_b[1])
        whole += 0.5 * second - state.size * first
        slices += 0.5 * second - state.slice_runs * first
    return costs.whole.weight * whole + costs.slices.weight * slices


@helper
def swap(state: Pairs, f: int, a: int, b: int) -> None:
    """Make a swap, and bring the tables up to date with it."""
    column = state.x[f]
    xa, xb = column[a], column[b]
    if len(state.kind) == CENTERED:
        old, new = _single_terms(state, f, a), _single_terms(state, f, b)
        for k in range(2):
            state.singles[k, a] *= new[k] / old[k]
            state.singles[k, b] *= old[k] / new[k]
    if len(state.entries) == state.size:
        row_a, row_b = state.entries[a], state.entries[b]
        kept = row_a[b]
        for j in range(0, state.size, WIDTH):
            both = _swapped(state, f, xa, xb, load(column, j), load(row_a, j), load(row_b, j))
            store(row_a, j, both[0])
            store(row_b, j, both[1])
        row_a[b] = row_b[a] = kept
        for j in range(u64(state.size)):
            state.entries[j, u64(a)], state.entries[j, u64(b)] = row_a[j], row_b[j]
    column[a], column[b] = xb, xa


@inline
def over(state: Pairs, row: Array, start: int, stop: int) -> float:
    """The least of these entries, for the distance, or else their sum."""
    kind = len(state.kind)
    found = repeat(_nothing(kind))
    for j in range(start, stop, WIDTH):
        entries = _within(j, stop, load(row, j), _nothing(kind))
        found = min(found, entries) if kind == DISTANCE else found + entries
    return least(found) if kind == DISTANCE else total(found)


@kernel
def survey(state: Pairs, start: int, stop: int, out: Array) -> None:
    """Compute the tables afresh for these points, which clears their rounding errors.

    out[0] and out[1] get each one's least or summed entry: in the whole, and in its slice.
    """
    kind = len(state.kind)
    for a in range(start, stop):
        row = state.entries[a if len(state.entries) == state.size else 0]
        _compute_rows(state, a, a, (row, row))
        if a >= state.runs and kind >= MAXPRO:  # a close pair of old points is past helping
            for j in range(u64(state.runs), u64(state.size)):
                row[j] = _nothing(kind)
        for side in range(2):
            first = split(a, state.slice_runs)[0] * state.slice_runs * side
            last = first + state.slice_runs
            out[side, a] = over(
                state, row, first, last if side and last < state.size else state.size
            )
        if kind == CENTERED:
            state.singles[0, a] = state.singles[1, a] = 1.0
            for f in range(len(state.x)):
                terms = _single_terms(state, f, a)
                state.singles[0, a] *= terms[0]
                state.singles[1, a] *= terms[1]
