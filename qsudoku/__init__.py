"""Sliced space-filling designs from quasi-Sudoku Latin squares. Start with `qsudoku.design`.

Only the names in this namespace are public. Each loads on first use, so that `import qsudoku` and
the command's help pay for neither Numba nor Arrow.
"""

import importlib
from typing import TYPE_CHECKING

from qsudoku.base import first_use, former_homes
from qsudoku.base.version import __version__ as __version__

if TYPE_CHECKING:
    from qsudoku.api.arrays import (
        SlicedArray as SlicedArray,
        orthogonal_array as orthogonal_array,
        sliced_oa as sliced_oa,
    )
    from qsudoku.api.designs import Design as Design, design as design
    from qsudoku.api.engine import QuasiSudokuEngine as QuasiSudokuEngine
    from qsudoku.api.extending import extend as extend
    from qsudoku.api.loading import load as load
    from qsudoku.api.measuring import best as best, measure as measure
    from qsudoku.api.optimising import optimize as optimize
    from qsudoku.api.sizing import sizes as sizes
    from qsudoku.api.verifying import (
        pair_counts as pair_counts,
        strength as strength,
        verify as verify,
    )
    from qsudoku.base.errors import (
        FileFormatError as FileFormatError,
        ImpossibleError as ImpossibleError,
        NoConstructionError as NoConstructionError,
        OutputExistsError as OutputExistsError,
        QsudokuError as QsudokuError,
        RequestError as RequestError,
        StudyError as StudyError,
        TooLargeError as TooLargeError,
        WriteError as WriteError,
    )
    from qsudoku.checks.report import Report as Report
    from qsudoku.checks.square_counts import (
        are_doubly_orthogonal as are_doubly_orthogonal,
        are_orthogonal as are_orthogonal,
        distinct_pairs as distinct_pairs,
        is_latin as is_latin,
        is_quasi_sudoku as is_quasi_sudoku,
    )
    from qsudoku.factors.discrete import Integers as Integers
    from qsudoku.factors.files import read_factors as read_factors
    from qsudoku.factors.ranges import LogRange as LogRange
    from qsudoku.factors.shares import Share as Share
    from qsudoku.factors.values import Choice as Choice, Steps as Steps
    from qsudoku.methods.guarantees import Guarantee as Guarantee
    from qsudoku.plots.plotting import plot as plot
    from qsudoku.squares.grid import Square as Square
    from qsudoku.squares.product import QuasiSudoku as QuasiSudoku, quasi_sudoku as quasi_sudoku
    from qsudoku.squares.sets import mols as mols
    from qsudoku.studies.benchmark_results import Benchmark as Benchmark
    from qsudoku.studies.benchmarking import benchmark as benchmark
    from qsudoku.studies.comparing import Comparison as Comparison, compare as compare
    from qsudoku.studies.estimating import study as study
    from qsudoku.studies.functions import integrand as integrand, integrands as integrands
    from qsudoku.studies.results import Study as Study
    from qsudoku.studies.sensitivity import sensitivity as sensitivity
    from qsudoku.studies.sensitivity_results import Sensitivity as Sensitivity
    from qsudoku.studies.tolerance import Estimate as Estimate, estimate as estimate

_MODULES = {
    "api.arrays": "SlicedArray orthogonal_array sliced_oa",
    "api.designs": "Design design",
    "api.engine": "QuasiSudokuEngine",
    "api.extending": "extend",
    "api.loading": "load",
    "api.optimising": "optimize",
    "api.sizing": "sizes",
    "api.verifying": "pair_counts strength verify",
    "base.errors": "FileFormatError ImpossibleError NoConstructionError OutputExistsError "
    "QsudokuError RequestError StudyError TooLargeError WriteError",
    "checks.report": "Report",
    "checks.square_counts": "are_doubly_orthogonal are_orthogonal distinct_pairs is_latin "
    "is_quasi_sudoku",
    "factors.files": "read_factors",
    "methods.guarantees": "Guarantee",
    "factors.discrete": "Integers",
    "factors.ranges": "LogRange",
    "factors.shares": "Share",
    "factors.values": "Choice Steps",
    "plots.plotting": "plot",
    "squares.grid": "Square",
    "squares.product": "QuasiSudoku quasi_sudoku",
    "squares.sets": "mols",
    "studies.benchmark_results": "Benchmark",
    "studies.benchmarking": "benchmark",
    "studies.sensitivity": "sensitivity",
    "studies.sensitivity_results": "Sensitivity",
    "studies.comparing": "Comparison compare",
    "studies.estimating": "study",
    "studies.functions": "integrand integrands",
    "api.measuring": "best measure",
    "studies.results": "Study",
    "studies.tolerance": "Estimate estimate",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}

first_use.register()
former_homes.register()

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'qsudoku' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"qsudoku.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
