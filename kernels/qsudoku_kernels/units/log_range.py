"""From the unit interval to a range on a log scale, with the same result on every CPU."""

import math

import numpy as np

from qsudoku_kernels.toolkit.instructions import wide_vectors
from qsudoku_kernels.toolkit.jit import Array, i64, kernel, u64
from qsudoku_kernels.toolkit.lanes import bits_as_float

# The Taylor series of 2**x, highest power first. It is exact to rounding for |x| <= ½.
_LN2 = 0.6931471805599453
_SERIES = np.array([math.prod([_LN2] * k) / math.factorial(k) for k in range(13, -1, -1)])


@kernel
def to_log_range(values: Array, origin: float, width: float, low: float, high: float) -> None:
    """2**(origin + width·x), within [low, high]. The system's exp2 differs between machines."""
    wide_vectors()
    for i in range(u64(len(values))):
        exponent = origin + width * np.float64(values[i])
        whole = np.floor(exponent + 0.5)
        power = 0.0
        for k in range(14):
            power = power * (exponent - whole) + _SERIES[k]
        power *= bits_as_float(u64(i64(whole) + 1023) << u64(52))
        values[i] = min(max(power, low), high)


@kernel
def to_log_integers(values: Array, width: float, low: float, high: float) -> None:
    """floor(low · 2**(width·x)), at most `high`.

    It finds the excess over `low`, so that a narrow range far from zero keeps its digits.
    """
    wide_vectors()
    for i in range(u64(len(values))):
        exponent = width * values[i]
        whole = np.floor(exponent + 0.5)
        excess = 0.0
        for k in range(13):
            excess = (excess + _SERIES[k]) * (exponent - whole)
        power = bits_as_float(u64(i64(whole) + 1023) << u64(52))
        values[i] = min(low + np.floor(low * (excess * power + (power - 1.0))), high)
