"""Factors that take any real value between two bounds."""

import decimal
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array, finite
from qsudoku.base.errors import RequestError
from qsudoku.factors.fast import inward
from qsudoku.factors.scale import Place, Scale
from qsudoku_kernels.units.log_range import to_log_range


@dataclass(frozen=True)
class _Interval(Scale):
    low: float
    high: float

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            object.__setattr__(self, name, finite(f"the {name} bound", getattr(self, name)))
        if self.low >= self.high:
            raise RequestError(
                f"the bounds {self.low:g} and {self.high:g} are reversed or equal. "
                "The low bound must come first, and be below the high one. For a constant, give "
                "one number"
            )

    def _within(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        """The bounds, moved inward to values of this dtype, so that rounding stays inside."""
        low, high = self.low, self.high
        if dtype == np.float32 and max(-low, high) <= float(np.finfo(dtype).max):
            low, high = inward(low, high, dtype)
        elif dtype == np.float32:
            high = low
        if high - low < 1e-280:
            raise RequestError(
                f"{dtype} cannot resolve the range {self}. Rescale it, or use float64"
            )
        return low, high

    def rounded(self, values: Array, dtype: np.dtype[Any]) -> Array:
        return np.clip(values, *self._within(dtype)).astype(dtype, copy=False)


class Range(_Interval):
    """Real values from `low` to `high`. In `factors`, the tuple `(low, high)` means the same."""

    kind = "range"

    def affine(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        low, high = self._within(dtype)
        return low, high - low

    def finish(self, column: Array, place: Place) -> None:
        """The kernel has done it all."""

    def from_unit(self, x: Array) -> Array:
        return np.minimum(self.low + (self.high - self.low) * x, self.high)

    def to_unit(self, values: Array) -> Array:
        return (values - self.low) / (self.high - self.low)

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}"


class LogRange(_Interval):
    """Positive values from `low` to `high`, spread evenly on a log scale.

    >>> import qsudoku as qs
    >>> design = qs.design({"rate": qs.LogRange(1e-4, 1)}, runs=4, seed=1)
    >>> sorted(int(x) for x in np.floor(np.log10(design[:, 0])))
    [-4, -3, -2, -1]
    """

    kind = "log"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low < 1e-300:
            raise RequestError(
                f"a log range must stay above 0, but its low bound is {self.low:g}. "
                "Give a positive one, from 1e-300 up"
            )

    def affine(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        self._within(dtype)
        return 0.0, 1.0

    def finish(self, column: Array, place: Place | None = None) -> None:
        to_log_range(column, *_exponents(self), *self._within(column.dtype))

    def from_unit(self, x: Array) -> Array:
        values = np.array(x, np.float64)
        self.finish(values)
        return values

    def to_unit(self, values: Array) -> Array:
        origin, width = _exponents(self)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray((np.log2(values) - origin) / width)

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}, on a log scale"


@functools.lru_cache(maxsize=4096)
def _exponents(scale: LogRange) -> tuple[float, float]:
    """log₂ of the low bound, and of high / low.

    In decimal arithmetic, since the system's logarithm differs between machines.
    """
    with decimal.localcontext(decimal.Context(prec=30)):
        low, high, two = (decimal.Decimal(x).ln() for x in (scale.low, scale.high, 2))
        return float(low / two), float((high - low) / two)


UNIT = Range(0, 1)
