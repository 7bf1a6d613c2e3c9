"""`qsudoku sizes`, `qsudoku verify` and `qsudoku info`."""

import json as json_module
import re
from typing import TYPE_CHECKING, Annotated

import typer

import qsudoku as qs
from qsudoku.base.errors import ForeignFileError, RequestError
from qsudoku.base.words import counted
from qsudoku.cli import options as o
from qsudoku.cli.options import Text, switch, text
from qsudoku.cli.request import KindFlags
from qsudoku.cli.terminal import progress_bar, show

if TYPE_CHECKING:
    from qsudoku.output.location import Location
    from qsudoku.output.parts import Inventory

_MOST_PROBLEMS = 20


def sizes(
    kind: KindFlags,
    near: Annotated[
        Text, text("--near", "N", "The budget of runs.", "--runs", "--min-runs")
    ] = None,
    count: Annotated[
        str, text("--count", "N", "Sizes of each method on each side (default 1).")
    ] = "1",
) -> None:
    """Show the designs near a budget, and their guarantees.

    \b
    qsudoku sizes --factors 8 --slices 16 --near 1e6
    """
    found = qs.sizes(
        o.parse_factors(kind.factors, kind.encoding),
        near=o.count("--near", o.required("--near", near, "1e6")),
        slices=kind.parse_slices(),
        method=kind.method,
        projection=kind.projection,
        count=o.count("--count", count),
    )
    show(found)


def _bytes(size: str) -> int:
    match = re.fullmatch(r"(.+?)\s*(?:([kmg])(i)?)?b?", size.strip().lower())
    try:
        assert match is not None
        return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmg".index(match[2] or " "))
    except (AssertionError, ValueError, OverflowError):
        raise RequestError(f"--memory must be a size, such as 500MB or 8GB, not {size!r}") from None


def verify(
    path: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="A Parquet file or folder, a URI, or a text, .xlsx or .npy file. Several are "
            "counted as their union.",
        ),
    ],
    slices: Annotated[Text, text("--slices", "N", "No recipe: equal, contiguous slices.")] = None,
    grid: Annotated[
        Text, text("--grid", "AxB", "No recipe: also count pairs on this grid.")
    ] = None,
    slice_grid: Annotated[
        Text, text("--slice-grid", "AxB", "No recipe: the same in each slice.")
    ] = None,
    factors: Annotated[
        Text, text("--factors", "FILE", "No recipe: the columns, and their units.")
    ] = None,
    header: o.Header = None,
    sample: o.Sample = False,
    full: o.Full = False,
    memory: Annotated[
        str, text("--memory", "SIZE", "Memory for counters (default 128MiB).")
    ] = "128MiB",
    workers: o.Workers = None,
    encoding: o.Encoding = None,
    quiet: o.Quiet = False,
) -> None:
    """Count a file's values against each guarantee. Exits 1 if any fails.

    \b
    qsudoku verify design.parquet
    qsudoku verify other-tool.csv --slices 4 --grid 12x12
    """
    with progress_bar("Counting", "counts", quiet) as bar:
        report = qs.verify(
            path,
            slices=o.count("--slices", slices),
            grid=grid,
            slice_grid=slice_grid,
            factors=None if factors is None else o.parse_factors(factors, encoding),
            sample=o.parse_sample(sample, full),
            memory=_bytes(memory),
            workers=o.count("--workers", workers),
            progress=bar,
            header=header,
        )
    if not (quiet and report.ok):
        show(report)
    raise SystemExit(0 if report.ok else 1)


def _contents(inventory: "Inventory", is_folder: bool) -> list[str]:
    rows, problems = len(inventory.selection), inventory.problems()
    start, stop = inventory.span
    present = stop - start - sum(b - a for a, b in inventory.missing)
    where = f" in {counted(len(inventory.parts), 'part')}" if is_folder else ""
    state = "incomplete" if inventory.missing else "faulty" if problems else "complete"
    if inventory.swapping:
        state = "being overwritten"
    if stop - start < rows:
        state = f"one part, from row {start:,}"
    lines = [f"Present: {present:,} of {counted(rows, 'row')}{where} ({state})"]
    lines += [f"  - {problem}" for problem in problems[:_MOST_PROBLEMS]]
    if problems[_MOST_PROBLEMS:]:
        lines.append(f"  - and {len(problems) - _MOST_PROBLEMS:,} more")
    if inventory.unfinished:
        lines.append(
            f"An unfinished write has {counted(inventory.unfinished, 'hidden file')} here. It has "
            "not changed the parts above, and the next write clears what it left."
        )
    if inventory.missing:
        lines.append("To write what is missing, repeat the command with --resume.")
    return lines


def _appended(location: "Location", json: bool) -> str | None:
    """What a Parquet file from `extend --append` holds, if this is one."""
    from qsudoku.designs.summary import summary
    from qsudoku.experiments.sources import appended_footer

    if (found := appended_footer(location)) is None:
        return None
    if json:
        return json_module.dumps(found.content, indent=2)
    return (
        f"An experiment of {counted(found.rows, 'run')}. Its last runs were appended from:\n"
        f"{summary(found.selection())}\nFormat version: {found.content['format']}"
    )


def info(
    path: Annotated[str, typer.Argument(help="A Parquet file or folder, a workbook, or a URI.")],
    json: Annotated[
        bool, switch("--json", "Print the recipe and the missing rows as JSON.")
    ] = False,
) -> None:
    """Say what a file or folder holds, and what is missing. Reads only footers."""
    from qsudoku.designs.summary import summary
    from qsudoku.output import workbook
    from qsudoku.output.footer import read_content
    from qsudoku.output.location import Location
    from qsudoku.output.parts import take_inventory

    location = Location.of(path)
    if workbook.is_workbook(location):
        found = workbook.require_footer(location)
        show(json_module.dumps(found.content, indent=2) if json else workbook.describe(found))
        return
    is_folder = location.is_folder()
    try:
        content = ({}, 0) if is_folder else read_content(location)
    except ForeignFileError:
        if (about := _appended(location, json)) is None:
            raise
        show(about)
        return
    if "study" in content[0]:
        about = f"Results of a study, in {counted(content[1], 'row')}. Read it as any Parquet file."
        show(json_module.dumps(content[0], indent=2) if json else about)
        return
    inventory = take_inventory(location)
    version = inventory.parts[0].content["format"]
    if json:
        facts = {
            "format": version,
            "request": inventory.selection.request,
            "missing": inventory.missing,
        }
        show(json_module.dumps(facts | {"problems": inventory.problems()}, indent=2))
    else:
        lines = [summary(inventory.selection), f"Format version: {version}"]
        show("\n".join(lines + _contents(inventory, is_folder)))
