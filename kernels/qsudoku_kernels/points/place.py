"""The last step from levels to points: the rank within a cell, the jitter and the units."""

from typing import NamedTuple

from qsudoku_kernels.points.levels import cell
from qsudoku_kernels.points.stream import derive, scramble
from qsudoku_kernels.points.target import Units
from qsudoku_kernels.toolkit.instructions import (
    HALF,
    LOW,
    out_of_line,
    prefetch_to_write,
    scale,
    view,
    wrap,
)
from qsudoku_kernels.toolkit.jit import Array, helper, i64, inline, u64
from qsudoku_kernels.toolkit.lanes import (
    TWO_TO_52,
    WIDTH,
    bits_as_float,
    halved,
    load,
    load_two,
    look_up,
    repeat,
    store,
    store_two,
)

# How far ahead of its stores the hot loop fetches its output, in values.
_AHEAD = 256


class Slot(NamedTuple):
    """What the runs of one stretch share: G, S, T'[k], the key of h', and the jitter's key."""

    groups: int
    slices: int
    place: int
    shift_key: int
    jitter_key: int
    units: Units


class Symbols(NamedTuple):
    """Rows of `width` symbols. Symbol t of row i is starts[i] + lines[i·line_step + t].

    A line counts up by one from any symbol below `in_order`.
    """

    starts: Array
    lines: Array
    line_step: int
    width: int
    in_order: int


@inline
def multiplier_key(key: int, counter: int) -> int:
    """A key for `_rehash`, whose multiplier must be odd and large."""
    return derive(key, u64(counter)) | u64(0x8000_0001)


@inline
def _rehash(random: int, key: int) -> int:
    """32 fresh bits from 32 random ones: the middle of a keyed product, under a keyed mask.

    The inputs are independent already, and each key's mask is uniform. So outputs are independent
    across inputs and across keys, for a fifth of the work of a full hash.
    """
    return (((random & LOW) * (key & LOW)) >> u64(16)) ^ (key >> HALF)


@inline
def _point(first: int, shift: int, random: int, slot: Slot) -> float:
    """The point of rank first + (T'[k] + h') mod S, where h' = S·shift / 2**32."""
    rank, (bits, step, origin) = first, slot.units
    if slot.slices > u64(1):
        rank = first + wrap(scale(shift, slot.slices) + slot.place, slot.slices)
    fixed = (rank << bits) | (_rehash(random, slot.jitter_key) & ((u64(1) << bits) - u64(1)))
    return (bits_as_float(fixed | TWO_TO_52) - (2.0**52 - 0.5)) * step + origin


@inline
def level_point(entry: int, turn: int, slot: Slot) -> float:
    """rank = ℓ·M + ((T[w] + h(ℓ)) mod G)·S + (T'[k] + h'(ℓ, w)) mod S, from a table entry."""
    first = (entry >> HALF) * ((slot.groups * slot.slices) & LOW)
    first = first + scale(entry + turn, slot.groups) * (slot.slices & LOW)
    return _point(first, _rehash(entry, slot.shift_key), entry, slot)


@inline
def _binary_point(entry: int, turn: int, slot: Slot, log_slices: int) -> float:
    """The same for S = 2**log_slices, in a fifth fewer steps: h' and the jitter share one word."""
    bits, step, origin = slot.units
    jitter, width = (u64(1) << bits) - u64(1), bits + log_slices
    masks = ((slot.shift_key >> (u64(64) - width)) & ~jitter) | ((slot.jitter_key >> HALF) & jitter)
    low = entry & LOW
    shifts, jitters = low * (slot.shift_key & LOW), low * (slot.jitter_key & LOW)
    fine = ((shifts >> (u64(48) - width)) & ~jitter) | ((jitters >> u64(16)) & jitter)
    fine = ((fine ^ masks) + (slot.place << bits)) & ((u64(1) << width) - u64(1))
    fixed = (cell(entry, turn, slot.groups) << width) | fine | TWO_TO_52
    return (bits_as_float(fixed) - (2.0**52 - 0.5)) * step + origin


