"""Which stratum a point on a boundary belongs to. `verify` and `extend` both ask here.

Doubling a centred design puts every old point on a boundary, and rounding then moves each to one
side or the other: differently in float32, in a CSV file and in a spreadsheet.
"""

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.factors.inverse import quantile_ranges
from qsudoku.factors.scale import Scale

# Relative errors, after a few operations: of float32, and of a spreadsheet's 15 digits.
_SINGLE, _DOUBLE = 2.0**-20, 2.0**-43
# Undoing a mixture or a correlation magnifies them about this much.
_JOINT = 100
# In strata: the most that is put down to rounding, and how far inside a point is put.
_MOST_SLACK, _INSIDE = 0.05, 1e-6


def _precision(values: Array) -> Array:
    """The relative error of each value: float32's, if it is one as it is held or printed."""
    with np.errstate(over="ignore", invalid="ignore"):
        single = values.astype(np.float32)
        forms = (single, single.astype(str).astype(np.float64))
        is_single = np.logical_or(*(np.isclose(values, own, 1e-14, 0) for own in forms))
    return np.where(is_single, _SINGLE, _DOUBLE)


def _rounding(scale: Scale | None, values: Array, error: Array) -> Array:
    """How far this relative error of each value may have moved its point."""
    if scale is None:
        return _JOINT * error
    here, there = (quantile_ranges(scale, own)[0] for own in (values, values * (1 + error)))
    return np.asarray(np.nan_to_num(np.abs(there - here)) + error + scale.tolerance)


def _distinct(points: Array, strata: int) -> int:
    return len(np.unique(np.minimum(np.floor(points * strata), strata - 1)))


def settled(points: Array, scale: Scale | None, values: Array, strata: int) -> Array:
    """One factor's points, with those within rounding of a boundary inside the stratum above it.

    They came from these `values` of the `scale`, which is None if other factors had a part. A
    jittered point may lie that close by chance, and should stay where it is. So the points move
    only if fewer then share a stratum; or if as many do, and an eighth of all are on boundaries.
    """
    nearest = np.rint(points * strata)
    with np.errstate(invalid="ignore"):
        distances = np.abs(points * strata - nearest)
    is_on = distances <= _MOST_SLACK
    for precision in (lambda own: np.full(len(own), _SINGLE), _precision):  # the first is quick
        if len(near := values[is_on].astype(np.float64)):
            is_on[is_on] = distances[is_on] <= strata * _rounding(scale, near, precision(near))
    is_below = is_on & (points * strata < nearest) & (nearest > 0) & (nearest < strata)
    if not is_below.any():
        return points
    moved = np.where(is_below, (nearest + _INSIDE) / strata, points)
    gain = _distinct(moved, strata) - _distinct(points, strata)
    return moved if gain > 0 or (gain == 0 and 8 * is_on.sum() >= len(points)) else points


class Edges:
    """Watches for columns of k / runs, which rounding would put on either side of their edges."""

    def __init__(self, columns: int, runs: int) -> None:
        self._runs, self._slack = runs, min(0.01, 1e-6 * runs)
        self._lowest, self._highest = np.full(columns, np.inf), np.full(columns, -np.inf)
        self.possible = np.ones(columns, bool)

    def see(self, j: int, positions: Array) -> None:
        """Take in more of one column."""
        with np.errstate(invalid="ignore"):
            edges = np.rint(positions * self._runs)
            self.possible[j] &= (np.abs(positions * self._runs - edges) <= self._slack).all()
        self._lowest[j] = min(self._lowest[j], edges.min())
        self._highest[j] = max(self._highest[j], edges.max())

    def shifts(self) -> Array:
        """What takes each such column to the centres: up from k = 0, or down from k = runs."""
        up, down = self._lowest == 0, self._highest == self._runs
        return np.asarray(self.possible * (up.astype(int) - down) * 0.5 / self._runs)
