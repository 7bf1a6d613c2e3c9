"""Points of the Latin hypercubes on an orthogonal array (Tang 1993), stacked in S slices.

In each slice the runs come in a random order, each factor's levels are relabelled at random, and a
level's runs take its cells in a random order. The slices are then interleaved within each cell.
"""

from typing import Any, NamedTuple

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.stream import below, derive, factor_key
from qsudoku_kernels.points.target import Target
from qsudoku_kernels.toolkit.jit import Array, helper, i64, kernel, u64


class Places(NamedTuple):
    """The design's key; S; and the replicate and the slice of each of some items."""

    key: Any
    slices: int
    replicates: Array
    indices: Array


@helper
def _shuffle(key: int, count: int, out: Array) -> None:
    for i in range(count):
        j = i64(below(derive(key, i), u64(i + 1)))
        out[i] = out[j]
        out[j] = i


@kernel
def draw(array: Array, levels: Array, places: Places, work: Array, cells: Array) -> None:
    """Each run's cell in its slice's own hypercube, for each of some slices, side by side."""
    (factors, size), order, turns, firsts = array.shape, work[0], work[1], work[2]
    for k in range(len(places.indices)):
        replicate, index = places.replicates[k], places.indices[k]
        _shuffle(derive(factor_key(places.key, replicate, i64(-1)), index), size, order)
        for j in range(factors):
            key = derive(derive(factor_key(places.key, replicate, j), stream.SLICE), index)
            _shuffle(derive(key, stream.RELABEL), i64(levels[j]), firsts)
            for level in range(levels[j]):
                firsts[level] *= size // levels[j]
            _shuffle(derive(key, stream.COARSE), size, turns)
            for i in range(size):
                run = u64(turns[i])
                level = u64(array[j, u64(order[run])])
                cells[j, u64(k * size) + run] = firsts[level]
                firsts[level] += 1


@kernel
def place(cells: Array, columns: Array, places: Places, target: Target) -> None:
    """rank = c·S + (k + h(c)) mod S, for each run's cell c in `columns` of `cells`, and slice k."""
    slices, bits = u64(places.slices), u64(target.bits)
    for j in range(len(cells)):
        step, origin, first = target.steps[j], target.origins[j], j * target.stride
        replicate, shift_key, jitter_key = i64(-1), u64(0), u64(0)
        for i in range(len(columns)):
            if places.replicates[i] != replicate:
                replicate = places.replicates[i]
                key = factor_key(places.key, replicate, j)
                shift_key, jitter_key = derive(key, stream.SHIFT), derive(key, stream.JITTER)
            rank = u64(cells[j, u64(columns[i])])
            if slices > u64(1):
                turned = u64(places.indices[i]) + below(derive(shift_key, rank), slices)
                rank = rank * slices + (turned - slices if turned >= slices else turned)
            jitter = derive(jitter_key, rank) >> u64(32) >> (u64(32) - bits)
            target.values[u64(first + i)] = (i64(rank << bits | jitter) + 0.5) * step + origin
