"""Factors that take one of finitely many values."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array, flag, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.labels import Label, check_levels, encode_levels
from qsudoku.factors.scale import Place, Scale
from qsudoku_kernels.units.bins import to_bins, to_systematic
from qsudoku_kernels.units.log_range import to_log_integers

if TYPE_CHECKING:
    import pyarrow as pa


class Bins(Scale):
    """Bins of the unit interval, whose counts in a design are within one of their expectations."""

    @abstractmethod
    def _span(self) -> tuple[int, int]:
        """The number of bins, and the value of the first."""

    def affine(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        count, first = self._span()
        require_exact(max(-first, first + count - 1), dtype, self)
        return 0.0, 1.0

    def finish(self, column: Array, place: Place) -> None:
        to_bins(column, place, *self._span())

    def is_even(self) -> bool:
        """Whether every value is equally likely."""
        return True

    def even_values(self) -> int:
        return self._span()[0] if self.is_even() else 0

    def starts(self, bins: Array) -> Array:
        """Where each of these bins starts on the unit interval. The one past the last gives 1."""
        return np.asarray(bins / self._span()[0])

    def edges(self) -> Array | None:
        """Where every bin ends, unless they are equally wide. For many bins, use `starts`."""
        return None if self.is_even() else self.starts(np.arange(self._span()[0]) + 1)

    def bin_of(self, values: Array) -> Array:
        """The bin of each value in an array, or -1 for a value that the factor never takes."""
        count, first = self._span()
        bins = values - first
        return np.where((bins >= 0) & (bins < count) & (bins % 1 == 0), bins, -1).astype(np.int64)

    def labels(self) -> tuple[Label, ...]:
        """What tables hold for each bin, where arrays hold only its index."""
        return ()

    def from_unit(self, x: Array) -> Array:
        count, first = self._span()
        bins: Array = np.multiply(x, count, dtype=np.float64)
        np.minimum(np.floor(bins, out=bins), count - 1, out=bins)
        bins += first
        return bins


def require_exact(largest: float, dtype: np.dtype[Any], what: object) -> None:
    """Refuse a type that would round whole numbers of this size."""
    if largest > 2 ** (np.finfo(dtype).nmant + 1):
        remedy = "Use float64" if dtype == np.float32 else "Use a list, whose indices can be held"
        raise RequestError(f"{dtype} cannot hold every one of the {what}. {remedy}")


def bin_count(scale: Scale) -> int | None:
    """How many values a discrete factor has."""
    return scale._span()[0] if isinstance(scale, Bins) else None


def _octaves(values: Array, low: int) -> Array:
    """log₂(values / low) by its series, since the system's logarithm differs between machines."""
    whole_part = np.frexp(values / low * 1.4142135623730951)[1] - 1
    near = np.ldexp(float(low), whole_part)
    t, series = (values - near) / (values + near), 0.0
    for k in range(21, 0, -2):
        series = series * (t * t) + 1 / k
    return np.asarray(whole_part + 2.8853900817779268 * t * series)


@dataclass(frozen=True)
class Integers(Bins):
    """The integers from `low` to `high`, both included. In `factors`, a `range` means the same.

    With `log`, they are the whole parts of a log range from `low` to `high + 1`. So the chance of
    k is in proportion to log(1 + 1/k), and each doubling gets as many runs as the next.

    >>> import qsudoku as qs
    >>> design = qs.design({"layers": qs.Integers(1, 3)}, runs=9, seed=1)
    >>> np.bincount(design[:, 0].astype(int))
    array([0, 3, 3, 3])
    >>> design = qs.design({"width": qs.Integers(16, 255, log=True)}, runs=100, seed=1)
    >>> np.histogram(design["width"], [16, 32, 64, 128, 256])[0]
    array([25, 25, 25, 25])
    """

    kind = "integer"
    low: int
    high: int
    log: bool = field(default=False, kw_only=True)  # a pickle may lack it, and get this default

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            value = whole(f"the {name} bound", getattr(self, name), -(2**52), 2**52)
            object.__setattr__(self, name, value)
        if self.low > self.high:
            raise RequestError(
                f"the bounds {self.low} and {self.high} are reversed. The low bound must come first"
            )
        object.__setattr__(self, "log", flag("log", self.log))
        if self.log and self.low < 1:
            raise RequestError(
                f"integers on a log scale must stay above 0, but the low bound is {self.low}. "
                "Start at 1 or more, and subtract afterwards if you need 0"
            )

    def _span(self) -> tuple[int, int]:
        return self.high - self.low + 1, self.low

    def _width(self) -> float:
        return float(_octaves(np.array(self.high + 1.0), self.low))

    def is_even(self) -> bool:
        return not self.log or self.low == self.high

    def starts(self, bins: Array) -> Array:
        if not self.log:
            return super().starts(bins)
        return _octaves(bins + float(self.low), self.low) / self._width()

    def finish(self, column: Array, place: Place) -> None:
        if self.log:
            positions = np.empty(len(column))
            to_systematic(column, place, positions)
            column[:] = self.from_unit(positions)
        else:
            super().finish(column, place)

    def from_unit(self, x: Array) -> Array:
        if not self.log:
            return super().from_unit(x)
        values = np.array(x, np.float64)
        to_log_integers(values, self._width(), float(self.low), float(self.high))
        return values

    def encode(self, column: Array) -> "pa.Array":
        return super().encode(column.astype(np.int64))

    def format_version(self) -> int:
        return 3 if self.log else 1

    def to_json(self) -> dict[str, Any]:
        plain = {"kind": self.kind, "low": self.low, "high": self.high}
        return plain | ({"log": True} if self.log else {})

    def __repr__(self) -> str:
        return f"Integers(low={self.low}, high={self.high}{', log=True' * self.log})"

    def __str__(self) -> str:
        return f"integers {self.low} to {self.high}{', on a log scale' * self.log}"


@dataclass(frozen=True)
class Levels(Bins):
    """A list of labels. Arrays hold a level's index, and tables its label."""

    kind = "levels"
    levels: tuple[Label, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", check_levels(self.levels))

    def _span(self) -> tuple[int, int]:
        return len(self.levels), 0

    def labels(self) -> tuple[Label, ...]:
        return self.levels

    def encode(self, column: Array) -> "pa.Array":
        return encode_levels(self.levels, column)

    def __str__(self) -> str:
        return f"levels {listed([repr(level) for level in self.levels])}"
