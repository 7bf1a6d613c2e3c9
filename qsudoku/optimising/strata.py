"""The strata that an experiment has left for new runs."""

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.designs.seeds import stream_key


def shuffled(count: int, *context: object) -> Array:
    """A permutation that depends on the context alone."""
    mixed = (np.arange(count, dtype=np.uint64) + stream_key(0, *context)) * np.uint64(
        0x9E37_79B9_7F4A_7C15
    )
    return np.argsort(
        (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58_476D_1CE4_E5B9), kind="stable"
    )


def spread_out(low: Array, high: Array) -> Array:
    """Runs that share a discrete value, spread evenly over the quantiles that give it.

    The strata that stay empty then make up each value's due share of the union.
    """
    points = low.copy()
    for j in np.flatnonzero((low != high).any(axis=0)).tolist():
        order = shuffled(len(low), j)
        order = order[np.argsort(low[order, j], kind="stable")]
        _, first, back, counts = np.unique(
            low[order, j], return_index=True, return_inverse=True, return_counts=True
        )
        within = (np.arange(len(low)) - first[back] + 0.5) / counts[back]
        points[order, j] += (high - low)[order, j] * within
    return points


def occupied(column: Array, strata: int) -> Array:
    """The distinct strata of these points. One on a boundary falls as it does in `verify`."""
    return np.unique(np.minimum((column * strata).astype(np.int64), strata - 1))


def shared_factors(old: Array, strata: int) -> int:
    """The factors of (runs, factors) in which two points share a stratum."""
    return sum(len(occupied(column, strata)) < len(old) for column in old.T)


def free_strata(old: Array, runs: int) -> Array:
    """(factors, runs): empty strata of the union, evenly chosen where there are too many."""
    strata, found = len(old) + runs, []
    for column in old.T:
        empty = np.setdiff1d(np.arange(strata), occupied(column, strata))
        found.append(empty[(2 * np.arange(runs) + 1) * len(empty) // (2 * runs)])
    return np.array(found)
