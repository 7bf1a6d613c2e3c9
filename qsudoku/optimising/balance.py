"""The balance of discrete factors: which tables of counts should be even, and a start that is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.metrics.axes import Axis
from qsudoku.optimising.strata import shuffled
from qsudoku_kernels.search.cell_costs import SLICE_WEIGHT
from qsudoku_kernels.search.state import Cells

# Text is balanced, and so are numbers that take at most this many values. More of them fill space
# better where they are free to, so they are balanced only against those, and if the runs allow it.
_FEW = 7

# The limits of the tables: values in those of pairs, and combinations for each run.
_MOST_VALUES, _COMBINATIONS_PER_RUN = 1024, 64


class Imbalance(NamedTuple):
    """Lower is better, and the first comes first."""

    repeats: float = 0.0
    squares: float = 0.0


def imbalance_of(cells: Cells | None) -> Imbalance:
    """As the kernels have tracked it, less their rounding."""
    if cells is None:
        return Imbalance()
    squares, repeats = cells.totals.tolist()
    return Imbalance(repeats if cells.repeat_weight else 0.0, round(squares, 3))


def _sum_of_squares(surplus: Array) -> float:
    return math.fsum(np.square(surplus[surplus != 0]).tolist())


def _shares(counts: Array) -> Array:
    """Each value's share of the runs. Counts within one are equal but for their rounding."""
    return np.full(len(counts), 1 / len(counts)) if np.ptp(counts) <= 1 else counts / counts.sum()


