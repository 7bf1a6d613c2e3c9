"""What every kind of factor states: how it takes the unit interval to its own units."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.arrow import to_arrow
from qsudoku.factors.fast import probabilities
from qsudoku_kernels.units.bins import Place as Place

if TYPE_CHECKING:
    import pyarrow as pa


class Scale(ABC):
    """A map from (0, 1) to a factor's values that only rises, or only falls."""

    kind: ClassVar[str]
    #: How far, relatively, values may differ between installations.
    tolerance: ClassVar[float] = 0.0

    def affine(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        """The origin and width that the kernel applies.

        Refuses a dtype that cannot hold the values.
        """
        return 0.0, 1.0

    def finish(self, column: Array, place: Place) -> None:
        """Complete, in place, the map that `affine` began."""
        column[:] = self.from_unit(column)

    @abstractmethod
    def from_unit(self, x: Array) -> Array:
        """The values of any points, stratified or not."""

    def from_normal(self, scores: Array, dtype: np.dtype[Any]) -> Array:
        """The values at standard normal scores, which this may overwrite."""
        return self.rounded(self.from_unit(probabilities(scores)), dtype)

    def rounded(self, values: Array, dtype: np.dtype[Any]) -> Array:
        """Values in this type, and still within the factor's range."""
        return values.astype(dtype, copy=False)

    def even_values(self) -> int:
        """How many values it has, if they are equally likely; and else 0."""
        return 0

    def spread(self) -> float:
        """A typical difference between values. `tolerance` is relative to this too."""
        return 0.0

    def format_version(self) -> int:
        """The first file format that can hold this."""
        return 1

    def to_unit(self, values: Array) -> Array | None:
        """The inverse of `from_unit`, or None for a discrete factor."""
        return None

    def encode(self, column: Array) -> "pa.Array":
        """A column of values as Arrow holds it."""
        return to_arrow(column)

    def to_json(self) -> dict[str, Any]:
        """The kind, and the arguments that rebuild this."""
        return {"kind": self.kind, **vars(self)}
