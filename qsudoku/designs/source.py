"""The interface that designs and arrays share."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.arrow import to_arrow
from qsudoku.designs.slices import SliceLabels
from qsudoku.methods.guarantees import Guarantee, Scope

if TYPE_CHECKING:
    import pyarrow as pa


class Source(ABC):
    """`runs` rows in `slices` equal, contiguous slices.

    A source never changes, so threads share it.
    """

    runs: int
    slices: int
    names: tuple[str, ...]
    dtype: np.dtype[Any]
    guarantees: tuple[Guarantee, ...]

    #: What each slice stands for.
    labels = SliceLabels()
    #: The number of the replicate that row 0 belongs to.
    replicate = 0
    #: Whether another request like this one would get other values.
    unseeded = False
    #: `fill` does this much work however few rows it is asked for.
    overhead = 0

    @abstractmethod
    def fill(self, start: int, out: Array) -> None:
        """Fill `out`, whose columns are contiguous, with the rows from `start`.

        Rows past the last run continue into the following replicates.
        """

    @abstractmethod
    def take(self, runs: Array, out: Array) -> None:
        """Fill the column-major `out` with scattered runs."""

    @abstractmethod
    def typical(self, quantiles: Array) -> Array:
        """Rows with each column's values at these quantiles."""

    @abstractmethod
    def recipe(self) -> dict[str, Any]:
        """All that is needed to rebuild this source, as JSON."""

    @abstractmethod
    def describe(self) -> list[str]:
        """What this is, in lines of plain words."""

    @abstractmethod
    def positions(self, start: int, values: Array, scope: Scope) -> Array:
        """Where the rows from `start`, with these values, lie in the unit cube, for counting."""

    @abstractmethod
    def require_random(self) -> None:
        """Refuse, with the reason, if this has no replicates."""

    def encode(self, factor: int, column: Array) -> "pa.Array":
        """A column of values as Arrow holds it."""
        return to_arrow(column)

    def tolerance(self, factor: int) -> float:
        """How far, relatively, a factor's values may differ between installations."""
        return 0.0
