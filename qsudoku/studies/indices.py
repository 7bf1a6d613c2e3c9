"""Sobol' indices and their standard errors, from sums that are taken a block at a time.

The first order is Saltelli's (2010) estimator, with the mean removed, and the total is Jansen's
(1999). Both are smooth functions of the means of six terms, so their errors follow from those
terms' spread, between runs or between replicates, by the delta method.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku_kernels.counting.moments import TERMS, add_products

_LEAST_SCALE = 1e-300
# An output whose standard deviation is a smaller part of its mean varies by rounding alone.
_ROUNDING = 2.0**-50


class _Frame(NamedTuple):
    """Each output's origin and unit, in which its fourth powers neither cancel nor overflow."""

    centre: Array
    scale: Array

    def towards(self, other: "_Frame") -> Array:
        """The matrices that take the terms to the other frame, where y becomes r·y + s."""
        r, s = self.scale / other.scale, (self.centre - other.centre) / other.scale
        matrices = np.zeros((len(r), 1, TERMS, TERMS))
        matrices[:, 0, range(TERMS), range(TERMS)] = r[:, None] ** [0, 1, 2, 1, 2, 2]
        matrices[:, 0, [1, 2, 2, 4], [0, 0, 1, 3]] = np.transpose([s, s * s, 2 * r * s, r * s])
        return matrices


class Moments(NamedTuple):
    """The sums of the terms' products over some runs, as (outputs, groups, terms, terms)."""

    frame: _Frame
    sums: Array

    @classmethod
    def of(cls, values: Array) -> "Moments":
        """From (outputs, 2 + groups, runs): the function at A, at B and at each mix of them."""
        centre = values[:, 0, 0].copy()
        reach = np.maximum(values.max(axis=(1, 2)) - centre, centre - values.min(axis=(1, 2)))
        frame = _Frame(centre, np.maximum(reach, _LEAST_SCALE))
        upper = np.zeros((len(values), values.shape[1] - 2, TERMS, TERMS))
        for arguments in zip(values, *frame, upper, strict=True):
            add_products(*arguments)
        return cls(frame, upper + np.triu(upper, 1).mT)

    def joined(self, other: "Moments") -> "Moments":
        """Those of both sets of runs."""
        apart = np.abs(other.frame.centre - self.frame.centre)
        frame = _Frame(self.frame.centre, np.max([self.frame.scale, other.frame.scale, apart], 0))
        own, theirs = self.frame.towards(frame), other.frame.towards(frame)
        return Moments(frame, own @ self.sums @ own.mT + theirs @ other.sums @ theirs.mT)

    @property
    def runs(self) -> float:
        """How many runs are summed."""
        return float(self.sums[0, 0, 0, 0])

    @property
    def means(self) -> Array:
        """The mean of each term, as (outputs, groups, terms)."""
        return self.sums[:, :, 0] / self.runs


class Indices(NamedTuple):
    """Estimates as they come, which may lie outside 0 to 1. A constant output has zeros."""

    #: The first and the total order, as (2, groups, outputs).
    values: Array
    errors: Array
    mean: Array
    variance: Array
    is_constant: Array
    #: About how many runs the variance of each output rests on.
    telling_runs: Array


def _spread(gradients: Array, moments: Moments) -> Array:
    """The variance between runs of each gradient's product with the terms."""
    covariance = moments.sums / moments.runs - moments.means[..., None] * moments.means[:, :, None]
    return np.asarray(np.einsum("...j,...jk,...k", gradients, covariance, gradients).clip(0))


def estimate_indices(replicates: Iterator[Moments]) -> Indices:
    """From all the runs. The errors of one replicate are those that independent runs would have."""
    pooled = next(replicates)
    each = [(pooled.frame, pooled.means)]
    for own in replicates:
        pooled = pooled.joined(own)
        each.append((own.frame, own.means))
    _, mean, square, change, product, gap = np.moveaxis(pooled.means, -1, 0)
    centre, scale = pooled.frame
    variance = (square - mean**2).clip(0)
    deviation, level = scale * np.sqrt(variance[:, 0]), centre + scale * mean[:, 0]
    is_constant = deviation <= _ROUNDING * np.abs(level)
    variance[is_constant] = np.inf
    values = np.array([product - mean * change, gap]) / variance

    zero, one = np.zeros_like(mean), np.ones_like(mean)
    of_variance = np.stack([zero, -2 * mean, one, zero, zero, zero], axis=-1)
    of_first = np.stack([zero, -change, zero, -mean, one, zero], axis=-1)
    of_total = np.stack([zero, zero, zero, zero, zero, one], axis=-1)
    gradients = ([of_first, of_total] - values[..., None] * of_variance) / variance[..., None]
    if len(each) == 1:
        errors = np.sqrt(_spread(gradients, pooled) / (pooled.runs - 1))
    else:
        moved = (frame.towards(pooled.frame) @ means[..., None] for frame, means in each)
        effects = [(gradients * (means[..., 0] - pooled.means)).sum(axis=-1) for means in moved]
        errors = np.std(effects, axis=0, ddof=1) / len(each) ** 0.5
    unevenness = _spread(of_variance / variance[..., None], pooled)[:, 0]
    with np.errstate(over="ignore"):
        squared = np.where(is_constant, 0, deviation**2)
    return Indices(
        values.mT, errors.mT, level, squared, is_constant, pooled.runs / (1 + unevenness)
    )
