"""Counts on arrays that users ask for themselves: a pair's table, and the strength."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.base.memory import require_memory
from qsudoku.checks.claims import of_strength
from qsudoku.checks.counters import Counters, Job
from qsudoku.checks.full_count import FullCount
from qsudoku.checks.square_counts import DEFAULT_MEMORY
from qsudoku.checks.subject import Subject
from qsudoku.checks.without_recipe import Foreign
from qsudoku.methods.guarantees import Guarantee


def count_table(subject: Subject, factors: Sequence[int], grid: Sequence[int]) -> Array:
    """The number of rows in each cell of the grid."""
    cells = math.prod(grid)
    require_memory(8 * cells, f"a table of {cells:,} counts", "Use a coarser grid, or qs.verify.")
    unlimited = Guarantee("whole", tuple(grid), 2**62, tuple(factors))
    counters = Counters([Job(unlimited, np.array([factors]), 0, cells)])
    deque(counters.feed(subject.read(*subject.span, counters.factors), 1), maxlen=0)
    return counters.words[0].view(np.int64).reshape(grid)


def strength_of(subject: Foreign, workers: int) -> int:
    """The largest t for which every t columns hold each combination of levels equally often."""
    if subject.levels is None:
        raise RequestError(
            "strength needs levels, which are whole numbers. For points, use qs.verify with a grid"
        )
    levels, runs = [len(known) for known in subject.levels], subject.span[1]
    for strength in range(1, len(levels) + 1):
        if math.prod(sorted(levels)[-strength:]) > runs:
            return strength - 1
        subject.guarantees = list(of_strength(levels, runs, strength))
        if any(runs % math.prod(guarantee.grid) for guarantee in subject.guarantees):
            return strength - 1
        count = FullCount(subject, DEFAULT_MEMORY, workers)
        count.run()
        if count.failures:
            return strength - 1
    return len(levels)
