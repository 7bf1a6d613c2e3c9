"""Points of the designs that stack S independent Latin hypercubes into one.

In `stacked` each slice comes from an orthogonal array on squares of order n. In `latin` (n = 0)
each is a random permutation. Either way a run has a cell c in its slice's own hypercube, and
the slices are interleaved within that cell.
"""

from typing import Any, NamedTuple

import numpy as np

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.levels import BLOCK, draw_turns, pack
from qsudoku_kernels.points.permutation import permute, prepare
from qsudoku_kernels.points.place import Slot, Symbols, multiplier_key, place_cells, place_rows
from qsudoku_kernels.points.stream import derive, factor_key, shuffle
from qsudoku_kernels.points.target import Target, column_of
from qsudoku_kernels.squares.codes import ROW, entry, is_cyclic, row
from qsudoku_kernels.toolkit.instructions import out_of_line, split, view
from qsudoku_kernels.toolkit.jit import Array, helper, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, load, repeat, store

# A square up to this order is computed once, and serves every slice.
HELD_ORDER = 128
_ZEROS = np.zeros(HELD_ORDER, np.uint32)


class Layout(NamedTuple):
    """The design's key; S slices of `size` runs; and where each factor's code is in `pool`."""

    key: Any
    n: int
    slices: int
    size: int
    pool: Array
    offsets: Array


class Stretches(NamedTuple):
    """`length` runs from each of `starts`, running on into the following replicates."""

    replicate: int
    starts: Array
    length: int


class Tables(NamedTuple):
    """One slice's level table and T: of one factor, or with a row for each."""

    levels: Array
    turns: Array


class Work(NamedTuple):
    """Scratch space: max(n, HELD_ORDER²) + WIDTH words in two, and BLOCK in the others."""

    places: Array
    lines: Array
    cells: Array
    ahead: Array


@helper
def _draw_slice(key: int, table: Array, turns: Array) -> None:
    """Relabel one column of one slice's array. `turns` first serves as the scratch space."""
    out_of_line()
    shuffle(derive(key, stream.RELABEL), view(turns, 0, len(table)))
    level_key = derive(key, stream.LEVEL)
    for symbol in range(0, len(table), WIDTH):
        store(table, symbol, pack(load(turns, symbol), level_key, u64(len(table))))
    draw_turns(derive(key, stream.COARSE), view(turns, 0, len(table)))


@helper
def _fill_array(
    code: Array, tables: Tables, first: int, slot: Slot, lines: Array, held: bool, out: Array
) -> bool:
    """The runs r·n + c of one slice, from `first` on. Returns whether `lines` holds every row.

    A level's runs are numbered by their row, or by their column in the factor that is the row.
    """
    out_of_line()
    n, by_column = len(tables.levels), code[0] == ROW
    in_order, most_rows = n - WIDTH + 1 if is_cyclic(code) else 0, split(len(lines) - WIDTH, n)[0]
    r, c = split(first, n)
    done = 0
    while done < len(out):
        width = min(n - c, len(out) - done)
        rows = min(most_rows, len(_ZEROS), split(len(out) - done, n)[0]) if width == n else 1
        line = view(lines, r * n + c if held else c, len(lines))
        if not held:
            if len(out) == 1:  # a scattered run does not pay for a whole row
                store(line, 0, repeat(entry(code, r, c)))
            else:
                for i in range(rows):
                    row(code, r + i, view(lines, i * n, len(lines)))
                store(lines, rows * n, repeat(0))
                held = rows == n
        turns = view(tables.turns, c if by_column else r, len(tables.turns))
        symbols = Symbols(view(_ZEROS, 0, rows), line, n, width, in_order)
        place_rows(tables.levels, symbols, turns, by_column, slot, view(out, done, len(out)))
        done, r, c = done + rows * width, r + rows, 0
    return held


@kernel
def fill(
    layout: Layout,
    stretches: Stretches,
    tables: Tables | None,
    draw: bool,
    work: Work,
    target: Target,
) -> None:
    """With `draw`, each slice's tables are drawn first, even for no runs.

    Without it they must be those of the one slice that is filled. `latin` has none, which spares it
    the compiling of all that reads them.
    """
    out_of_line()
    n, slices, size = layout.n, layout.slices, layout.size
    for j in range(len(layout.offsets)):
        code = view(layout.pool, layout.offsets[j], len(layout.pool))
        units, values = column_of(target, j, 0, len(stretches.starts) * stretches.length)
        done, ready_replicate, ready_slice, held = 0, -1, -1, bool(0)
        key = slice_key = u64(0)
        ahead_from, ahead = 0, view(work.ahead, 0, 0)  # T' of the next few slices
        slot = Slot(key, key, key, key, key, units)
        for start in stretches.starts:
            replicate, left = stretches.replicate, stretches.length
            k, position = split(start, size)
            while True:
                if replicate != ready_replicate:
                    key = factor_key(layout.key, replicate, j)
                    prepare(derive(key, stream.FINE), slices, work.places)
                    ready_replicate, ready_slice, ahead = replicate, -1, view(ahead, 0, 0)
                if k != ready_slice:
                    if not ahead_from <= k < ahead_from + len(ahead):
                        ahead_from, count = k, min(slices - k, 2 + split(left, size)[0])
                        ahead = view(work.ahead, 0, count)
                        permute(derive(key, stream.FINE), slices, work.places, k, ahead)
                    place, shift_key = ahead[k - ahead_from], derive(key, stream.SHIFT)
                    jitter_key = multiplier_key(derive(key, stream.JITTER), k)
                    slot = Slot(u64(n), u64(slices), place, shift_key, jitter_key, units)
                    slice_key, ready_slice = derive(derive(key, stream.SLICE), u64(k)), k
                    if tables is None:
                        prepare(slice_key, size, work.lines)
                    elif draw:
                        _draw_slice(slice_key, tables.levels[j], tables.turns[j])
                length = min(left, size - position, BLOCK if n == 0 else size)
                out = view(values, done, length)
                if tables is None:
                    permute(slice_key, size, work.lines, position, view(work.cells, 0, length))
                    place_cells(work.cells, slot, out)
                else:
                    own = Tables(tables.levels[j], tables.turns[j])
                    held = _fill_array(code, own, position, slot, work.lines, held, out)
                done, left, position = done + length, left - length, position + length
                if left == 0:
                    break
                if position == size:
                    k, position = k + 1, 0
                    if k == slices:
                        replicate, k = replicate + 1, 0
