"""The strata that an experiment has left for new runs."""

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.designs.seeds import stream_key
from qsudoku.designs.slices import SliceLabels

_MOST_COMBINATIONS = 10**5

# How far float32 may move a point of the unit cube.
_ROUNDING = 2e-6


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

    A factor that is correlated with it then has a place of its own on the unit cube in each run.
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


def recentred(points: Array) -> Array:
    """(runs, factors), with each column that is centred but for rounding just above its centres.

    A centre on a boundary of the union then falls on the same side, whatever file it came from.
    """
    centres = (np.floor(points * len(points)) + 0.5) / len(points)
    return np.where((np.abs(points - centres) < _ROUNDING).all(axis=0), centres + 1e-12, points)


def occupied(column: Array, strata: int) -> Array:
    """The distinct strata of these points. One on a boundary falls as it does in `verify`."""
    return np.unique(np.minimum((column * strata).astype(np.int64), strata - 1))


def shared_factors(old: Array, strata: int) -> int:
    """The factors of (runs, factors) in which two points share a stratum."""
    return sum(len(occupied(column, strata)) < len(old) for column in old.T)


def _evenly(strata: Array, count: int) -> Array:
    return np.asarray(strata[(2 * np.arange(count) + 1) * len(strata) // (2 * count)])


def free_strata(old: Array, runs: int) -> Array:
    """(factors, runs): empty strata of the union, evenly chosen where there are too many."""
    strata, found = len(old) + runs, []
    for column in old.T:
        empty = np.setdiff1d(np.arange(strata), occupied(column, strata))
        found.append(_evenly(empty, runs))
    return np.array(found)


def lacking_strata(at_strata: tuple[Array, Array], old: tuple[Array, Array], runs: int) -> Array:
    """The strata of a discrete factor whose values are furthest below their due in the union.

    Both arguments are the least and greatest quantiles of values: of those that the union's strata
    give, and of the old runs'. A value that is rarer than a stratum is due once, if that is empty.
    """
    (low, high), total, taken = at_strata, len(at_strata[0]), np.sort(old[0])
    earlier = np.arange(total) - low.searchsorted(low)
    done = taken.searchsorted(low, "right") - taken.searchsorted(low)
    due = np.round((high - low) * total, 6)
    is_occupied = np.isin(np.arange(total), occupied((old[0] + old[1]) / 2, total))
    lack = np.round(np.where(due < 1, 1 - is_occupied / 2, due) - done - earlier, 6)
    least = np.sort(lack)[-runs]
    certain = np.flatnonzero(lack > least)
    return np.union1d(certain, _evenly(np.flatnonzero(lack == least), runs - len(certain)))


def emptiest(old: Array, labels: SliceLabels, runs: int) -> Array:
    """Each new run's combination, ascending: those with the fewest runs, among the old levels.

    Where some get one more than others, those are spread over the levels of every input.
    """
    every = np.zeros(1, np.int64)
    for (_, levels), seen in zip(labels.inputs, labels.indices(old), strict=True):
        every = (every[:, None] * len(levels) + np.unique(seen)).ravel()[: _MOST_COMBINATIONS + 1]
    if len(every) > _MOST_COMBINATIONS:
        raise RequestError(
            f"the qualitative inputs have more than {_MOST_COMBINATIONS:,} combinations. Make them "
            "factors, as lists of levels"
        )
    counts, of_input = (
        np.bincount(every.searchsorted(old), minlength=len(every)),
        labels.indices(every),
    )
    chosen, left = [], runs
    while left >= len(fewest := np.flatnonzero(counts == counts.min())):
        counts[fewest] += 1
        chosen.append(fewest)
        left -= len(fewest)
    load = np.sum([np.bincount(own, counts)[own] for own in of_input], axis=0)
    for _ in range(left):
        best = fewest[load[fewest].argmin()]
        load += sum(own == own[best] for own in of_input)
        chosen.append(np.array([best]))
        fewest = fewest[fewest != best]
    return np.sort(every[np.concatenate(chosen)])
