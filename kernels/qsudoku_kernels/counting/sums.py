"""Evaluating a compiled function over points, and summing its values accurately."""

import functools
from collections.abc import Callable
from typing import Any

import numba

from qsudoku_kernels.toolkit.jit import Array, kernel, u64


@functools.lru_cache(maxsize=32)
def over_points(function: Any, factors: int) -> Callable[[Array, Array, Array], None]:
    """A kernel that applies a jitted function of one point to each column of (factors, points).

    It is compiled for each function, so that its loops can be inlined and unrolled, and is never on
    disk. The function must be compiled already, or it would inherit the lack of reference counting.
    """

    def apply(columns: Array, point: Array, out: Array) -> None:
        for i in range(u64(len(out))):
            for j in range(factors):
                point[j] = columns[j, i]
            out[i] = function(point)

    compiled: Callable[[Array, Array, Array], None] = numba.njit(nogil=True, _nrt=False)(apply)
    return compiled


@kernel
def sum_groups(values: Array, size: int, out: Array) -> None:
    """Row g of `out` is the sum of values g·size …, and its rounding error (Knuth's two-sum)."""
    for g in range(len(out)):
        own = values[g * size : (g + 1) * size]
        total = error = 0.0
        for i in range(u64(len(own))):
            new = total + own[i]
            part = new - total
            error += (total - (new - part)) + (own[i] - part)
            total = new
        out[g, 0], out[g, 1] = total, error
