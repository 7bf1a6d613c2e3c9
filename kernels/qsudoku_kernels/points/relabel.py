"""Drawing the tables of one factor of a product design."""

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.layout import (
    MODULAR,
    ONTO_A,
    ONTO_B,
    TWISTED,
    VANDERMONDE,
    Column,
    Layout,
    Tables,
)
from qsudoku_kernels.points.levels import draw_turns, pack
from qsudoku_kernels.points.stream import derive, shuffle
from qsudoku_kernels.squares.codes import times_alpha, translate
from qsudoku_kernels.toolkit.instructions import out_of_line, split, view
from qsudoku_kernels.toolkit.jit import Array, helper, i64, u64


@helper
def draw_tables(
    key: int, layout: Layout, column: Column, tables: Tables, labels: Array, line: Array
) -> None:
    """Relabel the symbols at random, keeping those with one projection consecutive.

    `labels` holds m·n words of scratch space, and `line` max(m, n).
    """
    out_of_line()
    m, n, projection, inner = layout.m, layout.n, column.projection, column.inner
    classes, size = (m, n) if projection <= MODULAR else (n, m)
    relabel_key = derive(key, stream.RELABEL)
    shuffle(derive(relabel_key, u64(classes)), view(line, 0, classes))
    for c in range(classes):
        members = view(labels, c * size, size)
        shuffle(derive(relabel_key, u64(c)), members)
        for i in range(u64(size)):
            members[i] += line[c] * size

    level_key, twist_key = derive(key, stream.LEVEL), derive(key, stream.TWIST)
    for a in range(m):
        if projection == TWISTED:
            shuffle(derive(twist_key, u64(a)), view(line, 0, n))
        elif projection == VANDERMONDE:
            translate(inner, a, line)
        for b in range(n):
            if projection == ONTO_A:
                c, member = a, b
            elif projection == MODULAR:
                member, c = split(n * a + b, m)
            elif projection == ONTO_B:
                c, member = b, a
            elif projection == TWISTED:
                c, member = i64(line[b]), a
            else:
                c, member = i64(line[times_alpha(inner, times_alpha(inner, b))]), b
            level = u64(labels[u64(c * size + member)])
            tables.levels[u64(n * a + b)] = pack(level, level_key, u64(layout.groups))

    draw_turns(derive(key, stream.COARSE), view(tables.turns, 0, layout.groups))
    shuffle(derive(key, stream.FINE), view(tables.places, 0, layout.slices))
