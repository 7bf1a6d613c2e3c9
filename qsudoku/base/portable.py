"""Arithmetic that decides a search, and so must give the same bits on every machine."""

import math
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array


def log2(x: Any) -> Array:
    """To six digits. The system's logarithm differs between machines."""
    fraction, exponent = np.frexp(x)
    t = (2 * fraction - 1) / (2 * fraction + 1)
    s = t * t
    series = t * (1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s / 9))))
    return np.asarray(exponent - 1 + 2.8853900817779268 * series)


def mean(values: Array) -> float:
    """The order of NumPy's own sums is not promised."""
    return math.fsum(values.ravel().tolist()) / values.size
