"""What every point kernel is told: which rows to make, and where and in what units to put them."""

from typing import NamedTuple

from qsudoku_kernels.toolkit.instructions import view
from qsudoku_kernels.toolkit.jit import Array, inline, u64


class Rows(NamedTuple):
    """`count` runs from `start`, running on into the following replicates."""

    replicate: int
    start: int
    count: int  # type: ignore[assignment]


class Target(NamedTuple):
    """Flat, column-major memory, where factor j starts at j·stride; and each factor's `Units`."""

    values: Array
    stride: int
    bits: int
    steps: Array
    origins: Array


class Units(NamedTuple):
    """A point is (rank·2**bits + j + ½)·step + origin, for `bits` random bits j of jitter.

    Callers choose `bits` so that the sum is exact in a float64, and so that no rounding of the one
    multiplication can leave the stratum.
    """

    bits: int
    step: float
    origin: float


@inline
def column_of(target: Target, j: int, first: int, count: int) -> tuple[Units, Array]:
    """The units of factor j, and its memory for `count` rows from `first`."""
    units = Units(u64(target.bits), target.steps[j], target.origins[j])
    return units, view(target.values, j * target.stride + first, count)
