"""The value of each metric, for sets of points."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError, TooLargeError
from qsudoku.base.memory import allocate
from qsudoku.base.tasks import in_order, run_all, spans
from qsudoku.metrics.axes import Axis, gaps_of, is_mixed, mean_term
from qsudoku_kernels.counting import pairs

#: The metrics over pairs, as the kernels know them.
KINDS = {
    "centered": pairs.CENTERED,
    "wrap-around": pairs.WRAP_AROUND,
    "min-distance": pairs.DISTANCE,
    "maxpro": pairs.MAXPRO,
}

#: The most points in one set, and pairs × factors in one call, for a metric over all pairs.
MAX_POINTS = 200_000
MAX_TERMS = 10**12

_BATCH_VALUES = 2**20
_TASK_TERMS = 2**27


class _Sets(NamedTuple):
    """(factors, points), of which each `size` consecutive ones are a set."""

    columns: Array
    size: int
    axes: Sequence[Axis]
    workers: int


def _over_pairs(metric: str, sets: _Sets) -> Array:
    """Each point's sum or minimum over the later points of its set, as (sets, size)."""
    columns, size, axes, workers = sets
    factors, points = columns.shape
    terms = points * size * factors // 2
    tasks = max(terms // _TASK_TERMS, 16 * workers if workers > 1 and terms > 2**22 else 1)
    kind, gaps = pairs.switch(KINDS[metric]), gaps_of(axes, metric) if is_mixed(axes) else None
    out = np.empty(points)
    run_all(
        lambda span: pairs.over_pairs(kind, gaps, columns, size, *span, np.empty(1024), out),
        spans(0, points, -(-points // tasks)),
        workers,
    )
    return out.reshape(-1, size)


def _mean_terms(metric: str, axes: Sequence[Axis]) -> float:
    text = [mean_term(axis, metric) for axis in axes if axis.is_text]
    return mean_term(Axis(), metric) ** (len(axes) - len(text)) * math.prod(text)


def _centered(sets: _Sets) -> Array:
    """Hickernell's (1998) centred L2 discrepancy, squared as in SciPy."""
    gap = np.abs(sets.columns - 0.5).reshape(len(sets.columns), -1, sets.size)
    single = 1 + 0.5 * gap * (1 - gap)
    for f, axis in enumerate(sets.axes):
        if axis.is_text:
            gap[f], single[f] = 0.25, mean_term(axis, "centered")
    double = 2 * _over_pairs("centered", sets) + (1 + gap).prod(axis=0)
    constant, singles = _mean_terms("centered", sets.axes), single.prod(axis=0).mean(axis=1)
    return np.asarray(constant - 2 * singles + double.mean(axis=1) / sets.size)


def _wrap_around(sets: _Sets) -> Array:
    """Hickernell's (1998) wrap-around L2 discrepancy, squared as in SciPy."""
    double = 2 * _over_pairs("wrap-around", sets).mean(axis=1) + 1.5 ** len(sets.axes)
    return np.asarray(double / sets.size - _mean_terms("wrap-around", sets.axes))


def _min_distance(sets: _Sets) -> Array:
    return np.asarray(np.sqrt(_over_pairs("min-distance", sets).min(axis=1)))


def _maxpro(sets: _Sets) -> Array:
    """Joseph, Gul and Ba's (2015) criterion: the mean of 1/Π(gap²) over pairs, to the power 1/d."""
    mean, slope = _over_pairs("maxpro", sets).sum(axis=1) / math.comb(sets.size, 2), pairs.GAP_SCALE
    if is_mixed(sets.axes):
        slope = np.exp(np.log(gaps_of(sets.axes, "maxpro").slopes).mean())
    return np.asarray(slope**2 * mean ** (1 / len(sets.axes)))


def largest_correlation(moments: Array, size: int) -> Array:
    """From each set's cross-products, with its sums in the last row."""
    sums = moments[:, -1]
    covariance = moments[:, :-1] - sums[:, :, None] * sums[:, None, :] / size
    deviation = np.sqrt(np.einsum("sjj->sj", covariance))
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = covariance / deviation[:, :, None] / deviation[:, None, :]
    return np.asarray(np.abs(np.tril(correlation, -1)).max(axis=(1, 2)))


class _Metric(NamedTuple):
    #: None for the correlation, which is linear in the points, and so is streamed.
    over_pairs: Callable[[_Sets], Array] | None
    larger_is_better: bool = False
    fewest_points: int = 2


METRICS = {
    "centered": _Metric(_centered, fewest_points=1),
    "wrap-around": _Metric(_wrap_around, fewest_points=1),
    "min-distance": _Metric(_min_distance, larger_is_better=True),
    "maxpro": _Metric(_maxpro),
    "correlation": _Metric(None),
}

#: Gives rows start … stop as (factors, points).
Reader = Callable[[int, int], Array]


def metric_values(
    name: str,
    read: Reader,
    rows: int,
    factors: int,
    size: int,
    workers: int,
    axes: Sequence[Axis] = (),
) -> Iterator[Array]:
    """The metric of each set of `size` rows, a batch at a time. By default, all is continuous."""
    metric = METRICS[name]
    if size < metric.fewest_points:
        raise RequestError(f"the metric {name!r} needs at least 2 points in a set")
    if metric.over_pairs and (size > MAX_POINTS or rows * size // 2 * factors > MAX_TERMS):
        raise TooLargeError(
            f"the metric {name!r} compares all pairs, so its limit is {MAX_POINTS:,} points in a "
            "set "
            f"and {MAX_TERMS:.0e} pairs × factors in all. This has {size:,} and "
            f'{rows * size // 2 * factors:.1e}. Measure slices, fewer replicates, or "correlation"'
        )
    block = max(1, _BATCH_VALUES // factors)
    step = max(1, min(block // size, _BATCH_VALUES // factors**2)) * size

    def correlation(span: tuple[int, int]) -> Array:
        shape = ((span[1] - span[0]) // size, factors + 1, factors)
        moments = allocate(shape, np.float64, "Measure fewer factors.")
        moments[...] = 0
        for start, stop in spans(*span, block if size > block else step):
            pairs.add_moments(read(start, stop), min(size, stop - start), moments)
        return largest_correlation(moments, size)

    if (over_pairs := metric.over_pairs) is None:
        return in_order(correlation, spans(0, rows, step), workers)
    axes = axes or [Axis()] * factors
    return (over_pairs(_Sets(read(*span), size, axes, workers)) for span in spans(0, rows, step))
