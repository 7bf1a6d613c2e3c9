"""Sobol' indices and their standard errors, from sums that are taken a block at a time.

Let a = f(A), b = f(B), and let a + d be f at A with one group from B, all less f's mean. The first
order is the mean of b·d (Saltelli, 2010), and the total that of d²/2 (Jansen, 1999), over the
variance. Each is then corrected by three control variates. All these are combinations of the same
ten terms, so the errors follow from the terms' spread, between runs or between replicates.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku_kernels.counting.moments import TERMS, add_products

_LEAST_SCALE = 1e-300
# An output whose standard deviation is a smaller part of its mean varies by rounding alone.
_ROUNDING = 2.0**-50

# The kernel's terms: which two of 1, a, b and d make each, and combinations of them.
_LEFT, _RIGHT = np.triu_indices(4)
_ONE, _A, _B, _D, _AA, _AB, _AD, _BB, _BD, _DD = np.eye(TERMS)
_MEAN, _SQUARE, _SHARES = (_A + _B) / 2, (_AA + _BB) / 2, np.array([_BD, _DD / 2])
# Each has the mean 0, since a and b are independent, and a, b and a + d have one distribution.
_CONTROLS = np.array([_AB, _AA - _BB, 2 * _AD + _DD])
# Regression finds the best correction for random points. A design's errors are not quite theirs,
# and half of it keeps three quarters of the gain, at a quarter of the risk.
_CORRECTION = 0.5


class _Frame(NamedTuple):
    """Each output's origin and unit, in which its fourth powers neither cancel nor overflow."""

    centre: Array
    scale: Array

    def towards(self, other: "_Frame") -> Array:
        """The matrices that take the terms to the other frame, where y becomes r·y + s."""
        change = np.zeros((len(self.scale), 1, 4, 4))
        change[..., 0, 0] = 1
        change[:, 0, 1:3, 0] = ((self.centre - other.centre) / other.scale)[:, None]
        change[:, 0, [1, 2, 3], [1, 2, 3]] = (self.scale / other.scale)[:, None]
        products = change[..., _LEFT, :, None] * change[..., _RIGHT, None, :]
        return np.asarray(
            products[..., _LEFT, _RIGHT] + products[..., _RIGHT, _LEFT] * (_LEFT != _RIGHT)
        )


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

    def moved(self, frame: _Frame) -> "Moments":
        """The same in another frame."""
        change = self.frame.towards(frame)
        return Moments(frame, change @ self.sums @ change.mT)

    def joined(self, other: "Moments") -> "Moments":
        """Those of both sets of runs."""
        apart = np.abs(other.frame.centre - self.frame.centre)
        frame = _Frame(self.frame.centre, np.max([self.frame.scale, other.frame.scale, apart], 0))
        return Moments(frame, self.moved(frame).sums + other.moved(frame).sums)

    @property
    def runs(self) -> float:
        """How many runs are summed."""
        return float(self.sums[0, 0, 0, 0])

    @property
    def means(self) -> Array:
        """The mean of each term, as (outputs, groups, terms, 1)."""
        return self.sums[..., :1] / self.runs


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


def estimate_indices(replicates: Iterator[Moments]) -> Indices:
    """From all the runs. The errors of one replicate are those that independent runs would have."""
    pooled = next(replicates)
    each = [(pooled.frame, pooled.means)]
    for own in replicates:
        pooled = pooled.joined(own)
        each.append((own.frame, own.means))
    centre, scale = pooled.frame
    mean = centre + scale * (_MEAN @ pooled.means[:, 0])[:, 0]
    pooled = pooled.moved(_Frame(mean, scale))
    means = pooled.means
    covariance = pooled.sums / pooled.runs - means * means.mT
    variance = (_SQUARE[None] @ means).clip(0)
    deviation = scale * np.sqrt(variance[:, 0, 0, 0])
    is_constant = deviation <= _ROUNDING * np.abs(mean)
    variance[is_constant] = np.inf

    plain = _SHARES @ means / variance
    # The combinations whose errors are those of the two indices, to first order.
    influence = (_SHARES - plain * _SQUARE) / variance
    inverse = np.linalg.pinv(_CONTROLS @ covariance @ _CONTROLS.T, 1e-12, hermitian=True)
    influence -= _CORRECTION * influence @ covariance @ _CONTROLS.T @ inverse @ _CONTROLS
    values = plain + influence @ means
    if len(each) == 1:
        spread = (influence @ covariance * influence).sum(axis=-1).clip(0) / (pooled.runs - 1)
    else:
        effects = [influence @ frame.towards(pooled.frame) @ own for frame, own in each]
        spread = np.var(effects, axis=0, ddof=1)[..., 0] / len(each)
    unevenness = covariance[:, 0] @ _SQUARE @ _SQUARE / variance[:, 0, 0, 0] ** 2
    with np.errstate(over="ignore"):  # the indices hold even where the variance is too large
        in_units = np.where(is_constant, 0, deviation**2)
    return Indices(
        values[..., 0].T,
        np.sqrt(spread).T,
        mean,
        in_units,
        is_constant,
        pooled.runs / (1 + unevenness),
    )
