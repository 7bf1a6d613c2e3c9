"""Metrics of the values that an experimenter sees, and not of the unit cube behind them.

The summary of a search and `qsudoku measure` both get their figures here.
"""

import math

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.discrete import Bins, Integers, bin_count
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.scale import Scale
from qsudoku.factors.values import Choice
from qsudoku.metrics.axes import Axis, between_factors, indicators, is_mixed
from qsudoku.metrics.formulas import metric_values
from qsudoku.tables.cells import is_number, to_float

_DISCREPANCIES = "centered", "wrap-around"

# An unbounded count has as many values as lie between this quantile and its mirror image.
_RARE = 1e-3


def _listed_numbers(scale: Bins) -> Array | None:
    """The number in each bin, where a list gives them and they are all distinct."""
    labels = scale.values if isinstance(scale, Choice) else scale.labels()
    if not labels or not all(is_number(own) for own in labels if isinstance(own, str)):
        return None
    numbers = np.array([to_float(own) if isinstance(own, str) else float(own) for own in labels])
    return numbers if np.isfinite(numbers).all() and len(set(numbers)) == len(labels) else None


def axis_of(scale: Scale) -> Axis:
    """How a factor counts by itself."""
    if isinstance(scale, Bins):
        return Axis(bin_count(scale) or 1, bool(scale.labels()) and _listed_numbers(scale) is None)
    if isinstance(scale, Distribution) and scale.to_unit(np.zeros(1)) is None:
        low, high = scale.from_unit(np.array([_RARE, 1 - _RARE]))
        return Axis(max(2, round(high - low) + 1))
    return Axis()


def axes_of(factors: FactorSet) -> list[Axis]:
    """One for each factor of the unit cube. Those that depend on others stay on that cube."""
    alone = set(factors.mapped) - set(factors.joint)
    return [axis_of(factors.scales[j]) if j in alone else Axis() for j in factors.varying]


def searched_axes(factors: FactorSet) -> list[Axis]:
    """The same for a search, which does not balance values that are meant to go together."""
    correlated = () if factors.mixed is factors else factors.copula.columns
    return [
        Axis() if j in correlated else axis
        for j, axis in zip(factors.varying, axes_of(factors), strict=True)
    ]


def quantiles(scale: Scale, values: Array) -> tuple[Array, Array]:
    """The least and greatest quantile that give each value of a discrete factor."""
    if isinstance(scale, Distribution):
        return scale.quantile_ranges(values)
    assert isinstance(scale, Bins)
    bins = scale.bin_of(values)
    return scale.starts(bins), scale.starts(bins + 1)


def _coordinate(metric: str, scale: Scale, axis: Axis, values: Array) -> Array:
    """Numbers run from 0 to 1. A discrepancy is about chances, and so takes their quantiles."""
    if axis.is_text:
        return values
    if metric in _DISCREPANCIES or not isinstance(scale, Bins):
        return np.asarray(np.add(*quantiles(scale, values)) / 2)
    bins = scale.bin_of(values)
    if axis.values == 1:
        return np.zeros(values.shape)
    if (numbers := _listed_numbers(scale)) is not None:
        halves = numbers / 2  # their difference cannot overflow
        return np.asarray((halves[bins] - halves.min()) / np.ptp(halves))
    if isinstance(scale, Integers) and scale.log:
        return np.asarray(scale.starts(bins) / scale.starts(np.array(axis.values - 1)))
    return np.asarray(bins / (axis.values - 1))


def coordinates(metric: str, factors: FactorSet, values: Array, unit: Array) -> Array:
    """`unit`, with each discrete factor's column taken from its `values`. Factors come last."""
    found = unit.astype(np.float64)
    for own, (j, axis) in enumerate(zip(factors.varying, axes_of(factors), strict=True)):
        if axis.values:
            column = values[..., j].astype(np.float64)
            found[..., own] = _coordinate(metric, factors.scales[j], axis, column)
    return found


def midranks(column: Array) -> Array:
    """Each value's rank, as a share of them all. Ties take the mean of theirs."""
    _, back, counts = np.unique(column, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[back] / len(column))


