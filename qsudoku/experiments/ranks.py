"""Whole numbers that are the ranks of a Latin hypercube."""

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


def centres_of_ranks(values: Array, runs: int) -> tuple[Array, Ranks] | None:
    """The centres of their strata, if every column holds each rank of this many runs."""
    if runs <= 2 or (values[0] % 1).any():
        return None
    levels = [np.unique(column) for column in values.T]
    if (ranks := as_ranks(levels, runs)) is None:
        return None
    every = ranks.first + ranks.step * np.arange(runs)
    if not all(np.array_equal(own, every) for own in levels):
        return None
    return ((values - ranks.first) / ranks.step + 0.5) / runs, ranks
