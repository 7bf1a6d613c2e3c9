"""Finding which parents give the columns that are asked for, and putting the array together.

Sizes and values follow from the order in which this tries things, so that order is frozen.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.orthogonal.bounds import Demand, rao_bound, unit
from qsudoku.orthogonal.groups import mixed
from qsudoku.orthogonal.parents import Parent, parents

#: For each number of levels, its columns, one to a row.
Columns = dict[int, Array]


class Plan(NamedTuple):
    """An array for a demand. With no parent it is the full factorial, as often as it fits.

    `contents` has, for each kind of slot, what the slots hold and how many hold it.
    """

    runs: int
    demand: Demand
    parent: Parent | None = None
    contents: tuple[tuple[tuple[Demand, int], ...], ...] = ()
    last: "Plan | None" = None


def changed(demand: Demand, change: Demand, times: int = 1) -> Demand:
    """The demand with so many times more, or fewer, of these columns."""
    counts = dict(demand)
    for level, count in change:
        counts[level] = counts.get(level, 0) + times * count
    return tuple(sorted((item for item in counts.items() if item[1]), reverse=True))


@functools.lru_cache(maxsize=2**14)
def _most_in(size: int, wanted: Demand) -> Demand:
    """What one slot takes: all that it can of the most levels, then of the next, and so on."""
    held: Demand = ()
    for level, count in wanted:
        low, high = 0, count
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (
                (middle, high) if plan(size, (*held, (level, middle))) else (low, middle - 1)
            )
        held += ((level, low),) * bool(low)
    return held


def within(parent: Parent, runs: int, demand: Demand) -> Plan | None:
    """Fill a parent's slots, the least flexible first. The last slot must take what is left."""
    left, contents = demand, []
    for size, free, _ in parent.slots:
        filled = []
        while free:
            fitting = tuple((s, min(count, size)) for s, count in left if size % s == 0)
            if not fitting:
                break
            held, counts = _most_in(size, fitting), dict(left)
            times = min(free, *(counts[level] // count for level, count in held))
            left, free = changed(left, held, -times), free - times
            filled.append((held, times))
        contents.append(tuple(filled))
    if parent.tie:
        left = changed(left, ((parent.tie.size, 1),))
    last = plan(parent.rows, left)
    return last and Plan(runs, demand, parent, tuple(contents), last)


def plans(runs: int, demand: Demand) -> Iterator[Plan]:
    """Each way to build this."""
    if rao_bound(demand) > runs or runs % unit(demand):
        return
    is_few = sum(count for _, count in demand) <= runs.bit_length()
    if is_few and runs % math.prod(level**count for level, count in demand) == 0:
        yield Plan(runs, demand)
        return
    for parent in parents(runs, tuple(level for level, _ in demand)):
        if found := within(parent, runs, demand):
            yield found


@functools.lru_cache(maxsize=2**16)
def plan(runs: int, demand: Demand) -> Plan | None:
    """The first way to build this, if there is one."""
    return next(plans(runs, demand), None)


def _scattered(count: int, total: int) -> Array:
    """Some of range(total), in an order with no pattern: a field's first elements span little."""
    keys = mixed(np.arange(min(total, 2**20), dtype=np.uint64))
    return np.argsort(keys, kind="stable")[:count].astype(np.int32)


def _factorial(runs: int, demand: Demand) -> Columns:
    found, place = {}, 1
    for level, count in demand:
        places = place * level ** np.arange(count)[:, None]
        found[level], place = (
            (np.arange(runs) // places % level).astype(np.int16),
            place * level**count,
        )
    return found


def _in_slots(found: Plan) -> Iterator[tuple[int, Array]]:
    """The columns of all but the last slot, in blocks of one number of levels."""
    assert found.parent is not None
    for slots, filled in zip(found.parent.slots, found.contents, strict=True):
        numbers, done = _scattered(sum(times for _, times in filled), slots.count), 0
        for held, times in filled:
            inner = plan(slots.size, held)
            assert inner is not None
            own, step = assemble(inner), max(1, 2**20 // found.runs)  # to bound the scratch memory
            for first in range(done, done + times, step):
                symbols = slots.make(numbers[first : min(first + step, done + times)])
                for level, columns in own.items():
                    yield level, columns[:, symbols].reshape(-1, found.runs)
            done += times


def assemble(found: Plan) -> Columns:
    """The array of a plan."""
    if found.parent is None or found.last is None:
        return _factorial(found.runs, found.demand)
    blocks = defaultdict(list)
    for level, columns in _in_slots(found):
        blocks[level].append(columns)
    last, rows = assemble(found.last), np.arange(found.parent.rows)
    if tie := found.parent.tie:
        wanted, given = tie.make(rows[:1])[0], last[tie.size][0]
        rows[np.argsort(wanted, kind="stable")] = np.argsort(given, kind="stable")
        last[tie.size] = last[tie.size][1:]
    for level, columns in last.items():
        blocks[level].append(np.tile(columns[:, rows], found.runs // len(rows)))
    return {level: np.vstack(blocks[level]) for level, _ in found.demand}
