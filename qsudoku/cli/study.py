"""`qsudoku study`."""

import dataclasses
import importlib.util
import os
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError, import_extra
from qsudoku.base.words import aligned
from qsudoku.cli import options as o
from qsudoku.cli.options import Text, count, switch, text
from qsudoku.cli.request import NOT_RANDOM, RequestFlags
from qsudoku.cli.terminal import progress_bar, show

if TYPE_CHECKING:
    from qsudoku.api.designs import Design

_DEFAULT_RUNS, _DEFAULT_FACTORS = "1000", 5


def _import_function(spec: str, by_value: bool) -> Any:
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


def _functions(
    function: str, request: RequestFlags, by_value: bool
) -> tuple[dict[str, Any], "Design"]:
    """The functions by name, and the design for them."""
    if not any((request.runs, request.min_runs, request.m, request.n)):
        request = dataclasses.replace(request, min_runs=_DEFAULT_RUNS)
    if ":" in function:
        design = request.design()
        return {function: _import_function(function, by_value)}, design
    factors = o.count_or_file("--factors", request.factors)
    if isinstance(factors, str):
        raise RequestError("the test functions take the unit cube. Give --factors as a count")
    if function == "suite":
        found = qs.integrands(_DEFAULT_FACTORS if factors is None else factors)
    else:
        try:
            found = [qs.integrand(function, factors)]
        except RequestError as error:
            hint = ". Or give suite, or your own module:function" if "one of" in str(error) else ""
            raise RequestError(f"{error}{hint}") from None
    return {f.name: f for f in found}, request.design(factors=found[0].factors)


def _suite_table(results: dict[str, Any], functions: dict[str, Any]) -> str:
    from qsudoku.studies.comparing import Comparison, footnotes, rounded
    from qsudoku.studies.results import headline

    first = next(iter(results.values()))
    compared = isinstance(first, Comparison)
    baselines = ("random", "lhs", "sobol") if compared else ()
    rows = [("function", "mean", "exact", "std. error", *baselines)]
    for name, result in results.items():
        own, exact = result["design"] if compared else result, functions[name].mean
        ratios = [
            f"{rounded(c.ratio)} ({rounded(c.ratio_low, 2)}-{rounded(c.ratio_high, 2)})"
            for c in (result[baseline] for baseline in baselines)
        ]
        known = "-" if exact is None else f"{exact:.6g}"
        rows.append((name, f"{own.mean:.6g}", known, f"{own.standard_error:.2g}", *ratios))
    lines = [f"Suite: {headline(first)}", aligned(rows)]
    if compared:
        lines.append(f"Baselines show their ratio, with its {100 * first.confidence:g}% interval.")
        lines += footnotes(*results.values())
    return "\n".join(lines)


def _save(results: dict[str, Any], path: str, overwrite: bool) -> None:
    import pyarrow as pa

    from qsudoku.studies.results import write_results

    tables = [(name, result.to_arrow()) for name, result in results.items()]
    named = [table.add_column(0, "function", pa.repeat(name, len(table))) for name, table in tables]
    write_results(pa.concat_tables(named), path, overwrite)


def _check_outputs(output: Text, plot: Text, overwrite: bool) -> None:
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


def study(
    request: RequestFlags,
    function: Annotated[
        str,
        typer.Argument(help="A test function such as ishigami, suite, or your module:function."),
    ] = "suite",
    replicates: Annotated[
        str, text("--replicates", "N", "The number of designs (default 100).")
    ] = "100",
    compare: Annotated[
        bool, switch("--compare", "Compare with random, Latin and Sobol' points.")
    ] = False,
    per_slice: Annotated[bool, switch("--per-slice", "Also estimate with each slice.")] = False,
    confidence: Annotated[
        float, text("--confidence", "P", "The intervals' level (default 0.95).")
    ] = 0.95,
    output: Annotated[
        Text, text("--output", "PATH", "Save the results as NAME.parquet.", "-o")
    ] = None,
    plot: Annotated[
        Text, text("--plot", "PATH", "Save a picture as NAME.png, .svg or .pdf.")
    ] = None,
    overwrite: o.Overwrite = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    quiet: o.Quiet = False,
) -> None:
    """Estimate a function's mean over many random designs. The default size is --min-runs 1000.

    The test functions are oscillatory, product-peak, corner-peak, gaussian, continuous,
    discontinuous, sobol-g, ishigami, borehole and wing-weight.

    \b
    qsudoku study borehole --runs 4096 --compare --plot borehole.png
    qsudoku study model.py:f --factors factors.csv --replicates 1e5
    """
    if request.optimize is not None:
        raise RequestError(NOT_RANDOM)
    functions, design = _functions(function, request, scheduler is not None)
    if compare and per_slice:
        raise RequestError("the baselines have no slices. Give --compare or --per-slice, not both")
    if plot is not None and len(functions) > 1 and not compare:
        raise RequestError("the suite's picture shows a comparison. Add --compare")
    _check_outputs(output, plot, overwrite)
    run: Any = qs.compare if compare else qs.study
    settings: dict[str, Any] = {
        "replicates": count("--replicates", replicates),
        "confidence": confidence,
    }
    settings |= {"workers": count("--workers", workers)} | (
        {"per_slice": True} if per_slice else {}
    )
    if ":" not in function and workers is None and scheduler is None:
        settings["workers"] = -1  # the test functions are safe to share
    results = {}
    with o.dask_client(scheduler) as client:
        for name, f in functions.items():
            with progress_bar("Evaluating", "points", quiet) as bar:
                results[name] = run(f, design, client=client, progress=bar, **settings)
    if len(results) > 1:
        show(_suite_table(results, functions))
    else:
        exact = None if ":" in function else f.mean
        show(
            f"{results[name]}"
            + ("" if exact is None else f"\nThe exact mean of {name} is {exact:.10g}.")
        )
    if output is not None:
        _save(results, output, overwrite)
    if plot is not None:
        qs.plot(results if compare else results[name], plot, overwrite=overwrite)
    for path in () if quiet else filter(None, (output, plot)):
        show(f"Wrote {path}")
