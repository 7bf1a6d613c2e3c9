"""Random permutations of up to 2**48 items: a table when small, a Feistel network when large.

Hashed permutations are far from uniform on small domains, so these take a Fisher–Yates table.
"""

from typing import NamedTuple

from qsudoku_kernels.points.stream import derive, shuffle
from qsudoku_kernels.toolkit.instructions import HALF, LOW, out_of_line, scale, view, wrap
from qsudoku_kernels.toolkit.jit import Array, helper, i64, inline, u64
from qsudoku_kernels.toolkit.lanes import (
    TWO_TO_52,
    WIDTH,
    bits_as_float,
    count_from,
    halved,
    joined,
    least,
    store,
)

TABLE_LIMIT, STRIDE = 4096, 4 * WIDTH
_FIRST = u64(0x9E37_79B1)
_SECOND = u64(0x85EB_CA6B)


class Grid(NamedTuple):
    """[height] × [2**bits], which is less than one row too large, and a key for each round."""

    bits: int
    height: int
    keys: tuple[int, int, int, int, int, int]


@inline
def _round(half: int, key: int) -> int:
    z = ((half ^ key) & LOW) * _FIRST
    return (((z ^ (z >> HALF) ^ (key >> HALF)) & LOW) * _SECOND) >> u64(16)


@inline
def _feistel(high: int, low: int, grid: Grid) -> int:
    """Six rounds. The first depends on `high` alone, so a whole row shares its cost."""
    bits, height, keys = grid
    mask = (u64(1) << bits) - u64(1)
    low = low ^ (_round(high, keys[0]) & mask)
    row = wrap(scale(_round(low, keys[1]), height) + high, height)
    for k in range(2, 6, 2):
        low = low ^ (_round(row, keys[k]) & mask)
        row = wrap(row + scale(_round(low, keys[k + 1]), height), height)
    return (row << bits) | low


@helper
def _walk(grid: Grid, size: int, out: Array) -> None:
    """Follow each image's cycle back into [size]."""
    out_of_line()
    for i in range(len(out)):
        while out[i] >= u64(size):
            out[i] = _feistel(out[i] >> grid.bits, out[i] & ~(~u64(0) << grid.bits), grid)


@inline
def _permute_row(grid: Grid, size: int, high: int, low: int, out: Array) -> None:
    """The images of (high, low), (high, low + 1), …, all in one row of the grid."""
    for i in range(0, len(out), STRIDE):  # four at a time, since each round waits for the last
        lows = joined(count_from(low + i), count_from(low + i + WIDTH))
        lower, upper = halved(_feistel(high, joined(lows, lows + u64(2 * WIDTH)), grid))
        images = halved(lower) + halved(upper)
        own = view(out, i, STRIDE)
        for k in range(4):
            if k * WIDTH < len(own):
                store(own, k * WIDTH, images[k])
        highest = max(max(images[0], images[1]), max(images[2], images[3]))
        if least(2.0**52 + size - bits_as_float(highest | TWO_TO_52)) <= 0:
            _walk(grid, size, own)


@helper
def prepare(key: int, size: int, table: Array) -> None:
    """Draw the table that `permute` needs, if it needs one."""
    if size <= TABLE_LIMIT:
        shuffle(key, view(table, 0, size))


@helper
def permute(key: int, size: int, table: Array, first: int, out: Array) -> None:
    """The images of first, first + 1, … under the permutation of [size] that `key` names."""
    out_of_line()
    start, count = u64(first), u64(len(out))
    if size <= TABLE_LIMIT:
        for i in range(count):
            out[i] = table[start + u64(i)]
        return
    bits = u64(0)
    while u64(4) << (bits + bits) <= u64(size):
        bits += u64(1)
    height = ((u64(size) - u64(1)) >> bits) + u64(1)
    keys = (
        derive(key, u64(0)),
        derive(key, u64(1)),
        derive(key, u64(2)),
        derive(key, u64(3)),
        derive(key, u64(4)),
        derive(key, u64(5)),
    )
    grid, done = Grid(bits, height, keys), 0
    while done < len(out):
        high = (start + u64(done)) >> bits
        low = i64(start + u64(done) - (high << bits))
        own = view(out, done, i64(u64(1) << bits) - low)
        _permute_row(grid, size, high, low, own)
        done += len(own)
