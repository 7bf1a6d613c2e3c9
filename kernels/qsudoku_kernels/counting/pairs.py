"""Sums and minima over all pairs of points, for the metrics."""

from typing import NamedTuple

import numpy as np

from qsudoku_kernels.toolkit.instructions import view, wide_vectors
from qsudoku_kernels.toolkit.jit import Array, helper, kernel, u64

CENTERED, WRAP_AROUND, MAXPRO, DISTANCE = range(4)

#: The geometric mean of a gap is about 1/4.5, so products of scaled gaps stay near 1.
GAP_SCALE = 4.5

#: A small number, as the length of a tuple. That makes it part of a kernel's type, so a request
#: compiles only the branches that it takes.
Switch = tuple[None, ...]


def switch(number: int) -> Switch:
    """The inverse of `len`."""
    return (None,) * number


class Gaps(NamedTuple):
    """How the gap between two values counts, in each factor.

    Labels are whole numbers, and their gap is cut off at a cap of 1 or less. Other caps are
    infinite. For MaxPro, a gap counts as gap·slope + floor. In a discrepancy, labels count as the
    two levels ¼ and ¾ do, and the floor is the chance that two are equal.
    """

    caps: Array
    slopes: Array
    floors: Array


@helper
def _fold_factor(metric: Switch, x: float, others: Array, terms: Array) -> None:
    """Fold one factor into the term of each pair (x, other)."""
    wide_vectors()
    kind, count = len(metric), u64(len(terms))
    if kind == CENTERED:
        base = 1.0 + 0.5 * abs(x - 0.5)
        for i in range(count):
            terms[i] *= base + 0.5 * (abs(others[i] - 0.5) - abs(x - others[i]))
    elif kind == WRAP_AROUND:
        for i in range(count):
            gap = abs(x - others[i])
            terms[i] *= 1.5 - gap * (1.0 - gap)
    elif kind == MAXPRO:
        for i in range(count):
            terms[i] *= GAP_SCALE * abs(x - others[i])
    else:
        for i in range(count):
            terms[i] += (x - others[i]) * (x - others[i])


@helper
def _fold_discrete(
    metric: Switch, gaps: Gaps, f: int, x: float, others: Array, terms: Array
) -> None:
    """The same for a factor of labels; or, for MaxPro, for any with ties."""
    wide_vectors()
    kind, cap, slope, floor = len(metric), gaps.caps[f], gaps.slopes[f], gaps.floors[f]
    for i in range(u64(len(terms))):
        gap = abs(x - others[i])
        gap = gap if gap < cap else cap
        if kind == DISTANCE:
            terms[i] += gap * gap
        elif kind == MAXPRO:
            terms[i] *= gap * slope + floor
        else:
            terms[i] *= (1.25 if kind == CENTERED else 1.5) - 0.25 * gap


@helper
def _collapse(metric: Switch, terms: Array) -> float:
    """The sum of the terms, or their minimum, by halving: accurate, and it vectorises."""
    wide_vectors()
    kind, count = len(metric), u64(len(terms))
    if kind == MAXPRO:
        for i in range(count):
            terms[i] = 1.0 / (terms[i] * terms[i])
    while count > u64(1):
        half = count >> u64(1)
        count -= half
        upper = view(terms, count, half)
        if kind == DISTANCE:
            for i in range(half):
                terms[i] = upper[i] if upper[i] < terms[i] else terms[i]
        else:
            for i in range(half):
                terms[i] += upper[i]
    return terms[0]  # type: ignore[no-any-return]


@kernel
def over_pairs(
    metric: Switch,
    gaps: Gaps | None,
    columns: Array,
    size: int,
    start: int,
    stop: int,
    buffer: Array,
    out: Array,
) -> None:
    """out[i] combines point i with each later point of its set, for start <= i < stop.

    `columns` is (factors, points), and each `size` consecutive points are one set. There are
    `gaps` only where a factor is discrete.
    """
    kind = len(metric)
    for i in range(start, stop):
        end = (i // size + 1) * size
        result = np.inf if kind == DISTANCE else 0.0
        for first in range(i + 1, end, len(buffer)):
            terms = view(buffer, 0, end - first)
            for k in range(u64(len(terms))):
                terms[k] = 0.0 if kind == DISTANCE else 1.0
            for j in range(len(columns)):
                others = view(columns[j], first, len(terms))
                if gaps is not None:  # noqa: SIM102 (Numba drops a branch on None alone)
                    if kind == MAXPRO or gaps.caps[j] <= 1.0:
                        _fold_discrete(metric, gaps, j, columns[j, i], others, terms)
                        continue
                _fold_factor(metric, columns[j, i], others, terms)
            part = _collapse(metric, terms)
            if kind != DISTANCE:
                result += part
            elif part < result:
                result = part
        out[i] = result


@kernel
def add_moments(columns: Array, size: int, out: Array) -> None:
    """out[set] += the cross-products of (x − ½, 1) over each set, in the lower triangle."""
    factors = len(columns)
    for g in range(len(out)):
        for j in range(factors):
            x = columns[j][g * size : (g + 1) * size]
            for k in range(j + 1):
                y = columns[k][g * size :]
                total = 0.0
                for i in range(u64(len(x))):
                    total += (x[i] - 0.5) * (y[i] - 0.5)
                out[g, j, k] += total
            total = 0.0
            for i in range(u64(len(x))):
                total += x[i] - 0.5
            out[g, factors, j] += total
