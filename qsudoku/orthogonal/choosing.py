"""Where an array has columns to spare: those that repeat the fewest runs, and then alias least."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.orthogonal.bounds import Demand, demand_of, unit
from qsudoku.orthogonal.plans import Plan, assemble, changed, plans, within
from qsudoku.orthogonal.repeats import equal_pairs, fewest_equal_pairs, rearranged
from qsudoku_kernels.search import aliasing

# The effort, in counts and not in time, so that every machine chooses the same columns.
_MOST_PARENTS, _PASSES, _MOST_SPARE, _SPARE_ENTRIES = 4, 3, 256, 2**22
_USUAL_WORK, _MOST_WORK, _MOST_PAIRS, _MOST_TRIPLES = 2**23, 2**27, 2**15, 2**24
_MANY_COLUMNS = 40  # more than these, of mixed levels, get half as many parents

Score = tuple[int, int, int]


def _widened(found: Plan) -> Plan:
    """The same parent with as many further columns as it readily holds."""
    assert found.parent is not None
    parent, levels = found.parent, [level for level, _ in reversed(found.demand)]
    room = min(_MOST_SPARE, _SPARE_ENTRIES // found.runs)
    for step in (2**k for k in reversed(range(room.bit_length()))):
        for level in levels:
            more = changed(found.demand, ((level, step),))
            if step <= room and (wider := within(parent, found.runs, more)):
                found, room = wider, room - step
    return found


def _searched(
    pool: Array, levels: Array, start: Array, pairs: int, *plan: int
) -> tuple[Score, Array]:
    """The columns that a search ends on, and their score over about this many pairs of runs."""
    runs, chosen = pool.shape[1], start.copy()
    count = min(runs, max(1, pairs // runs))
    apart, sums = np.zeros((count, runs), np.int64), np.zeros((count, 4, runs), np.int64)
    state = aliasing.Pairs(np.arange(count) * runs // count, apart, sums)
    aliasing.choose(pool, levels, chosen, np.zeros(len(pool), np.bool_), np.array(plan), state)
    return (int((apart == 0).sum()), int(sums[:, 2].sum()), int(sums[:, 3].sum())), chosen


def _candidates(runs: int, demand: Demand) -> Iterator[tuple[Score, Array]]:
    """For each of a few parents: its first columns and a greedy choice, each after exchanges."""
    width = sum(count for _, count in demand)
    is_slow = len(demand) > 1 and width > _MANY_COLUMNS
    for found in itertools.islice(plans(runs, demand), _MOST_PARENTS // (1 + is_slow)):
        if found.parent is None or _PASSES * runs * width * width > _MOST_WORK:
            yield (0, 0, 0), np.vstack([np.empty((0, runs), np.int16), *assemble(found).values()])
            return
        wide = _widened(found)
        pool = np.ascontiguousarray(np.vstack(list(assemble(wide).values())))
        levels = np.repeat(*np.array(wide.demand).T)
        start = np.concatenate([np.flatnonzero(levels == s)[:count] for s, count in demand])
        pairs = min(_MOST_PAIRS, _USUAL_WORK // (_PASSES * width * (len(pool) - width + 8)))
        for kept in (width, 0) if len(pool) > width else (width,):
            chosen = _searched(pool, levels, start, pairs, kept, _PASSES)[1]
            yield _searched(pool, levels, chosen, _MOST_PAIRS, width, 1)[0], pool[chosen]


def _best(demand: Demand, runs: int) -> Array:
    """The best of a few parents; or, if that repeats runs, any array of pieces with fewer."""
    best = min(_candidates(runs, demand), key=lambda found: found[0])[1]
    repeats, least = equal_pairs(best), fewest_equal_pairs(runs, demand)
    for other in (
        rearranged(runs, demand, functools.partial(_best, demand)) if repeats > least else ()
    ):
        if (fewer := equal_pairs(other)) < repeats:
            best, repeats = other, fewer
        if repeats == least:
            break
    return best


@functools.lru_cache(maxsize=4)
def best_array(runs: int, levels: tuple[int, ...]) -> Array:
    """(columns, runs) with these levels, in their order. There must be a plan for them."""
    columns = _best(demand_of(levels), runs)
    array = np.zeros((len(levels), runs), np.int16)
    array[np.argsort(np.negative(levels), kind="stable")[: len(columns)]] = columns
    array.flags.writeable = False
    return array


@functools.lru_cache(maxsize=64)
def _has_strength_three(runs: int, levels: tuple[int, ...]) -> bool:
    array, most = best_array(runs, levels).astype(np.int64), max(levels)
    for i, j in itertools.combinations(range(len(levels) - 1), 2):
        size, later = levels[i] * levels[j] * most, np.array(levels[j + 1 :])
        cells = (array[i] * levels[j] + array[j]) * most + array[j + 1 :]
        cells += size * np.arange(len(later))[:, None]
        counts = np.bincount(cells.ravel(), minlength=size * len(later)).reshape(-1, size)
        if (counts.max(axis=1) * later * levels[i] * levels[j] != runs).any():
            return False
    return True


def known_strength(runs: int, levels: Sequence[int]) -> int:
    """3 if `best_array` has that strength and it is quick to count, and otherwise 2."""
    demand = demand_of(levels)
    width = sum(count for _, count in demand)
    if width < 3 or runs % unit(demand, 3) or runs * math.comb(width, 3) > _MOST_TRIPLES:
        return 2
    return 2 + _has_strength_three(runs, tuple(level for level in levels if level > 1))
