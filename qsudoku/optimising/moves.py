"""The moves that keep a set of guarantees. They follow from the guarantees alone."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.methods.guarantees import Guarantee
from qsudoku_kernels.search.anneal import Moves
from qsudoku_kernels.search.state import Ranks


def cell_width(guarantees: Sequence[Guarantee], runs: int) -> int:
    """The ranks in one interval of a Latin slice, or 1 if the slices are not Latin."""
    latin = (g.grid[0] for g in guarantees if g.scope == "slice" and len(g.grid) == 1)
    return runs // next(latin, runs)


def legal_moves(guarantees: Sequence[Guarantee], runs: int, factors: int) -> Moves:
    """Two runs may swap if no grid can tell, and so may two intervals that no coarser one parts.

    Any swap keeps the whole Latin, and any within a slice keeps that slice Latin, and any
    block of slices.
    """
    grids, stride = [g for g in guarantees if len(g.grid) > 1], cell_width(guarantees, runs)
    in_slices = {(g.grid, g.factors, g.fixed) for g in grids if g.scope == "slice"}
    alone = stride > 1 and all((g.grid, g.factors, g.fixed) in in_slices for g in grids)
    blocks = [g.grid[0] for g in guarantees if isinstance(g.scope, int)]
    across, within, relabellings = [], [], []
    for f in range(factors):
        sizes = sorted({1, *(size for g in grids for size in g.intervals(f))})
        across.append(runs // math.lcm(*sizes, *blocks, runs // stride if stride > 1 else 1))
        within.append(runs // stride // math.gcd(runs // stride, math.lcm(*sizes)))
        if all(fine % coarse == 0 for coarse, fine in itertools.pairwise([*sizes, runs // stride])):
            steps = itertools.pairwise(sizes)
            relabellings += [(f, runs // fine, runs // coarse, alone) for coarse, fine in steps]
    rows = np.array(relabellings, np.int64).reshape(-1, 4)
    return Moves(np.array(across), np.array(within), rows, np.arange(factors), np.empty((0, 0)))


def only_in(moves: Moves, factors: Array) -> Moves:
    """Those of the moves that are in these factors."""
    rows = moves.relabellings[np.isin(moves.relabellings[:, 0], factors)]
    return moves._replace(relabellings=rows, factors=factors)


def within_bins(moves: Moves, values: Array) -> Moves:
    """Those of the swaps that change no run's value, where (factors, ranks) has these values."""
    tied = np.flatnonzero((np.diff(values) == 0).any(axis=1))
    bins = np.ascontiguousarray(values)
    return moves._replace(relabellings=moves.relabellings[:0], factors=tied, bins=bins)


def sliced_ranks(values: Array, guarantees: Sequence[Guarantee]) -> Array:
    """The ranks nearest to the order of these values in which slices and blocks are Latin too."""
    runs = len(values)
    sizes = {g.grid[0] for g in guarantees if len(g.grid) == 1}
    cells = np.zeros(runs, np.int64)
    for size in sorted(sizes):  # each block shares out its cells among the runs that hold them
        order = np.lexsort((values, cells, np.arange(runs) // size))
        cells[order] = np.arange(runs) % size
    return cells


def index_ranks(ranks: Array, stride: int) -> Ranks:
    """The tables that lead from (factors, runs) ranks back to their runs."""
    runs = ranks.shape[1]
    cells = ranks // stride + np.arange(runs) // (runs // stride) * (runs // stride)
    tables = ranks, np.argsort(ranks, axis=1), np.argsort(cells, axis=1)
    of_run, run_at, run_in_cell = (np.array(table, np.int32, order="C") for table in tables)
    return Ranks(of_run, run_at, run_in_cell, stride, runs // stride)
