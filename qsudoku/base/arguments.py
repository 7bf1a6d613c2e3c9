"""Checks on arguments, in one pattern: the argument, what it must be, and what it was."""

import math
import numbers
import os
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsudoku.base.errors import RequestError

Array = NDArray[Any]
PathLike = str | os.PathLike[str]


def must_be(name: str, what: str, value: object) -> RequestError:
    """The error for a bad argument."""
    shown = value.item() if isinstance(value, np.generic) else value
    return RequestError(f"{name} must be {what}, not {reprlib.repr(shown)}")


def whole(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """`value` as an int within the limits. A float such as 1e9 passes if it is whole."""
    number = None
    if isinstance(value, numbers.Integral):
        number = None if isinstance(value, bool) else int(value)
    elif isinstance(value, numbers.Real) and math.isfinite(value) and value % 1 == 0:
        number = int(float(value))
    if number is None or number < least or (most is not None and number > most):
        limits = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise must_be(name, f"a whole number {limits}", value)
    return number


def finite(name: str, value: Any) -> float:
    """`value` as a float, with room left for arithmetic."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not -1e300 <= value <= 1e300:
        raise must_be(name, "a finite number within ±1e300", value)
    return float(value)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """`value`, if it is among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise must_be(name, "one of " + ", ".join(map(repr, choices)), value)
    return value


def flag(name: str, value: object) -> bool:
    """`value`, if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise must_be(name, "True or False", value)
    return bool(value)


def positions(index: Any, length: int, what: str) -> Array:
    """A NumPy-style index along one axis, as int64 positions from 0."""
    if isinstance(index, slice):
        return np.arange(*index.indices(length))
    found = np.asarray(index)
    if found.dtype == np.bool_ and found.shape == (length,):
        return np.flatnonzero(found)
    if found.size == 0:
        return found.astype(np.int64)
    if found.dtype.kind not in "iu":
        raise IndexError(
            f"a {what} index must be an integer, a slice, an array of integers or a mask of "
            f"length {length:,}, not {reprlib.repr(index)}"
        )
    low, high = int(found.min()), int(found.max())
    if low < -length or high >= length:
        bad = high if high >= length else low
        raise IndexError(f"{what} {bad:,} is out of range: there are {length:,}, counted from 0")
    found = found.astype(np.int64, copy=False)
    return np.where(found < 0, found + length, found) if low < 0 else found
