"""Choosing periodic columns that keep runs far apart."""

from qsudoku_kernels.points.stream import derive
from qsudoku_kernels.toolkit.instructions import HALF, scale
from qsudoku_kernels.toolkit.jit import Array, helper, i64, kernel, u64


@helper
def _least(pool: Array, chosen: Array, enough: int) -> int:
    """The least squared distance; or any that is below `enough`, as soon as one is found."""
    runs, found, gap = pool.shape[1], 2**62, 1
    for stop in (min(runs, 3), runs):  # most choices fail already on the pairs of the first runs
        gap = 1
        while gap < runs and gap * gap < found:
            for i in range(u64(min(stop, runs - gap))):
                squared = gap * gap
                for c in chosen:
                    step = i64(pool[u64(c), i]) - i64(pool[u64(c), i + u64(gap)])
                    squared += step * step
                if squared < enough:
                    return squared
                found = min(found, squared)
            gap += 1
    return found


@kernel
def climb(pool: Array, key: int, tries: int, chosen: Array) -> int:
    """Replace columns at random, unless that brings runs closer. The first factor is 0, 1, 2, …

    `chosen` names a row of `pool` for each other factor. Returns their least squared distance.
    """
    best = _least(pool, chosen, 0)
    for attempt in range(tries):
        random = derive(key, u64(attempt))
        f = i64(scale(random, u64(len(chosen))))
        before, chosen[f] = chosen[f], i64(scale(random >> HALF, u64(len(pool))))
        found = _least(pool, chosen, best)
        if found < best:
            chosen[f] = before
        best = max(best, found)
    return best
