"""Quantiles by formula, in place: those that beat a table, and those that pinned values rest on."""

import math
from typing import NamedTuple

from qsudoku_kernels.toolkit.instructions import view
from qsudoku_kernels.toolkit.jit import Array, inline, kernel, u64
from qsudoku_kernels.toolkit.lanes import (
    WIDTH,
    if_less,
    joined,
    load,
    load_two,
    repeat,
    store,
    store_two,
)
from qsudoku_kernels.units.elementary import exp, log
from qsudoku_kernels.units.normal import to_scores

#: POWER is 1 − (1 − u)**shape. Shares rest on it, and correlations on NORMAL.
UNIFORM, TRIANGULAR, EXPONENTIAL, POWER, NORMAL = range(5)

#: No unit value is nearer than this to 0 or 1.
EDGE = 2.0**-51

BLOCK = 1024


class Law(NamedTuple):
    """loc + scale · the family's standard quantile, kept within low and high."""

    family: int
    loc: float = 0.0
    scale: float = 1.0
    low: float = -math.inf
    high: float = math.inf
    shape: float = 0.0
    # No kernel reads these. A released pickle of a distribution may hold a law with nine fields.
    below: float = 0.0
    inside: float = 1.0
    above: float = 0.0


class Bounds(NamedTuple):
    """The same for a table's quantile, whose size must stay below `limit`."""

    loc: float
    scale: float
    low: float
    high: float
    limit: float


class Work(NamedTuple):
    """BLOCK + 2·WIDTH entries each."""

    values: Array
    tails: Array
    places: Array


@inline
def _exponential(u: float) -> float:
    """−log(1 − u), with what the subtraction rounded away put back."""
    rest = 1.0 - u
    return (u - (1.0 - rest)) - log(rest)


@kernel
def to_quantiles(column: Array, law: Law, work: Work) -> None:
    """Each step has a short loop to itself, over a block that stays in the first-level cache."""
    values, family, shape = work.values, law.family, law.shape
    for start in range(0, len(column), BLOCK):
        own = view(column, start, BLOCK)
        count = len(own)
        for i in range(u64(count)):
            values[i] = min(max(own[i], EDGE), 1.0 - EDGE)
        store_two(values, count, joined(repeat(0.5), repeat(0.5)))
        if family == TRIANGULAR:
            for i in range(0, count, WIDTH):
                u = load(values, i)
                root = math.sqrt(if_less(u, shape, shape * u, (1.0 - shape) * (1.0 - u)))
                store(values, i, if_less(u, shape, root, 1.0 - root))
        elif EXPONENTIAL <= family <= POWER:
            for i in range(0, count, 2 * WIDTH):
                store_two(values, i, _exponential(load_two(values, i)))
        elif family == NORMAL:
            for i in range(0, count, WIDTH):
                u = load(values, i)
                store(values, i, if_less(u, 0.5, u, u - 1.0))
            to_scores(values, count, work.tails, work.places)
        if family == POWER:
            for i in range(0, count, 2 * WIDTH):
                store_two(values, i, exp(-shape * load_two(values, i)))
        loc, scale = (law.loc + law.scale, -law.scale) if family == POWER else (law.loc, law.scale)
        for i in range(0, count, WIDTH):
            store(own, i, min(max(load(values, i) * scale + loc, law.low), law.high))
