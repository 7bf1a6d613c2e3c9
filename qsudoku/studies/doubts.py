"""Signs that the interval of a study cannot be taken at its word."""

import numpy as np

from qsudoku.api.designs import Design, points_of
from qsudoku.base.arguments import Array
from qsudoku.factors.discrete import Bins

BIASED = (
    "Without jitter, every replicate has the same midpoints, so the estimate is biased, and its "
    "interval does not show that. Leave out jitter=False (--no-jitter)."
)
_AGREED = (
    "The replicates agree, so they show no error. That is no proof of none: an event rarer than "
    "about 1 in {:,} runs can be missed, and so can that much of a step."
)
_SKEWED = (
    "The estimates are skewed, as a heavy tail or a rare event makes them, so the interval may "
    "cover less often than it says. Use more replicates."
)


def is_biased(design: Design) -> bool:
    """Whether its points lack the jitter that makes them uniform.

    Discrete factors need none, since a random offset bins them, except in a sequence.
    """
    points = points_of(design)
    factors = points.factors
    are_binned = all(isinstance(factors.scales[j], Bins) for j in factors.varying)
    has_offsets = are_binned and not (factors.joint or points.method.is_sequence)
    return not (points.jitter or has_offsets)


def replicates_agree(estimates: Array) -> bool:
    """Whether there are several, and they differ by no more than rounding."""
    return len(estimates) > 1 and np.ptp(estimates) <= 4 * np.spacing(np.abs(estimates).max())


def _are_skewed(estimates: Array) -> bool:
    """Whether their skewness is beyond a normal sample's, and enough to matter for so many."""
    count = len(estimates)
    if count < 4:
        return False
    scaled = (estimates - estimates.mean()) / np.ptp(estimates)
    squared = np.mean(scaled**3) ** 2 / np.mean(scaled**2) ** 3
    normal_variance = 6 * (count - 2) / ((count + 1) * (count + 3))
    return bool(squared > max(4 * normal_variance, count / 25))


def doubt(estimates: Array, runs: int) -> str:
    """What is amiss with one output's estimates from designs of this size, if anything."""
    if replicates_agree(estimates):
        return _AGREED.format(len(estimates) * runs)
    return _SKEWED if _are_skewed(estimates) else ""
