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
    #: Each run's combination of those labels, where they are not equal slices.
    slice_of: Array | None = None
    #: The number of the replicate that row 0 belongs to.
    replicate = 0
    #: Whether another request like this one would get other values.
    unseeded = False
    #: `fill` does this much work however few rows it is asked for.
    overhead = 0
    #: Each aligned block of this many slices is a Latin hypercube too.
    nested: tuple[int, ...] = ()
    #: Grids with more places than runs, in which no cell is too full.
    further: tuple[Guarantee, ...] = ()
    #: The first file format that can hold the recipe.
    format_version = 1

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

    def guarantees_of(self, start: int, stop: int) -> tuple[Guarantee, ...]:
        """What these runs fill as a whole, where that is more than follows from their slices."""
        return ()

    def prepare(self) -> None:  # noqa: B027
        """Do any long work of the first use now, on a thread that Ctrl-C can reach."""

    def annotations(self) -> dict[str, Any]:
        """What travels with the recipe, but is no part of its identity."""
        return {}

    def resuming(self, earlier: "Source") -> "Source":
        """The source with which to finish a write that `earlier` began, with the same tables."""
        return self

    def advice(self) -> list[str]:
        """Lines for the end of the summary."""
        return []

    def encode(self, factor: int, column: Array) -> "pa.Array":
        """A column of values as Arrow holds it."""
        return to_arrow(column)

    def tolerance(self, factor: int) -> tuple[float, float]:
        """How far a factor's values may differ between installations: relatively, and near 0."""
        return 0.0, 0.0

    def before_arrays(self) -> None:  # noqa: B027
        """Warn of what an array of these rows does not show as a table would."""
