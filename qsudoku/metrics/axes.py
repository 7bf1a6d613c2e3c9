"""How a metric sees each factor: as a range, as a few numbers, or as labels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku_kernels.counting.pairs import GAP_SCALE, Gaps


class Axis(NamedTuple):
    """A factor of this many `values`, or 0 if it is continuous."""

    values: int = 0
    #: Labels are only equal or not. Their coordinates are whole numbers.
    is_text: bool = False
    #: How far apart two labels are, for the distance.
    apart: float = 1.0

    def columns(self, points: int) -> int:
        """The most that `indicators` gives it."""
        return min(self.values, points) if self.is_text and self.values > 2 else 1


def is_mixed(axes: Sequence[Axis]) -> bool:
    """Whether any factor is discrete."""
    return any(axis.values for axis in axes)


def gaps_of(axes: Sequence[Axis], metric: str) -> Gaps:
    """The axes as the kernels take them.

    For MaxPro, Joseph, Gul and Ba (2020) add 1/m to each gap of a factor of m values, so that ties
    are finite. A slope keeps the typical term near 1, so that products do not overflow.
    """
    rows = []
    for axis in axes:
        cap = (axis.apart if metric == "min-distance" else 1.0) if axis.is_text else math.inf
        tie = 1 / axis.values if axis.values else 0.0
        slope = 1.0 if axis.is_text else 1 / (tie + 1 / GAP_SCALE) if tie else GAP_SCALE
        rows.append((cap, slope, slope * tie))
    return Gaps(*np.array(rows, np.float64).reshape(-1, 3).T.copy())


def mean_term(axis: Axis, metric: str) -> float:
    """A discrepancy's term for one factor, on average over all pairs of its values."""
    if axis.is_text:
        return (1.0 if metric == "centered" else 1.25) + 0.25 / axis.values
    return 13 / 12 if metric == "centered" else 4 / 3


def indicators(x: Array, axes: Sequence[Axis]) -> tuple[Array, Array]:
    """(factors, points) with a column for each label, and where each factor's columns start."""
    blocks = [
        own == np.unique(own)[:, None] if axis.is_text and axis.values > 2 else own[None]
        for own, axis in zip(x, axes, strict=True)
    ]
    return np.concatenate(blocks, dtype=np.float64), np.cumsum([0, *map(len, blocks)])


def between_factors(starts: Array) -> Array:
    """A mask of the pairs of columns, each once, that belong to different factors."""
    owner = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return np.asarray(owner[:, None] > owner)
