"""`qsudoku sensitivity`."""

from typing import Annotated

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.cli import functions as fs, options as o
from qsudoku.cli.options import Text, count, switch, text
from qsudoku.cli.terminal import progress_bar, show


def _groups(items: list[str] | None) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for item in items or ():
        name, _, members = (part.strip() for part in item.partition("="))
        if not name or not members or name in found:
            raise RequestError(
                f"--group takes a new name and its factors, as in soil=sand,clay, not {item!r}"
            )
        found[name] = [member.strip() for member in members.split(",")]
    return found


def sensitivity(
    function: Annotated[
        str, typer.Argument(help="A test function such as ishigami, or your module:function.")
    ],
    factors: o.Factors = None,
    encoding: o.Encoding = None,
    runs: Annotated[str, text("--runs", "N", "The base runs (default 4096).")] = "4096",
    replicates: Annotated[
        str, text("--replicates", "N", "Several give tighter intervals (default 1).")
    ] = "1",
    group: Annotated[
        list[str] | None, text("--group", "NAME=A,B", "Factors that count as one. Repeatable.")
    ] = None,
    no_groups: Annotated[bool, switch("--no-groups", "Ignore the factor file's groups.")] = False,
    correlation: o.Correlation = None,
    method: Annotated[
        Text, text("--method", "NAME", "The design's method (default folded).")
    ] = None,
    seed: o.Seed = None,
    confidence: fs.Confidence = 0.95,
    output: fs.Output = None,
    plot: fs.Plot = None,
    overwrite: o.Overwrite = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    quiet: o.Quiet = False,
) -> None:
    """Find which factors matter, by first-order and total Sobol' indices.

    Each base run costs an evaluation for every factor or group, and two more.

    {calling}

    \b
    qsudoku sensitivity borehole --plot borehole.png
    qsudoku sensitivity model.py:f --factors factors.csv --runs 1e4 -o indices.parquet
    """
    loaded = fs.load(function, factors, encoding, scheduler is not None)
    _, f = loaded.only()
    fs.check_outputs(output, plot, overwrite)
    with o.dask_client(scheduler) as client, progress_bar("Evaluating", "points", quiet) as bar:
        result = qs.sensitivity(
            f,
            loaded.factors,
            runs=count("--runs", runs),
            replicates=count("--replicates", replicates),
            groups=_groups(group) or ({} if no_groups else None),
            correlation=o.parse_correlation(correlation),
            method=method,
            seed=count("--seed", seed),
            confidence=confidence,
            workers=loaded.workers(workers, scheduler),
            client=client,
            progress=bar,
        )
    show(result)
    fs.save(result, output, plot, overwrite, quiet)


sensitivity.__doc__ = (sensitivity.__doc__ or "").format(calling=fs.CALLING)
