"""The logarithm and the exponential of lanes, to a few units in the last place, on any CPU.

The pinned values of shares and correlated factors depend on their every bit.
"""

import math

import numpy as np

from qsudoku_kernels.toolkit.jit import Array, inline, u64
from qsudoku_kernels.toolkit.lanes import TWO_TO_52, bits_as_float, float_as_bits

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52
_ONE, _ROOT_HALF = u64(0x3FF0_0000_0000_0000), u64(0x3FE6_A09E_667F_3BCD)
_FRACTION = u64(2**52 - 1)

_ATANH = np.array([2 / k for k in range(19, 0, -2)])
_EXP = np.array([1 / math.factorial(k) for k in range(13, -1, -1)])


@inline
def polynomial(terms: Array, x: float) -> float:
    """An even number of terms, highest first. It has two strands, as each step waits a while."""
    square = x * x
    odd, even = terms[0] * square + terms[2], terms[1] * square + terms[3]
    for k in range(4, len(terms), 2):
        odd, even = odd * square + terms[k], even * square + terms[k + 1]
    return odd * x + even  # type: ignore[no-any-return]


@inline
def log(x: float) -> float:
    """For a normal x = 2**e·m > 0, with m near 1. Then log m = 2·atanh((m − 1) / (m + 1))."""
    bits = float_as_bits(x) + (_ONE - _ROOT_HALF)
    e = bits_as_float((bits >> u64(52)) | TWO_TO_52) - (2.0**52 + 1023)
    m = bits_as_float((bits & _FRACTION) + _ROOT_HALF)
    t = (m - 1.0) / (m + 1.0)
    return e * _LN2_HIGH + (t * polynomial(_ATANH, t * t) + e * _LN2_LOW)


@inline
def exp(x: float) -> float:
    """Arguments are held within ±708, where the result is a normal number."""
    x = min(max(x, -708.0), 708.0)
    shifted = x * (1 / 0.6931471805599453) + _ROUNDER
    whole = shifted - _ROUNDER
    power = bits_as_float((float_as_bits(shifted) << u64(52)) + _ONE)
    return polynomial(_EXP, (x - whole * _LN2_HIGH) - whole * _LN2_LOW) * power
