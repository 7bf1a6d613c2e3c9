"""Evaluating a compiled function over points, and summing its values accurately."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba import literal_unroll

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


@functools.lru_cache(maxsize=32)
def outputs_over_points(
    function: Any, factors: int, result: Any
) -> Callable[[Array, Array, Array], None]:
    """The same for a function that returns a tuple or an array, into (outputs, points)."""

    @numba.njit(nogil=True)
    def put_tuple(result, out, i):  # type: ignore[no-untyped-def]
        k = 0
        for value in literal_unroll(result):
            out[k, i] = value
            k += 1  # noqa: SIM113  (Numba unrolls only a plain loop)

    @numba.njit(nogil=True)
    def put_array(result, out, i):  # type: ignore[no-untyped-def]
        if len(result) != len(out):
            raise ValueError("its number of outputs changed")
        for k in range(len(out)):
            out[k, i] = result[k]

    put = put_array if isinstance(result, numba.types.Array) else put_tuple

    def apply(columns: Array, point: Array, out: Array) -> None:
        for i in range(out.shape[1]):
            for j in range(factors):
                point[j] = columns[j, i]
            put(function(point), out, i)

    compiled: Callable[[Array, Array, Array], None] = numba.njit(nogil=True)(apply)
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
