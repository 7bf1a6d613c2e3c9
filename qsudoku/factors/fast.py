"""The wrappers around the kernels for quantiles, and around SciPy's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku_kernels.toolkit.lanes import WIDTH
from qsudoku_kernels.units import normal, quantiles


def apply_law(column: Array, law: quantiles.Law) -> None:
    """Take a contiguous column from the unit interval to a law's quantiles, in place."""
    values, tails = np.empty((2, quantiles.BLOCK + 2 * WIDTH))
    quantiles.to_quantiles(
        column, law, quantiles.Work(values, tails, np.empty(len(tails), np.uint32))
    )


def probabilities(scores: Array) -> Array:
    """Φ of each score."""
    padded = np.concatenate([scores, np.zeros(WIDTH)])
    normal.to_probabilities(padded, len(scores))
    return padded[: len(scores)]


def or_nan(function: Callable[[Array], Array], points: Array) -> Array:
    """One of SciPy's functions, with NaN where its search fails. That fails no other point."""
    try:
        return function(points)
    except (ArithmeticError, RuntimeError, ValueError):
        if points.size == 1:
            return np.full(points.shape, np.nan)
        halves = [or_nan(function, half) for half in np.array_split(points.ravel(), 2)]
        return np.concatenate(halves).reshape(points.shape)


def inward(low: float, high: float, dtype: np.dtype[Any]) -> tuple[float, float]:
    """Bounds moved inward to values of this type, so that rounding to it stays within them."""
    with np.errstate(over="ignore"):
        near_low, near_high = dtype.type(low), dtype.type(high)
    return (
        float(near_low if float(near_low) >= low else np.nextafter(near_low, np.inf)),
        float(near_high if float(near_high) <= high else np.nextafter(near_high, -np.inf)),
    )
