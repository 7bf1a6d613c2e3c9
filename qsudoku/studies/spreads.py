"""How far the replicates of a round are believed to differ, which may be more than they do.

Replicates can all miss a step or a tail alike. A rule that stopped whenever they happened to agree
would stop there. Changing anything here changes the seeded results of `qs.estimate`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.methods import METHODS
from qsudoku.methods.lattice import Lattice
from qsudoku.studies.results import t_quantile

#: The fewest replicates that are believed of a rough function.
ENOUGH_REPLICATES = 16

#: Error falls no faster than this power of the runs: for a lattice, and for any other method.
LATTICE_RATE, _FASTEST_OTHER_RATE = 2.0, 1.5

ROUNDING = float(np.finfo(float).eps)

# One point can move a replicate by the function's span over the runs. A function is rough where
# replicates differ by this share of that. Jumps and tails give more, and most smooth models 0.003.
_ROUGH_SHARE = 0.04

# Two clusters this many times their width apart show a step. It gives a spread of about this share
# of its height over the runs.
_CLUSTERED, _STEP_SHARE = 30, 0.4


def is_lattice(method: str) -> bool:
    """Whether the method of this name makes lattices."""
    return issubclass(METHODS[method], Lattice)


class Sample(NamedTuple):
    """The estimates behind a round, as (replicates, outputs)."""

    method: str
    runs: int
    estimates: Array

    @property
    def deviation(self) -> Array:
        size = np.abs(self.estimates).max(axis=0) + np.finfo(float).tiny  # squares may overflow
        return np.asarray((self.estimates / size).std(axis=0, ddof=1) * size)

    @property
    def has_ties(self) -> Array:
        return np.array([2 * len(set(own)) <= len(own) for own in self.estimates.T.tolist()])

    @property
    def step(self) -> Array:
        """The height of any step in one factor: it splits the estimates into two clusters."""
        gap = np.diff(np.sort(self.estimates, axis=0), axis=0).max(axis=0)
        within = np.ptp(self.estimates, axis=0) - gap
        is_split = (_CLUSTERED * within < gap) & (gap > _CLUSTERED * ROUNDING * np.abs(self.mean))
        return np.where(is_split, gap * self.runs, 0)

    @property
    def mean(self) -> Array:
        return np.array([math.fsum(own) / len(own) for own in self.estimates.T])


def is_rough(spread: Array, runs: int, span: Array) -> Array:
    """Whether each output behaves as one with a jump or a tail does."""
    return spread * runs > _ROUGH_SHARE * span


def _least_spread(sample: Sample, smaller: Sequence[Sample]) -> Array:
    """What the method's smaller designs allow, at its fastest rate."""
    if not is_lattice(sample.method):
        falls = [own.deviation * (own.runs / sample.runs) ** _FASTEST_OTHER_RATE for own in smaller]
        return np.asarray(np.max(falls, axis=0))
    last = smaller[-1]  # lattices vary in quality, so one poor size is soon forgotten
    error = np.maximum(last.deviation, np.abs(last.mean - sample.mean))
    return np.asarray(error * (last.runs / sample.runs) ** LATTICE_RATE)


def _only_counts(sample: Sample, smaller: Sequence[Sample], span: Array) -> Array:
    """Whether each output's estimates have always tied, as counts of an event do."""
    always: Array = np.all([own.has_ties for own in (*smaller, sample)], axis=0)
    if smaller and is_lattice(sample.method):  # counts over two primes cannot give one mean
        rounding = 8 * ROUNDING * (span + np.abs(sample.mean))
        always &= np.abs(smaller[-1].mean - sample.mean) > rounding
    return always


def believed_spread(
    sample: Sample, earlier: Sequence[Sample], span: Array, confidence: float
) -> Array:
    """The standard deviation of one replicate. `span` is the range of all the values seen."""
    count, runs = len(sample.estimates), sample.runs
    smaller = [own for own in earlier if own.method == sample.method and own.runs < runs]
    floors = [sample.deviation, ROUNDING * np.abs(sample.mean)]
    floors += [_least_spread(sample, smaller)] if smaller else []
    # Only lattices are asked for steps, since Sobol' has outliers that look like them.
    floors += [_STEP_SHARE * own.step / runs for own in earlier if is_lattice(own.method)]
    # An event that all of n points missed may cover −ln(1 − confidence) / n of the cube.
    missed = -math.log1p(-confidence) * span / (count * runs)
    unseen = missed * math.sqrt(count) / t_quantile(confidence, count)
    spread = np.max([*floors, unseen * _only_counts(sample, smaller, span)], axis=0)
    # A rough function's estimates are often skewed, and few of them understate their spread.
    widened = spread * math.sqrt(max(1, ENOUGH_REPLICATES / count))
    return np.where(span > 0, np.where(is_rough(spread, runs, span), widened, spread), np.inf)
