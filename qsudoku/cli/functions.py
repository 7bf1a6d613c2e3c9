"""What the commands that call a function share: loading it, and saving what they find."""

import importlib.util
import os
import sys
from typing import Annotated, Any, NamedTuple

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError, import_extra
from qsudoku.cli import options as o
from qsudoku.cli.options import Text, count, text
from qsudoku.cli.terminal import show

Function = Annotated[
    str, typer.Argument(help="A test function such as ishigami, suite, or your module:function.")
]
Confidence = Annotated[float, text("--confidence", "P", "The intervals' level (default 0.95).")]
Output = Annotated[Text, text("--output", "PATH", "Save the results as NAME.parquet.", "-o")]
Plot = Annotated[Text, text("--plot", "PATH", "Save a picture as NAME.png, .svg or .pdf.")]

CALLING = (
    "Your function is called as f(x), with an array of (points, factors) in the factors' own order "
    "and units, so x[:, 0] is the first factor. It returns one real number for each row, or a "
    "tuple or dict of such columns. A function with numba.njit may take one point instead."
)

_DEFAULT_FACTORS = 5


class Loaded(NamedTuple):
    """Functions by name, and their factors as `qs.design` takes them."""

    functions: dict[str, Any]
    factors: Any
    built_in: bool

    def workers(self, workers: Text, scheduler: Text) -> Any:
        """--workers as a study takes it. The test functions are safe to share between threads."""
        unasked = workers is None and scheduler is None
        return -1 if unasked and self.built_in else count("--workers", workers)

    def only(self) -> tuple[str, Any]:
        """The one function, and its name."""
        if len(self.functions) > 1:
            raise RequestError(
                "this takes one function, not the suite. Name one, such as ishigami or model.py:f"
            )
        return next(iter(self.functions.items()))


def import_function(spec: str, by_value: bool) -> Any:
    """What module:name or file.py:name names."""
    module, _, name = spec.rpartition(":")
    sys.path.insert(0, os.getcwd())
    try:
        if module.endswith(".py"):
            where: Any = importlib.util.spec_from_file_location("qsudoku_user_function", module)
            found: Any = importlib.util.module_from_spec(where)
            sys.modules[where.name] = found
            where.loader.exec_module(found)
        else:
            found = importlib.import_module(module)
    except Exception as error:
        raise RequestError(
            f"cannot import {module!r}: {type(error).__name__}: {error}. Give module:function or "
            "file.py:function"
        ) from None
    if by_value and getattr(found, "__file__", "").startswith((os.getcwd(), module)):
        import_extra("cloudpickle", "dask").register_pickle_by_value(found)  # workers lack it
    if not callable(function := getattr(found, name, None)):
        raise RequestError(f"{module} has no function {name!r}. Check its name")
    return function


def load(function: str, factors: Text, encoding: Text, by_value: bool) -> Loaded:
    """The functions that an argument names. With `by_value` they can go to a Dask cluster."""
    if ":" in function:
        own = o.parse_factors(factors, encoding)
        return Loaded({function: import_function(function, by_value)}, own, False)
    number = o.count_or_file("--factors", factors)
    if function.endswith(".py"):
        raise RequestError(f"{function} names no function. Add its name, as in {function}:f")
    if isinstance(number, str):
        raise RequestError(
            "the test functions take the unit cube. Give --factors as a count; or name your own "
            "function with its file, as in model.py:f"
        )
    if function == "suite":
        found = qs.integrands(_DEFAULT_FACTORS if number is None else number)
    else:
        try:
            found = [qs.integrand(function, number)]
        except RequestError as error:
            hint = ". Or give suite, or your own module:function" if "one of" in str(error) else ""
            raise RequestError(f"{error}{hint}") from None
    return Loaded({f.name: f for f in found}, found[0].factors, True)


def check_outputs(output: Text, plot: Text, overwrite: bool) -> None:
    """Refuse now what could not be saved after the work."""
    from qsudoku.output.atomic import check_target
    from qsudoku.output.location import Location
    from qsudoku.plots.canvas import image_location

    if output is not None:
        if Location.of(output).suffix != "parquet":
            raise RequestError(f"results go to Parquet. End {output} in .parquet")
        check_target(Location.of(output), overwrite)
    if plot is not None:
        image_location(plot, overwrite)


def _table(results: Any) -> Any:
    import pyarrow as pa

    if not isinstance(results, dict):
        return results.to_arrow()
    tables = [(name, result.to_arrow()) for name, result in results.items()]
    return pa.concat_tables(
        table.add_column(0, "function", pa.repeat(name, len(table))) for name, table in tables
    )


def save(results: Any, output: Text, plot: Text, overwrite: bool, quiet: bool) -> None:
    """Write and draw findings. A dict of them by function gets a column for the name."""
    from qsudoku.studies.results import write_results

    if output is not None:
        write_results(_table(results), output, overwrite)
    if plot is not None:
        first = next(iter(results.values())) if isinstance(results, dict) else results
        qs.plot(results if isinstance(first, qs.Comparison) else first, plot, overwrite=overwrite)
    for path in () if quiet else filter(None, (output, plot)):
        show(f"Wrote {path}")
