"""Scattered runs of a design on product squares, with the same values as `product.fill`."""

from typing import NamedTuple

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.layout import (
    BY_ROW,
    BY_SUBSQUARE,
    Layout,
    Tables,
    factor_column,
    factor_tables,
)
from qsudoku_kernels.points.levels import BLOCK, cell
from qsudoku_kernels.points.place import (
    Slot,
    cell_point,
    level_point,
    multiplier_key,
)
from qsudoku_kernels.points.stream import derive, factor_key
from qsudoku_kernels.points.target import Target, column_of
from qsudoku_kernels.squares import codes
from qsudoku_kernels.toolkit.instructions import out_of_line, split
from qsudoku_kernels.toolkit.jit import Array, i64, kernel, u64


class Work(NamedTuple):
    """BLOCK integers each: the digits of a run, and the table entries that it needs."""

    p: Array
    q: Array
    s: Array
    t: Array
    k: Array
    w: Array
    level: Array
    turn: Array


@kernel
def take(
    layout: Layout, replicate: int, runs: Array, tables: Tables, work: Work, target: Target
) -> None:
    """The table look-ups have a loop to themselves, so that their cache misses overlap."""
    out_of_line()
    m, n, groups, (p, q, s, t, k, w, level, turn) = layout.m, layout.n, layout.groups, work
    for done in range(0, len(runs), BLOCK):
        count = u64(min(BLOCK, len(runs) - done))
        for i in range(count):
            subsquare, position = split(runs[done + i64(i)], m * n)
            (q[i], s[i]), (k[i], w[i]) = split(subsquare, n), split(subsquare, groups)
            p[i], t[i] = split(position, n)
        for j in range(len(layout.projections)):
            key = factor_key(layout.key, replicate, j)
            shift_root, jitter_root = derive(key, stream.SHIFT), derive(key, stream.JITTER)
            (outer, inner, _, numbering), own = factor_column(layout, j), factor_tables(tables, j)
            units, out = column_of(target, j, done, i64(count))
            for i in range(count):
                level[i] = n * codes.entry(outer, p[i], q[i]) + codes.entry(inner, s[i], t[i])
                if numbering == BY_SUBSQUARE:
                    turn[i] = w[i]
                else:
                    turn[i] = m * s[i] + p[i] if numbering == BY_ROW else n * q[i] + t[i]
            for i in range(count):
                level[i], turn[i] = own.levels[u64(level[i])], own.turns[u64(turn[i])]
            for i in range(count):
                by_subsquare, place = numbering == BY_SUBSQUARE, u64(own.places[u64(k[i])])
                shift_key = multiplier_key(shift_root, w[i]) if by_subsquare else shift_root
                jitter_key = multiplier_key(jitter_root, q[i] * n + s[i])
                slot = Slot(u64(groups), u64(layout.slices), place, shift_key, jitter_key, units)
                if by_subsquare:
                    out[i] = level_point(u64(level[i]), u64(turn[i]), slot)
                else:
                    out[i] = cell_point(cell(u64(level[i]), u64(turn[i]), u64(groups)), slot)
