"""The flags that say where rows go, and writing them there."""

import sys
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted
from qsudoku.cli import options as o
from qsudoku.cli.groups import Flags
from qsudoku.cli.options import Text, count, switch, text
from qsudoku.cli.terminal import progress_bar, say, show, standard_output

if TYPE_CHECKING:
    from qsudoku.api.rows import Rows
    from qsudoku.designs.selection import Selection
    from qsudoku.output.location import Location

_DESTINATIONS = "NAME.parquet, .csv, .xlsx or .npy; DIR/ for parts; a URI; or - (the default)."

# Without -o, a terminal gets only the start of a long table.
_TERMINAL_ROWS, _PREVIEW_ROWS = 1000, 10


@dataclass(frozen=True)
class OutputFlags(Flags):
    """Which rows to write, where, and with whose help."""

    title = "Output"

    output: Annotated[Text, text("--output", "PATH", _DESTINATIONS, "-o")] = None
    format: Annotated[
        Text, text("--format", "NAME", "csv, parquet, xlsx or npy, if -o does not say.")
    ] = None
    overwrite: o.Overwrite = False
    slice: Annotated[Text, text("--slice", "K", "Write only this slice, counted from 0.")] = None
    rows: Annotated[Text, text("--rows", "A:B", "Write only rows A up to B, counted from 0.")] = (
        None
    )
    part: Annotated[
        Text, text("--part", "I/N", "Write the share of job I of N, counted from 1.")
    ] = None
    part_rows: Annotated[Text, text("--part-rows", "N", "Rows in each part file.")] = None
    resume: Annotated[bool, switch("--resume", "Keep the finished parts, and write the rest.")] = (
        False
    )
    workers: o.Workers = None
    scheduler: o.Scheduler = None
    quiet: o.Quiet = False


def _narrow(rows: "Rows", slice_index: Text, row_range: Text) -> "Rows":
    if slice_index is not None and row_range is not None:
        raise RequestError("give --slice or --rows, not both")
    if slice_index is not None:
        return rows.slice(count("--slice", slice_index))
    if row_range is None:
        return rows
    first, colon, last = row_range.partition(":")
    start, stop = count("--rows", first or "0"), count("--rows", last or str(rows.runs))
    if not colon or not 0 <= start < stop <= rows.runs:
        raise RequestError(
            f"--rows must be A:B with 0 <= A < B <= {rows.runs:,}, not {row_range!r}"
        )
    return rows.rows(start, stop)


def _to_standard_output(selection: "Selection", given: OutputFlags) -> None:
    from qsudoku.base.arguments import one_of
    from qsudoku.base.tasks import worker_count
    from qsudoku.designs.summary import summary
    from qsudoku.output.formats import FORMATS, stream_rows
    from qsudoku.output.write import reporter

    for name in ("part", "part_rows", "resume", "scheduler"):
        if getattr(given, name):
            raise RequestError(
                f"--{name.replace('_', '-')} needs a folder. Give one, as in -o DIR/"
            )
    kind, rows = one_of("--format", given.format or "csv", FORMATS), len(selection)
    workers, terminal = worker_count(count("--workers", given.workers)), sys.stdout.isatty()
    if terminal and kind != "csv":
        raise RequestError(f"{kind} is binary, and standard output is a terminal. Give -o FILE")
    FORMATS[kind].require(selection)
    shown = _PREVIEW_ROWS if terminal and given.output is None and rows > _TERMINAL_ROWS else rows
    if not given.quiet:
        say(summary(selection))
    selection.source.prepare()
    with (
        standard_output() as stream,
        progress_bar("Writing", "rows", given.quiet or terminal) as bar,
    ):
        stream_rows(FORMATS[kind], selection, (0, shown), stream, workers, reporter(bar, shown))
    if shown < rows:
        say(f"… and {rows - shown:,} more. Save them with -o FILE, or print them all with -o -")


def _format(given: OutputFlags, location: "Location") -> str:
    from qsudoku.base.arguments import one_of
    from qsudoku.output.formats import FORMATS
    from qsudoku.output.write import names_folder

    kind = given.format or ("parquet" if names_folder(location) else location.suffix)
    if given.format is None and kind not in FORMATS:
        raise RequestError(
            f"cannot tell the format of {location}. End it in .parquet, .csv, .xlsx or .npy, or in "
            "/ for a folder"
        )
    return one_of("--format", kind, FORMATS)


def refuse_before_search(given: OutputFlags, seed: int | None) -> int | None:
    """Refuse now what could not be saved after the work. Returns the seed to search with."""
    from qsudoku.output.atomic import check_target
    from qsudoku.output.formats import FORMATS
    from qsudoku.output.location import Location
    from qsudoku.output.write import names_folder

    if given.output is not None and given.output != "-":
        location = Location.of(given.output)
        kind = _format(given, location)
        FORMATS[kind].require()
        if kind != "parquet" or not names_folder(location):
            check_target(location, given.overwrite or given.resume)
    if seed is None and given.resume:
        seed = seed_to_resume(given.output)
    if seed is None and given.part is not None:
        raise RequestError("--part needs an explicit seed, or each job would write another design")
    return seed


def write_rows(rows: "Rows", given: OutputFlags, replicates: int | None = None) -> None:
    """Write the rows as the flags say, and print their summary."""
    from qsudoku.api.rows import selection_of
    from qsudoku.designs.summary import summary
    from qsudoku.output.location import Location
    from qsudoku.output.write import write

    selection = selection_of(_narrow(rows, given.slice, given.rows)).repeated(replicates)
    if given.output is None or given.output == "-":
        _to_standard_output(selection, given)
        return
    location = Location.of(given.output)
    kind = _format(given, location)
    started = time.perf_counter()
    written: list[int] = []
    with (
        o.dask_client(given.scheduler) as client,
        progress_bar("Writing", "rows", given.quiet) as bar,
    ):

        def progress(done: int, total: int) -> None:
            if not written and not given.quiet:  # every check has passed
                show(summary(selection))
            written[:] = [done]
            bar(done, total)

        write(
            selection,
            location,
            kind,
            overwrite=given.overwrite,
            resume=given.resume,
            part=given.part,
            part_rows=count("--part-rows", given.part_rows),
            workers=count("--workers", given.workers),
            client=client,
            progress=progress,
        )
    if given.quiet:
        return
    if sum(written):
        show(
            f"Wrote {counted(written[0], 'row')} to {location} in "
            f"{time.perf_counter() - started:.1f} s"
        )
    else:
        show(f"Nothing was left to write to {location}")


def seed_to_resume(output: Text) -> int | None:
    """The seed of what is there already."""
    from qsudoku.output.location import Location
    from qsudoku.output.parts import first_footer

    footer = first_footer(Location.of(output)) if output and output != "-" else None
    return footer.request.get("seed") if footer else None