@inline
def cell_point(index: int, slot: Slot) -> float:
    """rank = c·S + (T'[k] + h'(c)) mod S, for the cell c = index."""
    random = scramble(slot.shift_key, index)
    return _point(index * (slot.slices & LOW), random, random, slot)


@inline
def _entries(table: Array, line: Array, t: int, in_order: int) -> int:
    """table[line[t + k]] for eight k."""
    symbol = i64(line[u64(t)])
    return load(table, symbol) if symbol < in_order else look_up(table, line, t)


@inline
def _place_entries(
    entries: Array, count: int, turn: int, slot: Slot, power: int, out: Array
) -> None:
    """`power` is log₂ S where `_binary_point` applies, and else 0."""
    t = 0
    while t + WIDTH < count:
        prefetch_to_write(out, t + _AHEAD)
        prefetch_to_write(out, t + _AHEAD + WIDTH)
        both = load_two(entries, t)
        points = _binary_point(both, turn, slot, power) if power else level_point(both, turn, slot)
        store_two(out, t, points)
        t += 2 * WIDTH
    if t < count:
        store(out, t, level_point(load(entries, t), turn, slot))


@helper
def _place_in_order(table: Array, symbols: Symbols, turn: int, slot: Slot, out: Array) -> None:
    """Cyclic rows, whose entries lie side by side in the table."""
    out_of_line()
    starts, line, _, width, in_order = symbols
    first, power = i64(line[0]), u64(0)
    while slot.slices > u64(1) << power:
        power += u64(1)
    if slot.slices != u64(1) << power or power + slot.units.bits > u64(48):
        power = u64(0)
    turning = min(width, in_order + WIDTH - 1 - first)  # where a row starts again from 0
    for i in range(u64(len(starts))):
        own, target = view(table, starts[i], len(table)), view(out, i64(i) * width, len(out))
        _place_entries(view(own, first, len(own)), turning, turn, slot, power, target)
        _place_entries(own, width - turning, turn, slot, power, view(target, turning, len(target)))


@helper
def _place_looked_up(table: Array, symbols: Symbols, turn: int, slot: Slot, out: Array) -> None:
    out_of_line()
    starts, line, _, width, _ = symbols
    for i in range(u64(len(starts))):
        own, target = view(table, starts[i], len(table)), view(out, i64(i) * width, len(out))
        for t in range(0, width, WIDTH):
            prefetch_to_write(target, t + _AHEAD)
            store(target, t, level_point(look_up(own, line, t), turn, slot))


@inline
def place_levels(table: Array, symbols: Symbols, turn: int, slot: Slot, out: Array) -> None:
    """The hot loop: the points of rows that lie in one subsquare, and share one line.

    Each row ends on a whole vector, whose surplus the next row overwrites.
    """
    if symbols.in_order > 0:
        _place_in_order(table, symbols, turn, slot, out)
    else:
        _place_looked_up(table, symbols, turn, slot, out)


@helper
def place_rows(
    table: Array, symbols: Symbols, turns: Array, by_column: bool, slot: Slot, out: Array
) -> None:
    """The points of rows whose levels are spread by turns[t], or else by turns[i]."""
    out_of_line()
    starts, lines, line_step, width, in_order = symbols
    for i in range(u64(len(starts))):
        own, target = view(table, starts[i], len(table)), view(out, i64(i) * width, len(out))
        line, t = view(lines, i64(i) * line_step, len(lines)), 0
        while t < width:
            turn = load(turns, t) if by_column else repeat(turns[i])
            index = cell(_entries(own, line, t, in_order), turn, slot.groups)
            store(target, t, cell_point(index, slot))
            t += WIDTH


@helper
def place_cells(cells: Array, slot: Slot, out: Array) -> None:
    """The points of cells that are given. There must be an even number of vectors of them."""
    out_of_line()
    for i in range(0, len(out), 2 * WIDTH):
        points = halved(cell_point(load_two(cells, i), slot))
        store(out, i, points[0])
        if i + WIDTH < len(out):
            store(out, i + WIDTH, points[1])
