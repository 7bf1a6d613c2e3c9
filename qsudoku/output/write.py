"""Writing a selection to wherever a path points."""

import dataclasses
import threading
from collections.abc import Callable
from typing import Any

from qsudoku.base.arguments import flag, must_be, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress, worker_count
from qsudoku.designs.selection import Selection
from qsudoku.output import parts
from qsudoku.output.atomic import replacing, write_rows
from qsudoku.output.folders import FolderJob
from qsudoku.output.footer import read_footer
from qsudoku.output.formats import FORMATS
from qsudoku.output.location import Location
from qsudoku.output.survey import Share, refuse_other_request


def parse_part(part: object) -> tuple[int, int]:
    """(I, N), from that pair or from the text 'I/N'."""
    try:
        pair: Any = [int(word) for word in part.split("/")] if isinstance(part, str) else part
        job, jobs = pair
        return whole("I", job, 1, whole("N", jobs)), int(jobs)
    except (TypeError, ValueError):
        raise must_be("part", "I/N, with I counted from 1 to N, such as 1/8", part) from None


def reporter(progress: Progress, total: int) -> Callable[[int], None]:
    """Turns counts of rows, from any thread, into calls of `progress`."""
    done, lock = 0, threading.Lock()

    def advance(rows: int) -> None:
        nonlocal done
        with lock:
            done += rows
            progress(done, total)

    advance(0)
    return advance


def names_folder(location: Location) -> bool:
    """Whether a path means a folder: it ends in a slash, has no extension, or is a folder now."""
    return location.ends_in_slash or not location.suffix or location.is_folder()


def write(
    selection: Selection,
    location: Location,
    format_name: str,
    *,
    overwrite: bool = False,
    resume: bool = False,
    part: object = None,
    part_rows: int | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | bool | None = None,
) -> None:
    """Write one file in the named format, or a folder of Parquet parts."""
    threads, rows = worker_count(workers, client), len(selection)
    if flag("overwrite", overwrite) & flag("resume", resume):
        raise RequestError("overwrite replaces the output and resume keeps it. Give only one")
    kind = FORMATS[format_name]
    kind.require(selection)
    newer = selection.source.format_version > 1  # format 1 has no search to recall, nor older forms
    if resume and newer and format_name == "parquet" and (earlier := parts.first_footer(location)):
        source = selection.source.resuming(earlier.selection().source)
        selection = dataclasses.replace(selection, source=source)
    if workers in (None, -1):
        threads = kind.affordable(selection, threads)
    if format_name == "parquet" and names_folder(location):
        job = None if part is None else parse_part(part)
        if job and selection.source.unseeded:
            raise RequestError(
                "part needs an explicit seed, or each job would write another design"
            )
        start, stop = span = parts.share(rows, job)
        if part_rows is None:
            part_rows = parts.default_part_rows(selection, stop - start)
        share, size = Share(selection, location, span), whole("part_rows", part_rows)
        with reporting(progress, "Writing", "rows") as report:
            FolderJob(share, size, threads, client).run(
                "overwrite" if overwrite else "resume" if resume else "new",
                lambda total: reporter(report, total),
            )
        return
    folder_only = {"part": part, "part_rows": part_rows, "a Dask cluster": client}
    folder_only["resume"] = True if resume and format_name != "parquet" else None
    for name, value in folder_only.items():
        if value is not None:
            remedy = "End the path with a slash" if format_name == "parquet" else "Write Parquet"
            raise RequestError(f"{name} needs a folder of Parquet parts. {remedy}")
    if resume and location.exists():
        footer = read_footer(location)
        refuse_other_request(location, footer.request, selection.request)
        if footer.is_whole and footer.span == (0, rows):
            return
    with (
        replacing(location, overwrite, kind.size(selection, rows)) as hidden,
        reporting(progress, "Writing", "rows") as report,
    ):
        selection.source.prepare()
        write_rows(kind, selection, (0, rows), hidden, threads, reporter(report, rows))
