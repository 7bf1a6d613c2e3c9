"""Replacing new runs that repeat another, where every factor is discrete.

A search only reorders each factor's values. If old runs repeat each other, the unused combinations
may need other values, and they come before even counts.
"""

import math
from collections.abc import Callable

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.optimising.strata import shuffled

_SPARE_CANDIDATES = 4096


def _candidates(counts: list[int], wanted: int, seed: int) -> Array:
    """(factors, combinations): `wanted` distinct ones that are scattered, or all of them."""
    wanted = min(wanted, math.prod(counts))
    number, place, columns = shuffled(wanted, seed), 1, []
    for f, count in enumerate(counts):  # the digits of a number, each turned by those before it
        turns = shuffled(wanted, seed, f)[number % place]
        columns.append((number // place + turns) % count)
        place = min(place * count, wanted)
    return np.array(columns)


def _repeats(new: Array, old: Array, groups: Array) -> tuple[list[int], set[tuple[float, ...]]]:
    """The new runs that equal an earlier one of their group, and every (group, *values) in use."""
    runs = new.shape[1]
    used, repeats = set(zip(groups[runs:].tolist(), *old.tolist(), strict=True)), []
    for run, row in enumerate(zip(groups[:runs].tolist(), *new.tolist(), strict=True)):
        repeats += [run] * (row in used)
        used.add(row)
    return repeats, used


def without_repeats(ranks: Array, table: Array, old: Array, groups: Array, seed: int) -> Array:
    """The new runs' `ranks`, where each repeat has become the unused run that is most lacking.

    `table` is each factor's value in each stratum, and `old` the old runs' values. Only runs of one
    group can repeat each other; `groups` has those of the new runs, and then of the old.
    """
    runs, ranks = ranks.shape[1], ranks.copy()
    found = [np.unique(own, return_index=True, return_counts=True) for own in table]
    points = np.hstack([np.take_along_axis(table, ranks, axis=1), old])
    repeats, used = _repeats(points[:, :runs], old, groups)
    if not repeats:
        return ranks
    levels = _candidates([len(own[0]) for own in found], len(groups) + _SPARE_CANDIDATES, seed)
    values, strata, due = (
        np.array([own[part][chosen] for own, chosen in zip(found, levels, strict=True)])
        for part in range(3)
    )
    counts = [np.sort(own) for own in points]
    surplus = sum(
        own.searchsorted(wanted, "right") - own.searchsorted(wanted)
        for own, wanted in zip(counts, values, strict=True)
    ) - due.sum(axis=0)
    rows = list(zip(*values.tolist(), strict=True))
    for group in np.unique(groups[repeats]).tolist():
        unused = np.array([(group, *row) not in used for row in rows])
        for run in [run for run in repeats if groups[run] == group][: int(unused.sum())]:
            surplus -= (values == points[:, run, None]).sum(axis=0)
            best = np.flatnonzero(unused)[surplus[unused].argmin()]
            surplus += (values == values[:, best, None]).sum(axis=0)
            ranks[:, run], unused[best] = strata[:, best], False
    return ranks


def to_nearest_unused(
    ranks: Array, values_at: Callable[[Array], Array], old: Array, groups: Array, seed: int
) -> Array:
    """The same for correlated factors, whose values follow from all the strata of a run together.

    A repeat moves as little as it can on the unit cube, which does least harm to the correlations.
    """
    ranks, (repeats, used) = ranks.copy(), _repeats(values_at(ranks), old, groups)
    strata = _candidates([len(groups)] * len(ranks), len(groups) + _SPARE_CANDIDATES, seed)
    rows, kind = np.unique(values_at(strata), axis=1, return_inverse=True)
    for group in np.unique(groups[repeats]).tolist():
        unused = np.array([(group, *row) not in used for row in rows.T.tolist()])
        for run in [run for run in repeats if groups[run] == group][: int(unused.sum())]:
            free = np.flatnonzero(unused[kind.ravel()])
            best = free[((strata[:, free] - ranks[:, run, None]) ** 2).sum(axis=0).argmin()]
            ranks[:, run], unused[kind.flat[best]] = strata[:, best], False
    return ranks
