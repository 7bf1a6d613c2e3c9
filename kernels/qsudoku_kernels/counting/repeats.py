"""Counts over whole squares, which hold a row or a bitmap but never a square."""

from typing import NamedTuple

from qsudoku_kernels.squares.symbols import (
    Square,
    Work,
    combine,
    row_parts,
    square_column,
    square_row,
)
from qsudoku_kernels.toolkit.instructions import view, wrap
from qsudoku_kernels.toolkit.jit import Array, i64, kernel, u64

#: The bits in a cache line.
TILE = 512


class Reading(NamedTuple):
    """A square, with room for one of its lines and for the work of finding it."""

    square: Square
    line: Array
    work: Work


class Tiles(NamedTuple):
    """Rectangles of height × width, side by side from (top, left)."""

    top: int
    left: int
    height: int
    width: int


@kernel
def repeat_in_lines(
    reading: Reading, columns: bool, start: int, stop: int, seen: Array
) -> tuple[int, int]:
    """The first row (or column) that repeats a symbol, and where it does; or (-1, -1)."""
    square, line, work = reading
    for index in range(start, stop):
        if columns:
            square_column(square, index, work, line)
        else:
            square_row(square, index, work, line)
        seen[:] = 0
        for i in range(u64(len(line))):
            if seen[line[i]]:
                return index, i64(i)
            seen[line[i]] = 1
    return -1, -1


@kernel
def repeat_in_tiles(
    first: Reading, second: Reading, weight: int, tiles: Tiles, seen: Array
) -> tuple[int, int]:
    """The first cell that repeats weight·first + second within its tile, or (-1, -1).

    Each tile has one row of `seen`.
    """
    top, left, height, width = tiles
    seen[:] = 0
    for r in range(top, top + height):
        square_row(first.square, r, first.work, first.line)
        square_row(second.square, r, second.work, second.line)
        for tile in range(len(seen)):
            marks, c = seen[tile], left + tile * width
            x, y = first.line[c:], second.line[c:]
            for i in range(u64(width)):
                pair = u64(weight) * u64(x[i]) + u64(y[i])
                if marks[pair]:
                    return r, c + i64(i)
                marks[pair] = 1
    return -1, -1


@kernel
def mark_pairs(
    first: Reading, second: Reading, start: int, stop: int, low: int, high: int, seen: Array
) -> None:
    """Set one bit for the pair (x, y) of every cell with low <= x < high.

    Rows start … stop are numbered as in the plain product, where neighbours share cache lines.
    `seen` has high − low rows for each TILE values of y, so that neighbouring x lie together.
    """
    square, other, a, b = first.square, second.square, first.work.a, first.work.b
    m, n, span, modulus = square.m, square.n, u64(high - low), u64(square.modulus)
    in_step = other.n == n  # then the second square can skip the same blocks
    for index in range(start, stop):
        r = m * (index % n) + index // n if square.reordered else index
        row_parts(square, r, first.work)
        if in_step:
            row_parts(other, r, second.work)
        else:
            square_row(other, r, second.work, second.line)
        for q in range(m):
            base = i64(a[q])
            if modulus == 0 and (base >= high or base + square.beta * (n - 1) < low):
                continue
            others = view(second.line, q * n, n)
            if in_step:
                combine(view(second.work.a, q, 1), view(second.work.b, 0, n), other.modulus, others)
            for t in range(u64(n)):
                x = wrap(u64(base) + u64(b[t]), modulus) - u64(low)
                if x < span:
                    y = u64(others[t])
                    bit = ((y // u64(TILE)) * span + x) * u64(TILE) + y % u64(TILE)
                    seen[bit >> u64(6)] |= u64(1) << (bit & u64(63))
