"""Points of a shifted rank-1 lattice, plain or folded by the tent map.

Run i of slice k is point j = c(k) + S·i, where c reverses the digits of k. With the period M = N,
or 2N if folded, t = ((M/N)·j·z + Δ) mod M, and x = min(t + v, 2N − t − v) / N.

So j is linear in the digits of the run's number. Every block of runs that starts on a round number
has the same differences in t, which are tabled once. A point is then a table entry plus a shift.
"""

from typing import Any, NamedTuple

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.storing import CACHED_VALUES, lead_in, put
from qsudoku_kernels.points.stream import derive, factor_key
from qsudoku_kernels.points.target import Rows, Target, Units, column_of
from qsudoku_kernels.toolkit.instructions import (
    fence,
    out_of_line,
    split,
    times_modulo,
    view,
)
from qsudoku_kernels.toolkit.jit import Array, helper, i64, inline, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, if_less, load, repeat, store


class Layout(NamedTuple):
    """A run's digits have these `radices`, least first, and each adds its weight to j.

    Blocks have `len(pattern)` runs, whose j are `pattern` more than the first's, and start afresh
    at each multiple of `cycle`. `multipliers` has (M/N)·z for each factor.
    """

    key: Any
    runs: int
    period: int
    multipliers: Array
    radices: Array
    weights: Array
    pattern: Array
    cycle: int


@helper
def _index(layout: Layout, run: int) -> int:
    """j."""
    j = digit = 0
    while run:
        run, value = split(run, layout.radices[digit])
        j, digit = j + value * layout.weights[digit], digit + 1
    return j


@helper
def _position(layout: Layout, replicate: int, factor: int, j: int, bits: int) -> float:
    """t + v, in units of 2**-bits."""
    key, period = factor_key(layout.key, replicate, factor), layout.period
    t = times_modulo(j, layout.multipliers[factor], period)
    t += i64(derive(key, stream.SHIFT) % u64(period))
    jitter = derive(key, stream.JITTER) & ((u64(1) << bits) - u64(1))
    return ((t - period if t >= period else t) << i64(bits)) + i64(jitter) + 0.5


@inline
def _point(position: float, twice: float, units: Units) -> float:
    """`twice` is 2N, in the units of the position."""
    return min(position, twice - position) * units.step + units.origin


@helper
def _place(layout: Layout, table: Array, shift: float, units: Units, far: bool, out: Array) -> None:
    out_of_line()
    period, twice = (
        float(layout.period << i64(units.bits)),
        float(2 * layout.runs << i64(units.bits)),
    )
    i, step = 0, lead_in(out)
    while i < len(out):
        position = load(table, i) + shift
        points = _point(if_less(position, period, position, position - period), twice, units)
        put(out, i, points, far and step == WIDTH)
        i, step = i + step, WIDTH


@kernel
def fill(layout: Layout, rows: Rows, table: Array, target: Target) -> None:
    """`table` is scratch space, of a block's length and WIDTH more."""
    block, far = len(layout.pattern), rows.count * len(layout.multipliers) >= CACHED_VALUES
    store(table, block, repeat(0.0))
    for factor, multiplier in enumerate(layout.multipliers):
        units, out = column_of(target, factor, 0, rows.count)
        for i in range(block):
            difference = times_modulo(layout.pattern[i], multiplier, layout.period)
            table[i] = difference << i64(units.bits)
        replicate, run, done = rows.replicate, rows.start, 0
        while done < rows.count:
            in_cycle = split(run, layout.cycle)[1]
            skipped = split(in_cycle, block)[1]
            length = min(block - skipped, layout.cycle - in_cycle, rows.count - done)
            shift = _position(layout, replicate, factor, _index(layout, run - skipped), units.bits)
            _place(
                layout, view(table, skipped, len(table)), shift, units, far, view(out, done, length)
            )
            done, run = done + length, run + length
            if run == layout.runs:
                replicate, run = replicate + 1, 0
    fence()


@kernel
def take(layout: Layout, replicate: int, runs: Array, target: Target) -> None:
    """Scattered runs of one replicate."""
    for i, run in enumerate(runs):
        j = _index(layout, run)
        for factor in range(len(layout.multipliers)):
            units, out = column_of(target, factor, i, 1)
            position = _position(layout, replicate, factor, j, units.bits)
            out[0] = _point(position, float(2 * layout.runs << i64(units.bits)), units)
