"""Many whole replicates of a small product design, with the same values as `product.fill`.

With a few runs to a subsquare, finding their symbols costs more than placing them. So the symbols
are found once, and serve every replicate.
"""

from typing import NamedTuple

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.layout import (
    Layout,
    Tables,
    factor_column,
    factor_tables,
)
from qsudoku_kernels.points.place import (
    Slot,
    level_point,
    multiplier_key,
)
from qsudoku_kernels.points.relabel import draw_tables
from qsudoku_kernels.points.stream import derive, factor_key
from qsudoku_kernels.points.target import Rows, Target, column_of
from qsudoku_kernels.squares import codes
from qsudoku_kernels.toolkit.jit import Array, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, look_up, repeat, store


class Work(NamedTuple):
    """Scratch space, of (m·n)² + WIDTH words each."""

    symbols: Array
    labels: Array
    line: Array


@kernel
def fill_replicates(layout: Layout, rows: Rows, tables: Tables, work: Work, target: Target) -> None:
    """Whole replicates, for factors whose runs are numbered by subsquare. `tables` has one row."""
    m, n, groups, slices = layout.m, layout.n, layout.groups, layout.slices
    order, own = m * n, factor_tables(tables, 0)
    for j in range(len(layout.projections)):
        column, (units, out) = factor_column(layout, j), column_of(target, j, 0, rows.count)
        for q in range(m):
            for p in range(m):
                a = n * codes.entry(column.outer, p, q)
                for s in range(n):
                    for t in range(n):
                        run = u64(((q * n + s) * m + p) * n + t)
                        work.symbols[run] = a + codes.entry(column.inner, s, t)
        store(work.symbols, order * order, repeat(0))
        done, replicate = 0, rows.replicate
        while done < rows.count:
            key = factor_key(layout.key, replicate, j)
            draw_tables(key, layout, column, own, work.labels, work.line)
            shift_root, jitter_root = derive(key, stream.SHIFT), derive(key, stream.JITTER)
            for k in range(slices):
                for w in range(groups):
                    subsquare, turn, i = k * groups + w, u64(own.turns[u64(w)]), 0
                    place, shift_key = u64(own.places[u64(k)]), multiplier_key(shift_root, w)
                    jitter_key = multiplier_key(jitter_root, subsquare)
                    slot = Slot(u64(groups), u64(slices), place, shift_key, jitter_key, units)
                    while i < order:
                        entries = look_up(own.levels, work.symbols, subsquare * order + i)
                        store(out, done + i, level_point(entries, turn, slot))
                        i += WIDTH
                    done += order
            replicate += 1
