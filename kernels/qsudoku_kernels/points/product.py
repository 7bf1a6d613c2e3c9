"""Consecutive runs of a design on product squares."""

from typing import NamedTuple

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.layout import (
    BY_COLUMN,
    BY_SUBSQUARE,
    Column,
    Layout,
    Tables,
    factor_column,
    factor_tables,
)
from qsudoku_kernels.points.levels import BLOCK
from qsudoku_kernels.points.place import (
    Slot,
    Symbols,
    multiplier_key,
    place_levels,
    place_rows,
)
from qsudoku_kernels.points.relabel import draw_tables
from qsudoku_kernels.points.stream import derive, factor_key
from qsudoku_kernels.points.target import Rows, Target, Units, column_of
from qsudoku_kernels.squares import codes
from qsudoku_kernels.toolkit.instructions import out_of_line, split, view
from qsudoku_kernels.toolkit.jit import Array, helper, i64, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, load, repeat, store


class Work(NamedTuple):
    """Scratch space: m·n words for drawing, and three lines of max(m, n, BLOCK) + WIDTH words."""

    labels: Array
    a: Array
    b: Array
    joined: Array


@helper
def _join_rows(rows: Array, line: Array, width: int, out: Array) -> None:
    """rows[i] + line[t] for t < width, as one long line with its padding."""
    out_of_line()
    t = (width - 1) & -WIDTH
    while t >= 0:  # from the right, so that the surplus of a row's last vector is overwritten
        piece, done = load(line, t), t
        for i in range(u64(len(rows))):
            store(out, done, piece + u64(rows[i]))
            done += width
        t -= WIDTH
    store(out, len(rows) * width, repeat(0))


@helper
def _fill_factor(
    key: int,
    layout: Layout,
    column: Column,
    tables: Tables,
    units: Units,
    start: int,
    work: Work,
    out: Array,
) -> None:
    out_of_line()
    m, n, groups, numbering = layout.m, layout.n, layout.groups, column.numbering
    a, b, total = work.a, work.b, len(out)
    shift_root, jitter_root = derive(key, stream.SHIFT), derive(key, stream.JITTER)
    in_order = n - WIDTH + 1 if codes.is_cyclic(column.inner) else 0
    short = (n < 3 * WIDTH) & (n != 2 * WIDTH)  # such rows are joined, or vectors would be wasted
    most_rows = split(BLOCK, n)[0] if short else m

    subsquare, position = split(start, m * n)
    (q, s), (k, w), (p, t) = split(subsquare, n), split(subsquare, groups), split(position, n)
    done = 0
    while done < total:
        if (s == 0) | (done == 0):
            codes.column(column.outer, q, n, a, b)
        codes.row(column.inner, s, b)
        store(b, n, repeat(0))
        shift_key = multiplier_key(shift_root, w) if numbering == BY_SUBSQUARE else shift_root
        place, jitter_key = u64(tables.places[u64(k)]), multiplier_key(jitter_root, subsquare)
        slot = Slot(u64(groups), u64(layout.slices), place, shift_key, jitter_key, units)
        while (p < m) & (done < total):
            rows, width, target = 1, min(n - t, total - done), view(out, done, total)
            if width == n:
                rows = min(m - p, most_rows)
                if rows * n > total - done:
                    rows = split(total - done, n)[0]
            symbols = Symbols(view(a, p, rows), view(b, t, len(b)), i64(0), width, in_order)
            if numbering != BY_SUBSQUARE:
                by_column = numbering == BY_COLUMN
                turns = view(tables.turns, n * q + t if by_column else m * s + p, len(tables.turns))
                place_rows(tables.levels, symbols, turns, by_column, slot, target)
            else:
                if short & (rows > 1):  # one long row, which starts at b[n] = 0
                    _join_rows(symbols.starts, b, n, work.joined)
                    symbols = Symbols(view(b, n, 1), work.joined, i64(0), rows * n, i64(0))
                place_levels(tables.levels, symbols, u64(tables.turns[u64(w)]), slot, target)
            done, t = done + rows * width, t + width
            if t == n:
                p, t = p + rows, 0
        subsquare, p, s, w = subsquare + 1, 0, s + 1, w + 1
        if s == n:
            q, s = q + 1, 0
        if w == groups:
            k, w = k + 1, 0


@kernel
def fill(
    layout: Layout, rows: Rows, tables: Tables, draw: bool, work: Work, target: Target
) -> None:
    """With `draw`, each replicate's tables are drawn first, even for no runs.

    Without it they must be those of the one replicate that is filled.
    """
    out_of_line()
    (replicate, start, count), order, done = rows, layout.m * layout.n, 0
    while True:
        length = min(count - done, order * order - start)
        for j in range(len(layout.projections)):
            key, column = factor_key(layout.key, replicate, j), factor_column(layout, j)
            own, (units, out) = factor_tables(tables, j), column_of(target, j, done, length)
            if draw:
                draw_tables(key, layout, column, own, work.labels, work.a)
            _fill_factor(key, layout, column, own, units, start, work, out)
        done, replicate, start = done + length, replicate + 1, 0
        if done == count:
            return
