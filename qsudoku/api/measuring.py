"""`qs.measure` and `qs.best`: how evenly points are spread, and the best of many replicates."""

import dataclasses
import math
import os
from typing import Any

import numpy as np

from qsudoku.api.designs import Design, check_design
from qsudoku.api.experiments import experiment_of, is_batch
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array, flag, must_be, one_of, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.tasks import worker_count
from qsudoku.designs.selection import Selection
from qsudoku.experiments.experiment import Experiment
from qsudoku.factors.parsing import Factors
from qsudoku.metrics.formulas import METRICS, Reader, metric_values
from qsudoku.metrics.real_values import metric_of, scores_values


def _reader(selection: Selection) -> Reader:
    selection.source.prepare()

    def read(start: int, stop: int) -> Array:
        points = selection.empty(stop - start)
        selection.fill(start, points)
        return np.ascontiguousarray(points.T, np.float64)

    return read


def _of_design(selection: Selection, per_slice: bool, metric: str, workers: int) -> Array:
    shape = ((selection.replicates,) if selection.replicates else ()) + (
        (Design(selection).slices,) if per_slice else ()
    )
    rows, width = len(selection), len(selection.source.names)
    found = metric_values(
        metric, _reader(selection), rows, width, rows // math.prod(shape), workers
    )
    return np.concatenate([*found]).reshape(shape)


def _of_points(points: Array, metric: str, workers: int) -> Array:
    """For (…, runs, factors)."""
    flat = points.reshape(-1, points.shape[-1])

    def read(start: int, stop: int) -> Array:
        return np.ascontiguousarray(flat[start:stop].T)

    found = metric_values(metric, read, *flat.shape, points.shape[-2], workers)
    return np.concatenate([*found]).reshape(points.shape[:-2])


def _on_the_cube(data: Any) -> Array:
    try:
        array = np.asarray(data, np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim < 2 or not array.size or not (array.min() >= 0 and array.max() <= 1):
        forms = (
            "a design, a file, or an array of (runs, factors) within 0 and 1 or with its factors"
        )
        raise must_be("the points", forms, data)
    return array


def _is_bare(data: Any) -> bool:
    """Whether this is an array, or what NumPy makes one of."""
    if isinstance(data, list | tuple):
        return is_batch(data)
    return not isinstance(data, str | os.PathLike) and not hasattr(data, "__arrow_c_stream__")


def _grouped(rows: Array, labels: Array, what: str) -> Array:
    """(groups, runs), for rows with a label each."""
    counts = np.unique(labels, return_counts=True)[1]
    if counts.min() != counts.max():
        raise RequestError(
            f"the {what} have from {counts.min():,} to {counts.max():,} runs. They must be equal"
        )
    return rows[np.argsort(labels, kind="stable")].reshape(len(counts), -1)


def streamed(experiment: Experiment) -> Selection | None:
    """The unit cube of the one recipe, where that gives the same figures as the values do."""
    if len(experiment.sheets) > 1 or not experiment.intact:
        return None
    recipe = experiment.recipes[0]
    design = Design(dataclasses.replace(recipe, replicates=None))
    if scores_values(experiment.factors):
        return None
    return dataclasses.replace(selection_of(design.unit), replicates=recipe.replicates)


def measure_experiment(
    experiment: Experiment, metric: str, slices: bool | int, workers: int
) -> Array:
    """With an axis for the replicates, if there are several, and one for any `slices`.

    True means the experiment's own, and a number means so many equal, contiguous ones.
    """
    if isinstance(slices, bool) and (selection := streamed(experiment)):
        return _of_design(selection, slices, metric, workers)
    rows = _grouped(np.arange(experiment.runs), experiment.replicates, "replicates")
    if slices is True:
        rows = np.array([_grouped(own, experiment.slices[own], "slices") for own in rows])
    elif slices:
        rows = rows.reshape(len(rows), slices, -1)
    rows = rows if len(rows) > 1 else rows[0]
    values, points = experiment.values[rows], experiment.unit()[rows]
    return np.asarray(metric_of(metric, experiment.factors, values, points, workers))


def measure(
    data: Any,
    metric: str,
    *,
    per_slice: bool = False,
    replicates: int | None = None,
    workers: int | None = None,
    factors: Factors | None = None,
    correlation: Any = None,
    header: bool | None = None,
) -> Any:
    """A metric of a design, a finished experiment or an array; or of its slices or replicates.

    `metric` is "centered" or "wrap-around" (L2 discrepancies, squared as in SciPy), "min-distance",
    "maxpro", or "correlation" (the largest in size, between two factors). Only for "min-distance"
    is larger better. A design is measured on the unit cube.

    A file, a data frame, a list of sources, or anything with `factors`, is read as by `qs.extend`,
    and measured by its values: runs can then tie in a discrete factor.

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
    per_slice = flag("per_slice", per_slice)
    is_described = any(own is not None for own in (factors, correlation, header))
    if isinstance(data, Design) and not is_described:
        values = _of_design(selection_of(data.unit).repeated(replicates), per_slice, name, threads)
    elif is_described or not _is_bare(data):
        if replicates is not None:
            raise RequestError("replicates needs a design, with no factors. Leave one of them out")
        experiment = experiment_of(data, factors, correlation=correlation, header=header)
        values = measure_experiment(experiment, name, per_slice, threads)
    elif per_slice or replicates is not None:
        raise RequestError("per_slice and replicates need a design. Give an array a batch axis")
    else:
        values = _of_points(_on_the_cube(data), name, threads)
    return values if values.ndim else float(values)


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
