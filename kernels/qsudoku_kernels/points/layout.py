"""A design on the product of squares of orders m and n, as its kernels are given it.

Run ((q·n + s)·m + p)·n + t has the symbol (a, b) = (A(p, q), B(s, t)) in each factor. Its subsquare
is q·n + s = k·G + w, for slice k.
"""

from typing import Any, NamedTuple

from qsudoku_kernels.toolkit.instructions import view
from qsudoku_kernels.toolkit.jit import Array, inline

# The projections of a symbol (a, b). In order: a, (n·a + b) mod m, b, π_a(b) and a + α²b.
ONTO_A, MODULAR, ONTO_B, TWISTED, VANDERMONDE = range(5)

# What numbers a level's runs. It meets each subsquare once, unless it is a row or a column.
BY_SUBSQUARE, BY_COLUMN, BY_ROW = range(3)


class Column(NamedTuple):
    """One factor: the codes of A and B, its projection and its numbering."""

    outer: Array
    inner: Array
    projection: int
    numbering: int


class Layout(NamedTuple):
    """The design's key; m, n, G and S; and each factor's `Column`, with its codes in `pool`."""

    key: Any
    m: int
    n: int
    groups: int
    slices: int
    pool: Array
    outer_offsets: Array
    inner_offsets: Array
    projections: Array
    numberings: Array


class Tables(NamedTuple):
    """A level table, T and T': of one factor, or with a row for each. The first two are padded."""

    levels: Array
    turns: Array
    places: Array


@inline
def factor_column(layout: Layout, j: int) -> Column:
    """Factor j."""
    outer = view(layout.pool, layout.outer_offsets[j], len(layout.pool))
    inner = view(layout.pool, layout.inner_offsets[j], len(layout.pool))
    return Column(outer, inner, layout.projections[j], layout.numberings[j])


@inline
def factor_tables(tables: Tables, j: int) -> Tables:
    """The rows of factor j."""
    return Tables(tables.levels[j], tables.turns[j], tables.places[j])
