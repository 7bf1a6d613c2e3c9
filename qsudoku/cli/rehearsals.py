"""Small calls that between them reach every kernel, with every type that it takes.

They are calls of the product itself, so they compile just what its users would. Those in one
rehearsal share helpers, and those in different ones share few kernels.
"""

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import qsudoku as qs
from qsudoku.metrics.formulas import METRICS

_FLOATS = "float64", "float32"

# A method for each sampler but that of `orthogonal`, which takes levels.
_METHODS = "stacked", "twisted", "latin", "folded", "sobol", "random"


def _plain(factors: Any, runs: int = 16, method: str = "random", **request: Any) -> qs.Design:
    """By default from the kernel that is quickest to compile, since every rehearsal may have to."""
    return qs.design(factors, runs=runs, method=method, seed=1, **request)


def _points(method: str) -> None:
    for dtype in _FLOATS:
        design = qs.design(3, min_runs=2**13, method=method, dtype=dtype, seed=1)
        design[:16], design[[5, 999, 2]]
        qs.design(3, min_runs=144, method=method, dtype=dtype, seed=1).replicates(8)


def _orthogonal() -> None:
    for dtype in _FLOATS:
        factors = {name: [0, 1, 2] for name in "abcd"}
        design = _plain(factors, runs=27, method="orthogonal", dtype=dtype)
        design[:], design[[5, 9, 2]]


def _units() -> None:
    factors = {
        "integers": qs.Integers(1, 5),
        "log integers": qs.Integers(1, 99, log=True),
        "weighted": qs.Choice([1, 2], [1, 3]),
        "log range": qs.LogRange(1, 9),
        "normal": stats.norm(),
        "tabled": stats.gamma(2),
    }
    for dtype in _FLOATS:
        _plain(factors, dtype=dtype).points(out=np.empty((16, len(factors)), dtype))
        _plain({"a": stats.norm(), "b": (0, 2)}, correlation=[[1, 0.5], [0.5, 1]], dtype=dtype)[:]


def _squares() -> None:
    for m, n in ((4, 3), (17, 11), (191, 181)):  # entries of 8, 16 and 32 bits
        array = qs.sliced_oa(m, n, columns=3)
        rows = np.empty((min(array.runs, 2**12), 3), array.dtype)
        array.points(0, len(rows), out=rows), array[[5, 99, 2]]
    squares = qs.quasi_sudoku(4, 3)
    first, second = squares.square(0), squares.square(1)
    np.asarray(first), first[2, 3]
    qs.is_quasi_sudoku(first, 4, 3), qs.distinct_pairs(first, second)


def _files_and_studies() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "design.parquet")
        _plain({"label": ["a", "b"], "x": (0, 1)}, runs=2**13, slices=2).to_parquet(path)
    qs.verify(np.array([[0.25], [0.75]]))
    qs.study(lambda x: x[:, 0], _plain(2), replicates=2)
    qs.sensitivity(lambda x: x[:, 0], 2, runs=64, method="sobol", seed=1)


def _searches(metric: str) -> None:
    mixed = {"label": ["a", "b"], "count": qs.Integers(1, 4), "x": (0, 1)}
    for factors in (3, mixed):
        for method, runs in (("latin", 12), ("stacked", 25)):
            design = _plain(factors, method=method, runs=runs)
            qs.measure(qs.optimize(design, metric, effort=0.001, workers=1), metric)


REHEARSALS: list[Callable[[], None]] = [
    *(functools.partial(_points, method) for method in _METHODS),
    *(functools.partial(_searches, metric) for metric in METRICS),
    _orthogonal,
    _units,
    _squares,
    _files_and_studies,
]
