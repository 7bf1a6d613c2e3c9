"""`qs.measure` and `qs.best`: how evenly points are spread, and the best of many replicates."""

import math
from typing import Any

import numpy as np

from qsudoku.api.designs import Design, check_design
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array, flag, must_be, one_of, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.tasks import worker_count
from qsudoku.designs.selection import Selection
from qsudoku.metrics.formulas import METRICS, Reader, metric_values


def _reader(selection: Selection) -> Reader:
    selection.source.prepare()

    def read(start: int, stop: int) -> Array:
        points = selection.empty(stop - start)
        selection.fill(start, points)
        return np.ascontiguousarray(points.T, np.float64)

    return read


def measure(
    data: Any,
    metric: str,
    *,
    per_slice: bool = False,
    replicates: int | None = None,
    workers: int | None = None,
) -> Any:
    """A metric of a design, of each of its slices or replicates, or of arrays in the unit cube.

    `metric` is "centered" or "wrap-around" (L2 discrepancies, squared as in SciPy), "min-distance",
    "maxpro", or "correlation" (the largest in size, between two factors). Only for "min-distance"
    is larger better. A design is measured on the unit cube.

    An array is (runs, factors), or a batch with more axes in front. The result is a float, or an
    array with an axis for the batch or the `replicates`, and one for the slices.

    >>> import qsudoku as qs
    >>> design = qs.design(factors=3, slices=4, runs=144, seed=1)
    >>> qs.measure(design, "centered") < 0.001
    True
    >>> qs.measure(design, "min-distance", per_slice=True, replicates=10).shape
    (10, 4)
    """
    name, threads = one_of("metric", metric, METRICS), worker_count(workers)
    if isinstance(data, Design):
        selection = selection_of(data.unit).repeated(replicates)
        shape = ((selection.replicates,) if selection.replicates else ()) + (
            (data.slices,) if flag("per_slice", per_slice) else ()
        )
        read, rows, factors = _reader(selection), len(selection), len(selection.source.names)
    else:
        if per_slice or replicates is not None:
            raise RequestError("per_slice and replicates need a design. Give an array a batch axis")
        try:
            array = np.asarray(data, np.float64)
        except (TypeError, ValueError):
            array = np.empty(0)
        if array.ndim < 2 or not array.size or not (array.min() >= 0 and array.max() <= 1):
            raise must_be(
                "the points", "a design, or an array of (runs, factors) within 0 and 1", data
            )
        shape, factors = array.shape[:-2], array.shape[-1]
        flat = array.reshape(-1, factors)
        read, rows = lambda start, stop: np.ascontiguousarray(flat[start:stop].T), len(flat)
    values = np.concatenate(
        [*metric_values(name, read, rows, factors, rows // math.prod(shape), threads)]
    )
    return values.reshape(shape) if shape else float(values[0])


def best(
    design: Design, metric: str = "centered", *, replicates: int = 100, workers: int | None = None
) -> Design:
    """The best of a design's first replicates by a metric of `qs.measure`. Every guarantee holds.

    Its points were picked, so they are no longer uniform: estimate errors with `qs.study` instead.

    >>> import qsudoku as qs
    >>> design = qs.design(factors=3, runs=49, seed=1)
    >>> better = qs.best(design, "min-distance", replicates=1000)
    >>> qs.measure(better, "min-distance") > qs.measure(design, "min-distance")
    True
    """
    count = whole("replicates", replicates)
    values = measure(check_design(design), metric, replicates=count, workers=workers)
    return design.replicate(
        int(values.argmax() if METRICS[metric].larger_is_better else values.argmin())
    )
