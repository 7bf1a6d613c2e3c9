"""What users pass for a finished experiment: one source of runs, or a list of several."""

import os
from typing import Any

import numpy as np

from qsudoku.api.designs import Design, points_of
from qsudoku.api.rows import Rows, selection_of
from qsudoku.base.arguments import flag
from qsudoku.base.errors import RequestError
from qsudoku.designs.points import Points
from qsudoku.experiments.experiment import Experiment
from qsudoku.experiments.opening import open_experiment
from qsudoku.factors.parsing import Factors
from qsudoku.methods.placed import Extension


def _is_source(item: Any) -> bool:
    """Whether an item of a list holds runs, and is not itself one run."""
    if isinstance(item, list | tuple):
        return bool(item) and isinstance(item[0], list | tuple | np.ndarray)
    is_table = hasattr(item, "__arrow_c_stream__") and hasattr(item, "columns")
    return is_table or isinstance(item, str | os.PathLike | Rows) or np.ndim(item) >= 2


def sources_in(data: Any) -> list[Any]:
    """The items of a list of sources, or else the one source."""
    is_list = isinstance(data, list | tuple) and bool(data) and all(map(_is_source, data))
    return list(data) if is_list else [data]


def is_batch(data: Any) -> bool:
    """Whether a list is one array with an axis of replicates, as `verify` and `measure` take it.

    Its items are then bare points of one shape: no files, units, numbered runs or extensions.
    """

    def is_bare(item: Any) -> bool:
        if isinstance(item, Design):
            source = points_of(item)
            return not source.factors.mapped and not isinstance(source.method, Extension)
        names = getattr(item, "column_names", getattr(item, "columns", ()))
        return not isinstance(item, str | os.PathLike) and "run" not in list(names)

    if not isinstance(data, list | tuple) or not all(map(is_bare, data)):
        return False
    shapes = {item.shape if hasattr(item, "shape") else len(item) for item in sources_in(data)}
    return len(shapes) <= 1


def opened(
    sources: list[Any],
    factors: Factors | None = None,
    correlation: Any = None,
    header: bool | None = None,
    filesystem: Any = None,
) -> Experiment:
    """The experiment in these sources, with nothing said yet of how they were read."""
    plain = [selection_of(own) if isinstance(own, Rows) else own for own in sources]
    stated = None if header is None else flag("header", header)
    return open_experiment(plain, factors, correlation, stated, filesystem)


def experiment_of(
    data: Any,
    factors: Factors | None = None,
    *,
    correlation: Any = None,
    header: bool | None = None,
) -> Experiment:
    """The runs of a design, a file, a folder, a data frame or an array, or of a list of those.

    How each was read goes to the log.
    """
    if isinstance(data, Experiment):
        return data
    experiment = opened(sources_in(data), factors, correlation, header)
    if not all(isinstance(recipe.source, Points) for recipe in experiment.recipes):
        raise RequestError("an orthogonal array has levels, and no points. Give a design")
    experiment.report()
    return experiment
