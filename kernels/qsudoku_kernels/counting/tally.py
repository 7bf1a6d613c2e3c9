"""Counting points in the cells of a grid. This shares no arithmetic with the generators."""

from typing import NamedTuple

from qsudoku_kernels.toolkit.instructions import LOW, prefetch, view
from qsudoku_kernels.toolkit.jit import Array, helper, i64, kernel, u64

#: Points whose cells are numbered at a time, and how far ahead their counters are fetched.
BLOCK, AHEAD = 2048, 96

_CACHED_CELLS = 2**21
_SIX, _BIT = u64(6), u64(63)


class Cells(NamedTuple):
    """Where points lie. A combination names one row of `intervals` for each axis of the grid.

    `groups` has each point's group, or one for all. Only the cells low <= number < high count.
    """

    intervals: Array
    groups: Array
    grid: Array
    low: int
    high: int


class Counters(NamedTuple):
    """For each combination: its axes, and a row of `words` that packs fields of 2**log_width bits.

    Its `overflow`, if still -1, gets the first point that would take a cell past `limit`.
    """

    combinations: Array
    words: Array
    overflow: Array
    log_width: int
    limit: int


@kernel
def find_intervals(values: Array, count: int, out: Array) -> None:
    """Which of `count` equal intervals of [0, 1] each value lies in."""
    for i in range(u64(len(values))):
        out[i] = min(i64(values[i] * count), count - 1)


@helper
def _number_cells(where: Cells, cells: int, rows: Array, start: int, out: Array) -> None:
    """Each point's cell, less `low`.

    Its group is the leading digit, and the last axis the least.
    """
    (intervals, groups, grid, low, _), count = where, u64(len(out))
    base = (groups[0] * cells if len(groups) == 1 else 0) - low
    first = view(intervals[rows[0]], start, len(out))
    if len(grid) == 2 and grid[1] < 2**32:  # the usual case, in one pass
        second, width = view(intervals[rows[1]], start, len(out)), u64(grid[1]) & LOW
        for i in range(count):
            out[i] = i64(u64(first[i]) * width + u64(second[i])) + base
    else:
        for i in range(count):
            out[i] = first[i]
        for axis in range(1, len(grid)):
            own, size = view(intervals[rows[axis]], start, len(out)), grid[axis]
            for i in range(count):
                out[i] = out[i] * size + i64(own[i])
        for i in range(count):
            out[i] += base
    if len(groups) > 1:
        own_groups = view(groups, start, len(out))
        for i in range(count):
            out[i] += own_groups[i] * cells


@helper
def _flip(numbers: Array, count: int, span: int, far: bool, words: Array) -> bool:
    """Flip one bit for each point, and say if any was set. Flipping again undoes it."""
    clash = u64(0)
    for i in range(u64(min(count, AHEAD) if far else 0)):
        prefetch(words, u64(numbers[i]) >> _SIX)
    for i in range(u64(count)):
        if far:
            prefetch(words, u64(numbers[i + u64(AHEAD)]) >> _SIX)
        number = u64(numbers[i])
        if number < span:
            word, bit = words[number >> _SIX], u64(1) << (number & _BIT)
            clash |= word & bit
            words[number >> _SIX] = word ^ bit
    return clash != u64(0)


@helper
def _add(numbers: Array, count: int, span: int, shift: int, limit: int, words: Array) -> int:
    """Add one to each point's counter. Returns the first point that finds its own full, or -1."""
    mask = ~u64(0) >> (u64(64) - (u64(1) << shift))
    for i in range(u64(count)):
        prefetch(words, (u64(numbers[i + u64(AHEAD)]) << shift) >> _SIX)
        number = u64(numbers[i])
        if number < span:
            bit = number << shift
            word = words[bit >> _SIX]
            if (word >> (bit & _BIT)) & mask == limit:
                return i64(i)
            words[bit >> _SIX] = word + (u64(1) << (bit & _BIT))
    return -1


@kernel
def tally(where: Cells, counters: Counters, buffer: Array) -> None:
    """Count each point in its cell, for each combination. `buffer` holds BLOCK + AHEAD."""
    combinations, _, overflow, log_width, limit = counters
    points, span = where.intervals.shape[1], u64(where.high - where.low)
    cells = 1
    for size in where.grid:
        cells *= size
    far = cells > _CACHED_CELLS
    for c in range(len(combinations)):
        words, start = counters.words[c], 0
        while start < points and overflow[c] < 0:
            count = min(BLOCK, points - start)
            numbers = view(buffer, 0, count)
            _number_cells(where, cells, combinations[c], start, numbers)
            if limit != 1 or _flip(buffer, count, span, far, words):
                if limit == 1:  # a clash: undo the block, to find the point
                    _flip(buffer, count, span, far, words)
                found = _add(buffer, count, span, u64(log_width), u64(limit), words)
                overflow[c] = start + found if found >= 0 else -1
            start += count
