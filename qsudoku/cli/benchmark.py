"""`qsudoku benchmark`."""

from typing import Annotated, Any

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.cli import functions as fs, options as o
from qsudoku.cli.options import Text, count, text
from qsudoku.cli.terminal import progress_bar, show

_METHODS = "Ours, or module:name for an engine or your own (default folded,sobol,latin,random)."
_SIZES = "Runs, where A..B doubles from A up to B (default 256,1024,4096,16384)."


def _sizes(sizes: str) -> list[int]:
    found: list[int] = []
    for word in (word.strip() for word in sizes.split(",")):
        first, dots, last = word.partition("..")
        low, high = (count("each of --sizes", own) for own in (first, last if dots else first))
        if word.startswith("0") or not 0 < low <= high:
            raise RequestError(
                f"--sizes takes sizes with no commas inside them, as in 100,1000 or 64..4096, not "
                f"{sizes!r}"
            )
        found += [low << k for k in range((high // low).bit_length())]
    return found


def _methods(methods: str, by_value: bool) -> list[Any]:
    words = [word.strip() for word in methods.split(",")]
    return [fs.import_function(word, by_value) if ":" in word else word for word in words]


def benchmark(
    functions: Annotated[
        list[str] | None,
        typer.Argument(help="Test functions such as borehole, suite, or your module:function."),
    ] = None,
    methods: Annotated[Text, text("--methods", "A,B,…", _METHODS)] = None,
    sizes: Annotated[Text, text("--sizes", "N,N,…", _SIZES)] = None,
    factors: o.Factors = None,
    encoding: o.Encoding = None,
    correlation: o.Correlation = None,
    mean: Annotated[Text, text("--mean", "X", "The exact mean, of one function.")] = None,
    replicates: Annotated[
        str, text("--replicates", "N", "The designs at each size (default 100).")
    ] = "100",
    seed: o.Seed = None,
    output: fs.Output = None,
    plot: fs.Plot = None,
    overwrite: o.Overwrite = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    quiet: o.Quiet = False,
) -> None:
    """Set methods side by side: their variance, error, time and rate, on the suite by default.

    Your own method is called as method(runs, factors, seed), and returns an array of (runs,
    factors) on the unit cube.

    {calling}

    \b
    qsudoku benchmark borehole --sizes 64..65536 --plot errors.png
    qsudoku benchmark --methods folded,scipy.stats.qmc:Halton,mine.py:sampler -o table.parquet
    """
    by_value = scheduler is not None
    loaded = [fs.load(name, factors, encoding, by_value) for name in functions or ["suite"]]
    named = {name: f for own in loaded for name, f in own.functions.items()}
    if mean is not None and len(named) > 1:
        raise RequestError("--mean is the exact mean of one function. Name only that one")
    chosen: dict[str, Any] = {} if sizes is None else {"sizes": _sizes(sizes)}
    chosen |= {} if methods is None else {"methods": _methods(methods, by_value)}
    users = min(loaded, key=lambda own: own.built_in)  # the test functions know their own factors
    fs.check_outputs(output, plot, overwrite)
    with o.dask_client(scheduler) as client, progress_bar("Evaluating", "points", quiet) as bar:
        result = qs.benchmark(
            named,
            factors=users.factors,
            correlation=o.parse_correlation(correlation),
            means=None if mean is None else o.number("--mean", mean),
            replicates=count("--replicates", replicates),
            seed=count("--seed", seed),
            workers=count("--workers", workers),
            client=client,
            progress=bar,
            **chosen,
        )
    show(result)
    fs.save(result, output, plot, overwrite, quiet)


benchmark.__doc__ = (benchmark.__doc__ or "").format(calling=fs.CALLING)
