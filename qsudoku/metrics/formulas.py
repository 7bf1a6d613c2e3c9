"""The value of each metric, for sets of points."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError, TooLargeError
from qsudoku.base.memory import allocate
from qsudoku.base.tasks import in_order, run_all, spans
from qsudoku_kernels.counting import pairs

#: The most points in one set, and pairs × factors in one call, for a metric over all pairs.
MAX_POINTS = 200_000
MAX_TERMS = 10**12

_BATCH_VALUES = 2**20
_TASK_TERMS = 2**27


def _over_pairs(kind: int, columns: Array, size: int, workers: int) -> Array:
    """Each point's sum or minimum over the later points of its set, as (sets, size)."""
    factors, points = columns.shape
    terms = points * size * factors // 2
    tasks = max(terms // _TASK_TERMS, 16 * workers if workers > 1 and terms > 2**22 else 1)
    out = np.empty(points)
    run_all(
        lambda span: pairs.over_pairs(kind, columns, size, *span, np.empty(1024), out),
        spans(0, points, -(-points // tasks)),
        workers,
    )
    return out.reshape(-1, size)


def _centered(columns: Array, size: int, workers: int) -> Array:
    """Hickernell's (1998) centred L2 discrepancy, squared as in SciPy."""
    gap = np.abs(columns - 0.5).reshape(len(columns), -1, size)
    double = 2 * _over_pairs(pairs.CENTERED, columns, size, workers) + (1 + gap).prod(axis=0)
    single = (1 + 0.5 * gap * (1 - gap)).prod(axis=0)
    return np.asarray(
        (13 / 12) ** len(columns) - 2 * single.mean(axis=1) + double.mean(axis=1) / size
    )


def _wrap_around(columns: Array, size: int, workers: int) -> Array:
    """Hickernell's (1998) wrap-around L2 discrepancy, squared as in SciPy."""
    factors = len(columns)
    double = 2 * _over_pairs(pairs.WRAP_AROUND, columns, size, workers).mean(axis=1) + 1.5**factors
    return np.asarray(double / size - (4 / 3) ** factors)


def _min_distance(columns: Array, size: int, workers: int) -> Array:
    return np.asarray(np.sqrt(_over_pairs(pairs.DISTANCE, columns, size, workers).min(axis=1)))


def _maxpro(columns: Array, size: int, workers: int) -> Array:
    """Joseph, Gul and Ba's (2015) criterion: the mean of 1/Π(gap²) over pairs, to the power 1/d."""
    mean = _over_pairs(pairs.MAXPRO, columns, size, workers).sum(axis=1) / math.comb(size, 2)
    return np.asarray(pairs.GAP_SCALE**2 * mean ** (1 / len(columns)))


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
    over_pairs: Callable[[Array, int, int], Array] | None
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
    name: str, read: Reader, rows: int, factors: int, size: int, workers: int
) -> Iterator[Array]:
    """The metric of each set of `size` rows, a batch at a time."""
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
    return (over_pairs(read(*span), size, workers) for span in spans(0, rows, step))
