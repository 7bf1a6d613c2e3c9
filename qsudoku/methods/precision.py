"""How finely a design's points are placed, in each type of float."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from qsudoku.base.arguments import must_be
from qsudoku.base.errors import RequestError
from qsudoku_kernels.points.digits import DIGITS

_DOUBLE, _SINGLE = np.dtype(np.float64), np.dtype(np.float32)

# With N <= 2**L runs and B bits of jitter, u stays 2**-(B + 1) from the ends of its stratum. That
# exceeds the rounding of x, and of x·N in the same type, as long as L + B is at most this.
_STRATIFIED_DIGITS = {_DOUBLE: 50, _SINGLE: 22}

#: The centres of 2**this equal intervals are exact, and times a power of two they stay so.
BINARY_DIGITS = {_DOUBLE: DIGITS, _SINGLE: 23}


class Precision(NamedTuple):
    """Each value is the centre of one of `cells` equal intervals. The sampler is given `bits`."""

    bits: int
    cells: int
    #: What the summary should say of it.
    remarks: tuple[str, ...] = ()


def float_type(dtype: DTypeLike) -> np.dtype[Any]:
    """The argument, if it is float64 or float32."""
    try:
        if (checked := np.dtype(dtype)) in _STRATIFIED_DIGITS:
            return checked
    except (TypeError, ValueError):
        pass
    raise must_be("dtype", "float64 or float32", dtype)


def within_strata(runs: int, strata: int, dtype: np.dtype[Any], jitter: bool) -> Precision:
    """As many bits of jitter as keep each point in its stratum, up to 32."""
    spare_bits = _STRATIFIED_DIGITS[dtype] - (runs - 1).bit_length()
    if spare_bits < 0:
        raise RequestError(
            f"{dtype} can keep each point in its stratum up to {2 ** _STRATIFIED_DIGITS[dtype]:,} "
            f'runs, and this design has {runs:,}. Use float64, method="sobol", or replicates of a '
            "smaller design"
        )
    bits = min(32, spare_bits) if jitter else 0
    return Precision(bits, strata << bits)
