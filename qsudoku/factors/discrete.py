"""Factors that take one of finitely many values."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.labels import Label, check_levels, encode_levels
from qsudoku.factors.scale import Place, Scale
from qsudoku_kernels.units.bins import to_bins

if TYPE_CHECKING:
    import pyarrow as pa


class Bins(Scale):
    """Equal-width bins, whose counts in a design differ by at most one."""

    @abstractmethod
    def _span(self) -> tuple[int, int]:
        """The number of bins, and the value of the first."""

    def affine(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        count, first = self._span()
        require_exact(max(-first, first + count - 1), dtype, self)
        return 0.0, 1.0

    def finish(self, column: Array, place: Place) -> None:
        to_bins(column, place, *self._span())

    def edges(self) -> Array | None:
        """Where each bin ends on the unit interval, unless they are equally wide."""
        return None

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
        return np.asarray(first + np.minimum(np.floor(x * count), count - 1))


def require_exact(largest: float, dtype: np.dtype[Any], what: object) -> None:
    """Refuse a type that would round whole numbers of this size."""
    if largest > 2 ** (np.finfo(dtype).nmant + 1):
        remedy = "Use float64" if dtype == np.float32 else "Use a list, whose indices can be held"
        raise RequestError(f"{dtype} cannot hold every one of the {what}. {remedy}")


def bin_count(scale: Scale) -> int | None:
    """How many values a discrete factor has."""
    return scale._span()[0] if isinstance(scale, Bins) else None


@dataclass(frozen=True)
class Integers(Bins):
    """The integers from `low` to `high`, both included. In `factors`, a `range` means the same.

    >>> import qsudoku as qs
    >>> design = qs.design({"layers": qs.Integers(1, 3)}, runs=9, seed=1)
    >>> np.bincount(design[:, 0].astype(int))
    array([0, 3, 3, 3])
    """

    kind = "integer"
    low: int
    high: int

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            value = whole(f"the {name} bound", getattr(self, name), -(2**52), 2**52)
            object.__setattr__(self, name, value)
        if self.low > self.high:
            raise RequestError(
                f"the bounds {self.low} and {self.high} are reversed. The low bound must come first"
            )

    def _span(self) -> tuple[int, int]:
        return self.high - self.low + 1, self.low

    def encode(self, column: Array) -> "pa.Array":
        return super().encode(column.astype(np.int64))

    def __str__(self) -> str:
        return f"integers {self.low} to {self.high}"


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
