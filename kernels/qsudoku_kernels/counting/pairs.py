"""Sums and minima over all pairs of points, for the metrics."""

import numpy as np

from qsudoku_kernels.toolkit.instructions import wide_vectors
from qsudoku_kernels.toolkit.jit import Array, helper, kernel, u64

CENTERED, WRAP_AROUND, MAXPRO, DISTANCE = range(4)

#: The geometric mean of a gap is about 1/4.5, so products of scaled gaps stay near 1.
GAP_SCALE = 4.5


@helper
def _fold_factor(kind: int, x: float, others: Array, terms: Array) -> None:
    """Fold one factor into the term of each pair (x, other)."""
    wide_vectors()
    count = u64(len(terms))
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
def _collapse(kind: int, terms: Array) -> float:
    """The sum of the terms, or their minimum, by halving: accurate, and it vectorises."""
    wide_vectors()
    count = u64(len(terms))
    if kind == MAXPRO:
        for i in range(count):
            terms[i] = 1.0 / (terms[i] * terms[i])
    while count > u64(1):
        half = count >> u64(1)
        count -= half
        upper = terms[count:]
        if kind == DISTANCE:
            for i in range(half):
                terms[i] = min(terms[i], upper[i])
        else:
            for i in range(half):
                terms[i] += upper[i]
    return terms[0]  # type: ignore[no-any-return]


@kernel
def over_pairs(
    kind: int, columns: Array, size: int, start: int, stop: int, buffer: Array, out: Array
) -> None:
    """out[i] combines point i with each later point of its set, for start <= i < stop.

    `columns` is (factors, points), and each `size` consecutive points are one set.
    """
    for i in range(start, stop):
        end = (i // size + 1) * size
        result = np.inf if kind == DISTANCE else 0.0
        for first in range(i + 1, end, len(buffer)):
            terms = buffer[: end - first]
            terms[:] = 0.0 if kind == DISTANCE else 1.0
            for j in range(len(columns)):
                _fold_factor(kind, columns[j, i], columns[j][first:], terms)
            part = _collapse(kind, terms)
            result = min(result, part) if kind == DISTANCE else result + part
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
