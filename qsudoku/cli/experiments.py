"""`qsudoku extend` and `qsudoku measure`, which take any tool's runs."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.base.words import aligned, counted
from qsudoku.cli import options as o
from qsudoku.cli.options import Text, count, switch, text
from qsudoku.cli.terminal import say, show, standard_output
from qsudoku.cli.writing import OutputFlags, refuse_before_search, write_rows

if TYPE_CHECKING:
    from qsudoku.experiments.experiment import Experiment
    from qsudoku.output.location import Location

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        help="All the runs so far: Parquet files or folders, text, .xlsx or .npy.",
    ),
]
Units = Annotated[Text, text("--factors", "FILE", "No recipe: the columns, and their units.")]
Correlation = Annotated[
    list[str] | None,
    text("--correlation", "A,B=R", "No recipe: two factors' rank correlation. Repeatable."),
]


def read_experiment(
    paths: list[str], factors: Text, encoding: Text, header: bool | None, pairs: list[str] | None
) -> "Experiment":
    """The runs in these files, with the factors that the flags give."""
    from qsudoku.api.experiments import experiment_of

    return experiment_of(
        paths,
        None if factors is None else o.parse_factors(factors, encoding),
        correlation=o.parse_correlation(pairs),
        header=header,
    )


def _output(given: OutputFlags) -> "Location | None":
    from qsudoku.output.location import Location

    return None if given.output in (None, "-") else Location.of(given.output)


def _format_to_append(given: OutputFlags) -> str:
    from qsudoku.experiments.saving import FORMATS

    for name in ("slice", "rows", "part", "part_rows", "resume", "scheduler"):
        if getattr(given, name):
            raise RequestError(
                f"--append writes all the rows to one file. Leave out --{name.replace('_', '-')}"
            )
    output = _output(given)
    kind = given.format or (output.suffix if output else "csv")
    if kind not in FORMATS or (output is None and kind != "csv"):
        raise RequestError("--append writes CSV, or a file: give -o NAME.csv, .xlsx or .parquet")
    return kind


def _append(old: "Experiment", new: Any, given: OutputFlags) -> None:
    from qsudoku.api.rows import selection_of
    from qsudoku.experiments import appending, saving

    output, selection = _output(given), selection_of(new)
    columns = appending.appended(old, selection)
    if output is None:
        with standard_output() as stream:
            stream.write(saving.as_csv(columns))
    else:
        kind = _format_to_append(given)
        saving.write_appended(columns, selection, output, kind, given.overwrite)
    if not given.quiet:
        rows = f"{counted(old.runs, 'old run')} and {len(selection):,} new"
        say(str(new)) if output is None else show(f"{new}\nWrote {rows} to {output}")


def extend(
    path: Files,
    destination: OutputFlags,
    runs: Annotated[Text, text("--runs", "N", "The number of new runs.")] = None,
    append: Annotated[
        bool, switch("--append", "Write the old rows too, with their results, and then the new.")
    ] = False,
    metric: Annotated[
        str, text("--metric", "NAME", "What to improve (default min-distance).")
    ] = "min-distance",
    effort: o.Effort = None,
    seed: o.Seed = None,
    factors: Units = None,
    correlation: Correlation = None,
    encoding: o.Encoding = None,
    header: o.Header = None,
) -> None:
    """Write new runs for a finished experiment, in its empty strata and away from its points.

    \b
    qsudoku extend runs.xlsx --runs 50 --append -o all.xlsx
    qsudoku extend runs.csv more.csv --factors factors.csv --runs 50 -o third.csv
    """
    from qsudoku.experiments.saving import check_appending, is_within
    from qsudoku.output.location import Location

    wanted, output = count("--runs", o.required("--runs", runs, "50")), _output(destination)
    sources, chosen = [Location.of(own) for own in path], count("--seed", seed)
    if append:
        kind = _format_to_append(destination)
    else:
        for source in filter(Location.exists, sources if output else ()):
            if output and is_within(output, source):
                raise RequestError(
                    f"only the new runs are written, so {source} would lose its own. Choose "
                    "another name, or add --append"
                )
        chosen = refuse_before_search(destination, chosen)
    old = read_experiment(path, factors, encoding, header, correlation)
    if append and output:
        check_appending(old, sources, wanted, output, kind, destination.overwrite)
    made = qs.extend(
        old,
        wanted,
        metric=metric,
        seed=chosen,
        effort=o.number("--effort", effort or "1"),
        workers=count("--workers", destination.workers),
    )
    if append:
        _append(old, made, destination)
    else:
        write_rows(made, destination)


def _slice_count(experiment: "Experiment", given: int | None) -> int:
    from qsudoku.api.measuring import streamed
    from qsudoku.base.arguments import whole

    runs = experiment.runs // experiment.replicate_count
    if experiment.intact and len(experiment.sheets) == 1:
        recipe = experiment.recipes[0]
        own = len(recipe.slices) if recipe.is_aligned else 1
        if given not in (None, own):
            raise RequestError("this file states its own slices. Leave out --slices")
        if streamed(experiment):
            return own
    if given is not None and runs % whole("--slices", given):
        raise RequestError(f"--slices must divide the {runs:,} runs, and {given:,} does not")
    return given or len(set(experiment.slices.tolist()))


def measure(
    path: Files,
    slices: Annotated[Text, text("--slices", "N", "No recipe: equal, contiguous slices.")] = None,
    factors: Units = None,
    correlation: Correlation = None,
    encoding: o.Encoding = None,
    header: o.Header = None,
    workers: o.Workers = None,
) -> None:
    """Print how evenly the runs are spread, on the unit cube. Any tool may have written them.

    \b
    qsudoku measure runs.csv --factors factors.csv
    """
    from qsudoku.api.measuring import measure_experiment, streamed
    from qsudoku.base.tasks import worker_count
    from qsudoku.metrics.formulas import METRICS
    from qsudoku.metrics.real_values import scoring_notes

    threads, given = worker_count(count("--workers", workers)), count("--slices", slices)
    experiment = read_experiment(path, factors, encoding, header, correlation)
    parts, replicates = _slice_count(experiment, given), experiment.replicate_count
    is_streamed = streamed(experiment) is not None
    if not is_streamed:
        experiment.unit()  # a wrong value is an error, and not a note under each metric
    scopes: dict[str, bool | int] = {"whole": False}
    if parts > 1:
        scopes["mean of slices"] = True if is_streamed or given is None else given
    rows, notes = [["metric", "better", *scopes]], dict[object, str]()
    for name, metric in METRICS.items():
        rows.append([name, "higher" if metric.larger_is_better else "lower"])
        for scope in scopes.values():
            try:
                rows[-1].append(
                    f"{measure_experiment(experiment, name, scope, threads).mean():.6g}"
                )
            except RequestError as error:
                rows[-1].append("-")
                notes[type(error)] = str(error)
    title = f"{experiment.title}: {counted(experiment.runs // replicates, 'run')} × "
    title += counted(len(experiment.factors.varying), "factor")
    title += f", in {parts:,} slices" if parts > 1 else ""
    title += f", as the mean of {replicates:,} replicates" if replicates > 1 else ""
    said = [f"Note: {note}" for note in (*scoring_notes(experiment.factors), *notes.values())]
    show("\n".join([title, aligned(rows, left=(0, 1)), *said]))
