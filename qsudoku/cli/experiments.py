"""`qsudoku extend` and `qsudoku measure`, which take any tool's design."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import qsudoku as qs
from qsudoku.base.errors import RequestError
from qsudoku.base.words import aligned, counted
from qsudoku.cli import options as o
from qsudoku.cli.options import Text, count, text
from qsudoku.cli.terminal import show
from qsudoku.cli.writing import OutputFlags, refuse_before_search, write_rows
from qsudoku.tables.account import LOG

if TYPE_CHECKING:
    from qsudoku.base.arguments import Array

File = Annotated[
    str, typer.Argument(help="A Parquet file or folder, or a text, .xlsx or .npy file.")
]
Units = Annotated[Text, text("--factors", "FILE", "No recipe: the columns, and their units.")]


def extend(
    path: File,
    destination: OutputFlags,
    runs: Annotated[Text, text("--runs", "N", "The number of new runs.")] = None,
    metric: Annotated[
        str, text("--metric", "NAME", "What to improve (default min-distance).")
    ] = "min-distance",
    effort: o.Effort = None,
    seed: o.Seed = None,
    factors: Units = None,
    encoding: o.Encoding = None,
    header: o.Header = None,
) -> None:
    """Write new runs for a finished experiment, in its empty strata and away from its points.

    \b
    qsudoku extend runs.csv --factors factors.csv --runs 50 -o more.csv
    """
    from qsudoku.output.location import Location

    wanted, output = count("--runs", o.required("--runs", runs, "50")), destination.output
    if output and output != "-" and Location.of(output).path == Location.of(path).path:
        raise RequestError(
            f"only the new runs are written, so {path} would lose its own. Choose another name"
        )
    chosen = refuse_before_search(destination, count("--seed", seed))
    made = qs.extend(
        path,
        wanted,
        metric=metric,
        factors=None if factors is None else o.parse_factors(factors, encoding),
        seed=chosen,
        effort=o.number("--effort", effort or "1"),
        workers=count("--workers", destination.workers),
        header=header,
    )
    write_rows(made, destination)


def _grouped(points: "Array", labels: "Array", what: str) -> "Array":
    """(groups, runs, factors), for rows with a label each."""
    import numpy as np

    counts = np.unique(labels, return_counts=True)[1]
    if counts.min() != counts.max():
        raise RequestError(
            f"the {what} have from {counts.min():,} to {counts.max():,} runs. They must be equal"
        )
    return points[np.argsort(labels, kind="stable")].reshape(len(counts), -1, points.shape[-1])


def _sets(
    path: str, factors: Any, slices: int | None, header: bool | None
) -> tuple[str, dict[str, Any]]:
    """A title, and the arguments of `qs.measure` for the whole and for any slices."""
    import numpy as np

    from qsudoku.api.experiments import foreign_experiment, own_design
    from qsudoku.api.inputs import opened
    from qsudoku.base.arguments import whole
    from qsudoku.checks.with_recipe import Computed

    sets: dict[str, Any]
    with opened(path, header=header) as found:
        if isinstance(found, Computed):
            design = own_design(found, factors)
            if slices not in (None, design.slices):
                raise RequestError("this file states its own slices. Leave out --slices")
            (runs, width), slices, replicates = (
                design.unit.shape,
                design.slices,
                found.selection.replicates,
            )
            sets = {"whole": {"data": design, "replicates": replicates}}
            sets["slices"] = sets["whole"] | {"per_slice": True}
        else:
            low, high, parsed, groups = foreign_experiment(found, factors)
            if (low != high).any():
                LOG.info("a discrete value counts as the middle of its bin, so runs can tie in it")
            rows = np.arange(len(low))[:, None]
            rows = _grouped(rows, groups.get("replicate", 0 * rows[:, 0]), "replicates")[..., 0]
            points, (replicates, runs) = parsed.to_unit((low + high) / 2), rows.shape
            if slices is not None and runs % whole("--slices", slices):
                raise RequestError(
                    f"--slices must divide the {runs:,} runs, and {slices:,} does not"
                )
            contiguous = np.arange(runs) * (slices or 1) // runs
            labels = [
                groups["slice"][own] if slices is None and "slice" in groups else contiguous
                for own in rows
            ]
            each = np.concatenate(
                [_grouped(points[own], of, "slices") for own, of in zip(rows, labels, strict=True)]
            )
            sets, width, slices = (
                {"whole": {"data": points[rows]}, "slices": {"data": each}},
                points.shape[1],
                len(each) // replicates,
            )
    title = f"{path}: {counted(runs, 'run')} × {counted(width, 'factor')}"
    title += f", in {slices:,} slices" if slices > 1 else ""
    title += f", as the mean of {replicates:,} replicates" if (replicates or 1) > 1 else ""
    return title, sets if slices > 1 else {"whole": sets["whole"]}


def measure(
    path: File,
    slices: Annotated[Text, text("--slices", "N", "No recipe: equal, contiguous slices.")] = None,
    factors: Units = None,
    encoding: o.Encoding = None,
    header: o.Header = None,
    workers: o.Workers = None,
) -> None:
    """Print how evenly a design is spread, on the unit cube. Any tool may have written it.

    \b
    qsudoku measure runs.csv --factors factors.csv
    """
    from qsudoku.base.tasks import worker_count
    from qsudoku.metrics.formulas import METRICS

    units = None if factors is None else o.parse_factors(factors, encoding)
    threads = worker_count(count("--workers", workers))
    title, sets = _sets(path, units, count("--slices", slices), header)
    rows, notes = [["metric", "better", "whole", *["mean of slices"] * ("slices" in sets)]], {}
    for name, metric in METRICS.items():
        rows.append([name, "higher" if metric.larger_is_better else "lower"])
        for arguments in sets.values():
            try:
                values = qs.measure(metric=name, workers=threads, **arguments)
                rows[-1].append(f"{values if isinstance(values, float) else values.mean():.6g}")
            except RequestError as error:
                rows[-1].append("-")
                notes[type(error)] = f"Note: {error}"
    show("\n".join([title, aligned(rows, left=(0, 1)), *notes.values()]))
