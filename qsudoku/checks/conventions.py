"""What the values of a design with no recipe stand for: points, levels, ranks or edges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array

Levels = Array | range


class Ranks(NamedTuple):
    """The ranks of a Latin hypercube are first, first + step, …."""

    first: float
    step: int

    def name(self, interval: int, width: int) -> str:
        """The ranks in one of the intervals of this many."""
        low, high = (
            self.first + self.step * k for k in (interval * width, (interval + 1) * width - 1)
        )
        return f"the rank {low:,.0f}" if width == 1 else f"the ranks {low:,.0f} to {high:,.0f}"


def as_ranks(levels: Sequence[Levels], runs: int) -> Ranks | None:
    """The ranks that whole numbers fit best: from 0, from 1, or centred on 0. None for an array.

    An orthogonal array repeats each level, so it has at most half as many as it has runs.
    """
    if 2 * max(map(len, levels)) <= runs:
        return None
    centred = Ranks(-(runs // 2), 1) if runs % 2 else Ranks(1 - runs, 2)

    def fit(ranks: Ranks) -> int:
        last = ranks.first + ranks.step * (runs - 1)
        return sum(int(known[0] == ranks.first) + int(known[-1] == last) for known in levels)

    return max((Ranks(1, 1), Ranks(0, 1), centred), key=fit)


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
