"""From binary digits to points, for the methods whose values do not depend on the size."""

from qsudoku_kernels.points.target import Units
from qsudoku_kernels.toolkit.jit import inline
from qsudoku_kernels.toolkit.lanes import TWO_TO_52, bits_as_float

#: The digits of a point in float64. Here `Units.bits` counts the leading ones that are kept.
DIGITS = 50


@inline
def point(digits: int, units: Units) -> float:
    """(digits + ½)·step + origin, where the sum is exact."""
    return (bits_as_float(digits | TWO_TO_52) - (2.0**52 - 0.5)) * units.step + units.origin
