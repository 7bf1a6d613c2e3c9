"""`qsudoku study`."""

import dataclasses
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.base.words import aligned
from qsudoku.cli import functions as fs, options as o
from qsudoku.cli.estimate import ToleranceFlags, hint, model_of, when_interrupted
from qsudoku.cli.options import Text, count, switch, text
from qsudoku.cli.request import NOT_RANDOM, RequestFlags
from qsudoku.cli.terminal import progress_bar, say, show

if TYPE_CHECKING:
    from qsudoku.studies.rounds import Goal
    from qsudoku.studies.tolerance import Job

_DEFAULT_RUNS, _DEFAULT_REPLICATES = "1000", "100"


def _suite_table(results: dict[str, Any], functions: dict[str, Any]) -> str:
    from qsudoku.studies.comparing import Comparison, footnotes, rounded
    from qsudoku.studies.results import headline, notes_by_output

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
    else:
        notes = [" ".join(result.notes) for result in results.values()]
        lines += notes_by_output(list(results), notes)
    return "\n".join(lines)


def _with_exact_mean(result: Any, loaded: fs.Loaded) -> str:
    name, f = loaded.only()
    exact = f.mean if loaded.built_in else None
    return f"{result}" + ("" if exact is None else f"\nThe exact mean of {name} is {exact:.10g}.")


def _estimate(
    job: "Job", goal: "Goal", loaded: fs.Loaded, files: tuple[Text, Text, bool], quiet: bool
) -> None:
    """Show and save the last estimate, even if a signal ends the work."""
    latest = None

    def report(interrupted: bool) -> None:
        if latest is None:
            say("No round is complete, so there is no estimate yet.")
            return
        found = dataclasses.replace(latest, interrupted=interrupted and not latest.converged)
        show(_with_exact_mean(found, loaded))
        fs.save({loaded.only()[0]: found}, *files, quiet)

    with when_interrupted(lambda: report(True)), progress_bar("Estimating", "points", quiet) as bar:
        for latest in job.estimates(goal, bar):  # noqa: B007  (`report` reads it)
            pass
    report(False)
    if latest is None or not latest.converged:
        raise typer.Exit(1)


def study(
    request: RequestFlags,
    tolerance: ToleranceFlags,
    function: fs.Function = "suite",
    replicates: Annotated[
        str, text("--replicates", "N", "The number of designs (default 100).")
    ] = _DEFAULT_REPLICATES,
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

    With --rtol or --atol, it chooses the method and adds runs until the interval is that narrow.
    Ctrl-C then gives the estimate so far.

    The test functions are oscillatory, product-peak, corner-peak, gaussian, continuous,
    discontinuous, sobol-g, ishigami, borehole and wing-weight.

    {calling}

    \b
    qsudoku study borehole --rtol 1e-5
    qsudoku study borehole --runs 4096 --compare --plot borehole.png
    qsudoku study model.py:f --factors factors.csv --replicates 1e5
    """
    if request.optimize is not None:
        raise RequestError(NOT_RANDOM)
    goal = tolerance.goal(confidence)
    loaded = fs.load(function, request.factors, request.encoding, scheduler is not None)
    threads = loaded.workers(workers, scheduler)
    if goal is not None:
        from qsudoku.studies.tolerance import Job

        others = {"--compare": compare, "--per-slice": per_slice}
        others["--replicates"] = replicates != _DEFAULT_REPLICATES
        f, model = loaded.only()[1], model_of(request, loaded.factors, others)
        fs.check_outputs(output, plot, overwrite)
        with o.dask_client(scheduler) as client:
            job = Job.start(f, model, request.method, threads, client)
            _estimate(job, goal, loaded, (output, plot, overwrite), quiet)
        return
    if not any((request.runs, request.min_runs, request.m, request.n)):
        request = dataclasses.replace(request, min_runs=_DEFAULT_RUNS)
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
        "workers": threads,
    } | ({"per_slice": True} if per_slice else {})
    results = {}
    with o.dask_client(scheduler) as client:
        for name, f in functions.items():
            with progress_bar("Evaluating", "points", quiet) as bar:
                results[name] = run(f, design, client=client, progress=bar, **settings)
        is_one = len(results) == 1
        show(
            _with_exact_mean(results[name], loaded) if is_one else _suite_table(results, functions)
        )
        fs.save(results, output, plot, overwrite, quiet)
        is_plain = request.method == "auto" and request.jitter and design.slices == 1
        wants_hint = is_one and is_plain and not (compare or quiet)
        if wants_hint and (better := hint(f, results[name], threads, client)):
            say(f"note: {better}")


study.__doc__ = (study.__doc__ or "").format(calling=fs.CALLING)