def ranked(factors: FactorSet, values: Array, unit: Array) -> Array:
    """(factors of the unit cube, runs): the ranks between which correlations are requested."""
    columns, shares = [], set(factors.mixed.joint) - set(factors.copula.followers)
    for own, j in enumerate(factors.varying):
        scale, column = factors.scales[j], values[:, j].astype(np.float64)
        if isinstance(scale, Bins):  # a list may be in any order, and steps may fall
            column = scale.bin_of(column)
        columns.append(midranks(unit[:, own] if j in shares else column))
    return np.array(columns)


def requested(factors: FactorSet) -> Array:
    """The rank correlations between the factors of the unit cube."""
    at = {name: own for own, name in enumerate(factors.unit.names)}
    aims = np.eye(len(at))
    for a, b, value in factors.copula.pairs:
        aims[at[a], at[b]] = aims[at[b], at[a]] = value
    return aims


def correlations(columns: Array) -> Array:
    """Between the rows of an array. A constant one is correlated with nothing."""
    varies = np.ptp(columns, axis=1, keepdims=True) > 0
    centred = (columns - columns.mean(axis=1, keepdims=True)) * varies
    lengths = np.sqrt((centred * centred).sum(axis=1, keepdims=True))
    centred /= np.where(lengths > 0, lengths, 1)
    return np.asarray(centred @ centred.T)


def _largest_correlation(factors: FactorSet, values: Array, unit: Array) -> float:
    if len(unit) < 2:
        raise RequestError("the metric 'correlation' needs at least 2 points in a set")
    if factors.copula.pairs:
        missed = correlations(ranked(factors, values, unit)) - requested(factors)
        return float(np.abs(np.tril(missed, -1)).max())
    x = coordinates("correlation", factors, values, unit).T
    columns, starts = indicators(x, axes_of(factors))
    return float(np.abs(correlations(columns))[between_factors(starts)].max(initial=0))


def scores_values(factors: FactorSet) -> bool:
    """Whether a figure can differ from that of the unit cube."""
    return is_mixed(axes_of(factors)) or bool(factors.copula.pairs)


def metric_of(metric: str, factors: FactorSet, values: Array, unit: Array, workers: int) -> Array:
    """A metric of runs, which are given both in their units and on the unit cube.

    Each array is (runs, its factors), after any axes of a batch. The result has the batch's shape.
    """
    *batch, size, width = unit.shape
    if metric == "correlation" and scores_values(factors):
        sets = (own.reshape(-1, size, own.shape[-1]) for own in (values, unit))
        found = [_largest_correlation(factors, *own) for own in zip(*sets, strict=True)]
        return np.reshape(found, batch)
    flat = coordinates(metric, factors, values, unit).reshape(-1, width)

    def read(start: int, stop: int) -> Array:
        return np.ascontiguousarray(flat[start:stop].T)

    each = metric_values(metric, read, len(flat), width, size, workers, axes_of(factors))
    return np.concatenate([*each]).reshape(batch)


def scoring_notes(factors: FactorSet, metric: str | None = None) -> list[str]:
    """What a reader must know of a metric's figure, or of every metric's."""
    notes, axes = [], axes_of(factors)
    if factors.copula.pairs and metric in (None, "correlation"):
        notes.append("the correlation is the largest miss of a requested rank correlation")
        if metric:
            return notes
    if any(axis.values and not axis.is_text for axis in axes):
        by_value = "by their values, scaled from 0 to 1"
        how = "as the middles of their bins" if metric in _DISCREPANCIES else by_value
        both = "" if metric else ", and in a discrepancy as the middles of their bins"
        notes.append(f"discrete factors count {how}{both}")
    if any(axis.is_text for axis in axes):
        notes.append("text counts by whether it is equal")
    if factors.joint:
        names = listed([factors.names[j] for j in factors.joint])
        notes.append(f"for {names}, figures are on the unit cube, before factors are combined")
    return notes


def combinations(factors: FactorSet) -> int:
    """How many different runs there are, or 0 if a factor is continuous."""
    return math.prod(axis_of(factors.scales[j]).values for j in factors.varying)


def avoidable_repeats(factors: FactorSet, values: Array) -> int:
    """How many runs equal an earlier one, and could be a combination that is still unused."""
    possible = min(len(values), combinations(factors))
    return possible and max(0, possible - len(np.unique(values, axis=0)))
