"""From binary digits to points, for the methods whose values do not depend on the size."""

from qsudoku_kernels.points.target import Units
from qsudoku_kernels.toolkit.jit import Array, i64, inline, u64
from qsudoku_kernels.toolkit.lanes import TWO_TO_52, WIDTH, bits_as_float, store, store_past_cache

#: The digits of a point in float64. Here `Units.bits` counts the leading ones that are kept.
DIGITS = 50

#: More values than this would only push each other out of the cache, so they go straight to memory.
CACHED_VALUES = 3 * 2**20


@inline
def point(digits: int, units: Units) -> float:
    """(digits + ½)·step + origin, where the sum is exact."""
    return (bits_as_float(digits | TWO_TO_52) - (2.0**52 - 0.5)) * units.step + units.origin


@inline
def lead_in(out: Array) -> int:
    """The length of a first step, after which no store straddles cache lines."""
    return WIDTH - i64(out.ctypes.data // u64(out.itemsize)) % WIDTH


@inline
def put(out: Array, start: int, points: float, far: bool) -> None:
    """Store a vector. With `far` it must be aligned, and a `fence` must follow the last."""
    if far and start + WIDTH <= len(out):
        store_past_cache(out, start, points)
    else:
        store(out, start, points)
