"""`qsudoku study`."""

import dataclasses
from typing import Annotated, Any

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.base.words import aligned
from qsudoku.cli import functions as fs, options as o
from qsudoku.cli.options import count, switch, text
from qsudoku.cli.request import NOT_RANDOM, RequestFlags
from qsudoku.cli.terminal import progress_bar, show

_DEFAULT_RUNS = "1000"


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


def study(
    request: RequestFlags,
    function: fs.Function = "suite",
    replicates: Annotated[
        str, text("--replicates", "N", "The number of designs (default 100).")
    ] = "100",
    compare: Annotated[
        bool, switch("--compare", "Compare with random, Latin and Sobol' points.")
    ] = False,
    per_slice: Annotated[bool, switch("--per-slice", "Also estimate with each slice.")] = False,
    confidence: fs.Confidence = 0.95,
    output: fs.Output = None,
    plot: fs.Plot = None,
    overwrite: o.Overwrite = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    quiet: o.Quiet = False,
) -> None:
    """Estimate a function's mean over many random designs. The default size is --min-runs 1000.

    The test functions are oscillatory, product-peak, corner-peak, gaussian, continuous,
    discontinuous, sobol-g, ishigami, borehole and wing-weight.

    {calling}

    \b
    qsudoku study borehole --runs 4096 --compare --plot borehole.png
    qsudoku study model.py:f --factors factors.csv --replicates 1e5
    """
    if request.optimize is not None:
        raise RequestError(NOT_RANDOM)
    if not any((request.runs, request.min_runs, request.m, request.n)):
        request = dataclasses.replace(request, min_runs=_DEFAULT_RUNS)
    loaded = fs.load(function, request.factors, request.encoding, scheduler is not None)
    functions, design = loaded.functions, request.design(factors=loaded.factors)
    if compare and per_slice:
        raise RequestError("the baselines have no slices. Give --compare or --per-slice, not both")
    if plot is not None and len(functions) > 1 and not compare:
        raise RequestError("the suite's picture shows a comparison. Add --compare")
    fs.check_outputs(output, plot, overwrite)
    run: Any = qs.compare if compare else qs.study
    settings: dict[str, Any] = {
        "replicates": count("--replicates", replicates),
        "confidence": confidence,
        "workers": loaded.workers(workers, scheduler),
    } | ({"per_slice": True} if per_slice else {})
    results = {}
    with o.dask_client(scheduler) as client:
        for name, f in functions.items():
            with progress_bar("Evaluating", "points", quiet) as bar:
                results[name] = run(f, design, client=client, progress=bar, **settings)
    if len(results) > 1:
        show(_suite_table(results, functions))
    else:
        exact = f.mean if loaded.built_in else None
        show(
            f"{results[name]}"
            + ("" if exact is None else f"\nThe exact mean of {name} is {exact:.10g}.")
        )
    fs.save(results, output, plot, overwrite, quiet)


study.__doc__ = (study.__doc__ or "").format(calling=fs.CALLING)
