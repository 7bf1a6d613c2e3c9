"""Sobol' points, under Matoušek's (1998) linear scramble and a digital shift.

Run i has the digits L·C·gray(i) ⊕ Δ, for the factor's direction numbers C, a random lower
triangular L with ones on its diagonal, and a random Δ. That is linear in the digits of i. So every
aligned block of runs is one table, XORed with a shift.
"""

from typing import Any, NamedTuple

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.digits import DIGITS, point
from qsudoku_kernels.points.storing import CACHED_VALUES, lead_in, put
from qsudoku_kernels.points.stream import derive, factor_key
from qsudoku_kernels.points.target import Rows, Target, Units, column_of
from qsudoku_kernels.toolkit.instructions import fence, out_of_line
from qsudoku_kernels.toolkit.jit import Array, helper, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, load, store

#: The digits of a run's number, and the most of them that one table covers.
RUN_DIGITS, TABLE_DIGITS = 48, 9

_ONE, _LAST = u64(1), u64(DIGITS - 1)


class Layout(NamedTuple):
    """`directions` is (factors, RUN_DIGITS), and holds the whole numbers mₖ < 2**(k + 1)."""

    key: Any
    runs: int
    directions: Array
    scrambled: bool


class Block(NamedTuple):
    """The 2**digits runs from `first`, which is a multiple of their number."""

    first: int
    digits: int


class Work(NamedTuple):
    """Scratch space: RUN_DIGITS + 1 words in `terms`, and 2**TABLE_DIGITS + WIDTH in `table`."""

    terms: Array
    table: Array


@helper
def _plain(numbers: Array, run: int) -> int:
    """C·gray(run)."""
    out_of_line()
    found, gray, k = u64(0), run ^ (run >> 1), 0
    while gray >> k:
        found ^= (u64(numbers[k]) << (_LAST - u64(k))) & (u64(0) - u64((gray >> k) & 1))
        k += 1
    return found


@helper
def _draw_terms(layout: Layout, key: int, factor: int, block: Block, bits: int, out: Array) -> int:
    """What each digit of a run's number adds within the block. Returns the digits of its first."""
    out_of_line()
    numbers, mask = layout.directions[factor], u64(0) - u64(layout.scrambled)
    columns, plain, row = derive(key, stream.TWIST), _plain(numbers, block.first), 0
    first = ((derive(key, stream.SHIFT) & mask) >> u64(64 - DIGITS)) >> (u64(DIGITS) - bits)
    for k in range(block.digits):
        out[k] = 0
    while row < block.digits or block.first >> row:
        diagonal = _ONE << (_LAST - u64(row))
        column = diagonal | (derive(columns, row) & (diagonal - _ONE) & mask)
        column >>= u64(DIGITS) - bits
        first ^= column if plain & diagonal else u64(0)
        for k in range(row, block.digits):  # Gray's code XORs each digit into the next lower
            digits = u64(numbers[k]) ^ (u64(numbers[k - 1]) << _ONE if k else u64(0))
            out[k] ^= column & (u64(0) - ((digits >> u64(k - row)) & _ONE))
        row += 1
    return first


@helper
def _block_of(start: int, last: int) -> Block:
    """The smallest that holds both runs."""
    digits = 0
    while (start ^ last) >> digits:
        digits += 1
    return Block(start >> digits << digits, digits)


@helper
def _sum_of(terms: Array, run: int) -> int:
    out_of_line()
    found, k = u64(0), 0
    while run >> k:
        found ^= terms[k] & (u64(0) - u64((run >> k) & 1))
        k += 1
    return found


@helper
def _tabulate(work: Work, size: int) -> None:
    """The digits of the first `size` runs, a power of two from WIDTH up, by doubling."""
    out_of_line()
    terms, table = work
    for run in range(WIDTH):
        table[run] = _sum_of(terms, run)
    done, k = WIDTH, 3
    while done < size:
        for i in range(0, done, WIDTH):
            store(table, done + i, load(table, i) ^ terms[k])
        done, k = 2 * done, k + 1


@helper
def _place(
    work: Work, size: int, run: int, shift: int, units: Units, far: bool, out: Array
) -> None:
    out_of_line()
    terms, table = work
    first, at = run & -size, run & (size - 1)
    shift ^= _sum_of(terms, first)
    i, step = 0, lead_in(out)
    while i < len(out):
        change = _sum_of(terms, first ^ (first + size))
        store(table, size, load(table, 0) ^ change)  # so that a vector may span two blocks
        if step < WIDTH:
            store(out, 0, point(load(table, at) ^ shift, units))
            i, at, step = step, at + step, WIDTH
        for _ in range((min(size - at, len(out) - i) + WIDTH - 1) >> 3):
            put(out, i, point(load(table, at) ^ shift, units), far)
            i, at = i + WIDTH, at + WIDTH
        first, at, shift = first + size, at - size, shift ^ change


@kernel
def fill(layout: Layout, rows: Rows, work: Work, target: Target) -> None:
    """Consecutive runs. Terms past a block's digits are stale, and reach no value."""
    factors = len(layout.directions)
    far = min(rows.count, layout.runs) >= 2**12 and rows.count * factors >= CACHED_VALUES
    for factor in range(factors):
        replicate, run, done = rows.replicate, rows.start, 0
        while done < rows.count:
            length, size = min(layout.runs - run, rows.count - done), WIDTH
            while size < 2**TABLE_DIGITS and 4 * size <= length:
                size *= 2
            units, out = column_of(target, factor, done, length)
            key, block = factor_key(layout.key, replicate, factor), _block_of(run, run + length - 1)
            shift = _draw_terms(layout, key, factor, block, units.bits, work.terms)
            _tabulate(work, size)
            _place(work, size, run - block.first, shift, units, far, out)
            replicate, run, done = replicate + 1, 0, done + length
    fence()


@kernel
def take(layout: Layout, replicate: int, runs: Array, terms: Array, target: Target) -> None:
    """Scattered runs of one replicate."""
    for factor in range(len(layout.directions)):
        units, out = column_of(target, factor, 0, len(runs))
        key, block = factor_key(layout.key, replicate, factor), _block_of(0, layout.runs - 1)
        shift = _draw_terms(layout, key, factor, block, units.bits, terms)
        for i in range(len(runs)):
            out[i] = point(_sum_of(terms, runs[i]) ^ shift, units)