class Balance:
    """For points (factors, size) of which the first `runs` are in the order of their ranks.

    With `all_distinct`, no run may repeat, though some factors count as continuous.
    """

    def __init__(
        self, x: Array, runs: int, axes: Sequence[Axis], slices: int, all_distinct: bool = False
    ) -> None:
        found = [np.unique(own, return_inverse=True, return_counts=True) for own in x]
        self._levels = np.array([back for _, back, _ in found])
        self._counts = [counts for _, _, counts in found]
        self._runs, self._size, self._slices = runs, x.shape[1], slices
        self._values = values = np.array([len(counts) for counts in self._counts])
        tied = np.array([bool(axis.values) for axis in axes]) & (values < self._size)
        self._few = tied & ((values <= _FEW) | np.array([axis.is_text for axis in axes]))
        self._can_repeat, self._all_distinct = bool(tied.all()) or all_distinct, all_distinct
        self._order = np.lexsort((values, ~tied))
        self._first = np.empty(len(x), np.int64)
        self._first[self._order] = np.cumsum(values[self._order]) - values[self._order]
        self._paired = self._pairs_among(tied & (self._first + values <= _MOST_VALUES))
        every = self._can_repeat or math.prod(values[tied].tolist()) <= self._size
        self._together = np.flatnonzero((tied if every else self._few) | all_distinct)
        if len(self._together) < 2:
            self._together = self._together[:0]
        #: The factors whose swaps can change the balance.
        self.factors = np.union1d(self._together, np.flatnonzero(self._paired.any(axis=0)))

    def _pairs_among(self, tabled: Array) -> Array:
        """Which pairs are balanced. All count alike, or a large table would spoil a small one."""
        cells, few = np.outer(self._values, self._values), self._few
        fits = (few[:, None] | few) & (cells <= self._size)
        counted = np.outer(tabled, tabled) & (np.outer(few, few) | fits)
        np.fill_diagonal(counted, False)
        return np.asarray(counted)

    def _placed(self, ranks: Array) -> Array:
        """(factors, size): the value of each point."""
        moved = np.take_along_axis(self._levels, ranks, axis=1)
        return np.hstack([moved, self._levels[:, self._runs :]])

    def _pair_tables(self, levels: Array) -> tuple[Array, float]:
        paired = np.flatnonzero(self._paired.any(axis=0))
        width = int((self._first + self._values)[paired].max(initial=0))
        surplus, totals, squares = np.zeros((width, width)), np.zeros(width), 0.0
        owner = np.repeat(self._order, np.minimum(self._values[self._order], width))[:width]
        for f in paired:
            totals[self._first[f] :][: self._values[f]] = self._size * _shares(self._counts[f])
        for f in paired:
            others = np.flatnonzero(self._paired[f])
            met = levels[f] * width + (levels[others] + self._first[others, None])
            own = surplus[self._first[f] :][: self._values[f]]
            own[:] = np.bincount(met.ravel(), minlength=own.size).reshape(own.shape)
            own -= np.outer(_shares(self._counts[f]), totals)
            own *= self._paired[f, owner]
            squares += _sum_of_squares(own) / 2
        return surplus, squares

    def _combinations(self) -> tuple[Array, Array]:
        """Each point's offsets, and each combination's due. Too many of them share places."""
        offsets, most = np.zeros_like(self._levels), _COMBINATIONS_PER_RUN * self._size + 1
        if math.prod(self._values[self._together].tolist()) > most:
            scattered = shuffled(most, "combinations")
            for f in self._together:
                offsets[f] = scattered[(self._first[f] + self._levels[f]) % most]
            return offsets, np.zeros(most)
        due = np.array([float(self._size)])
        for f in self._together:
            offsets[f] = self._levels[f] * len(due)
            due = np.outer(_shares(self._counts[f]), due).ravel()
        return offsets, due * (not self._all_distinct)

    def _count(self, combination: Array, places: int) -> Array:
        """In the whole; and in each slice, if the whole must use a combination more than once."""
        whole = np.bincount(combination, minlength=places)[None]
        small = self._slices * places <= _COMBINATIONS_PER_RUN * self._size
        if not (self._slices > 1 and 1 < places < self._size and small):
            return whole
        each = np.arange(self._size) * self._slices // self._size * places + combination
        in_slices = np.bincount(each, minlength=self._slices * places)
        return np.vstack([whole, in_slices.reshape(-1, places)])

    def cells(self, ranks: Array) -> Cells:
        """The tables, where the runs have these ranks."""
        surplus, squares = self._pair_tables(self._placed(ranks))
        offsets, due = self._combinations()
        moved = np.take_along_axis(offsets, ranks, axis=1)
        combination = np.hstack([moved, offsets[:, self._runs :]]).sum(axis=0) % len(due)
        counts = self._count(combination, len(due))
        squares += _sum_of_squares(counts[0] - due)
        squares += SLICE_WEIGHT * _sum_of_squares(counts[1:] - due / self._slices)
        return Cells(
            levels=self._levels + self._first[:, None],
            few=self._few,
            paired=self._paired,
            surplus=surplus,
            offsets=offsets,
            combination=combination,
            counts=counts,
            due=due,
            repeat_weight=self._can_repeat * len(ranks) * float(self._size),
            totals=np.array([squares, self._size - np.count_nonzero(counts[0])]),
        )

    def is_perfect(self, cells: Cells) -> bool:
        """Whether every count is its due, rounded up or down, and no repeat could be avoided."""
        whole, each = cells.counts[0], cells.counts[1:] - cells.due / self._slices
        tables = cells.surplus, each, whole - cells.due if cells.due.any() else whole > 1
        avoidable = cells.repeat_weight and whole.max() > 1 and not whole.all()
        return not avoidable and all((np.abs(own) < 1 - 1e-6).all() for own in tables)

    def dealt(self, key: np.uint64) -> Array:
        """Ranks that use the combinations evenly, where no guarantee and no old run is in the way.

        Each factor's values are dealt in turn to the runs, in the order of their combination so
        far. So every group of equal runs splits as evenly as it can.
        """
        ranks = np.array([shuffled(self._runs, key, f) for f in range(len(self._levels))])
        groups = np.zeros(self._runs, np.int64)
        for f in self._together:
            levels, counts = self._levels[f], self._counts[f]
            by_level = np.argsort(levels, kind="stable")
            turn = np.arange(self._runs) - (np.cumsum(counts) - counts)[levels[by_level]]
            own = counts[levels[by_level]]
            when = turn if np.ptp(counts) <= 1 else (turn + 0.5) / own
            runs = np.lexsort((ranks[f], shuffled(int(groups.max()) + 1, key, "groups", f)[groups]))
            ranks[f, runs] = by_level[np.lexsort((-own, when))]
            groups = np.unique(groups * len(counts) + levels[ranks[f]], return_inverse=True)[1]
        return ranks
