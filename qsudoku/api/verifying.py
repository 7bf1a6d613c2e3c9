"""`qs.verify` and the counts on arrays, for whatever form the rows come in."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qsudoku.api.arrays import SlicedArray
from qsudoku.api.designs import Design
from qsudoku.api.inputs import opened
from qsudoku.api.rows import Rows, selection_of
from qsudoku.base.arguments import Array, flag, must_be, whole
from qsudoku.base.errors import DamagedFileError, RequestError
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress, worker_count
from qsudoku.checks import readers, sample_count, square_report, verdict
from qsudoku.checks.claims import claims, parse_grid
from qsudoku.checks.report import Check, Report
from qsudoku.checks.square_counts import DEFAULT_MEMORY
from qsudoku.checks.strength import count_table, strength_of
from qsudoku.checks.subject import Subject, Unreadable
from qsudoku.checks.with_recipe import Computed
from qsudoku.checks.without_recipe import Foreign
from qsudoku.factors.parsing import Factors, parse_factors
from qsudoku.methods.guarantees import Guarantee
from qsudoku.output.location import Location


def _sample_rows(sample: object) -> int | None:
    if sample is None or sample is False:
        return None
    return sample_count.DEFAULT_ROWS if sample is True else whole("sample", sample, 2)


def _refuse_claims(stated: dict[str, Any], slices: int | None = None) -> None:
    for name, value in stated.items():
        if value is not None and not (name == "slices" and np.array_equal(value, slices or 0)):
            raise RequestError(
                f"{name} is for rows that have no recipe, and these state their own guarantees. "
                "Leave it out"
            )


def _adopt(subject: Foreign, guarantees: Sequence[Guarantee]) -> None:
    for g in guarantees:
        if not isinstance(g, Guarantee) or max(g.factors + g.fixed) >= len(subject.names):
            raise must_be("guarantees", f"those of a design of {len(subject.names)} factors", g)
    subject.guarantees = tuple(guarantees)


def verify(
    data: Any,
    *,
    slices: Any = None,
    grid: Any = None,
    slice_grid: Any = None,
    guarantees: Sequence[Guarantee] | None = None,
    factors: Factors | None = None,
    sample: bool | int | None = None,
    memory: int = DEFAULT_MEMORY,
    workers: int | None = None,
    filesystem: Any = None,
    progress: Progress | bool | None = None,
    header: bool | None = None,
) -> Report:
    """Count the actual values against each guarantee, and report the first failure of each.

    `data` is a lazy design, array or set of squares; a Parquet file or folder; a text, .xlsx or
    .npy file; an array of (runs, factors); or a data frame. qsudoku's own files are also checked
    against their page checksums and their recipe.

    Rows with no recipe must be a Latin hypercube, whole and in each slice. If all are whole
    numbers, they must be the consecutive ranks of one, or else an orthogonal array of strength 2.
    The first five options are for such rows.

    Parameters
    ----------
    slices
        A count of equal, contiguous slices, or a label for each row. The default is the column
        `slice`, if there is one.
    grid, slice_grid
        Also count every pair of factors on this grid, such as (12, 12), whole or in each slice.
    guarantees
        Count these in place of the defaults: `design.guarantees`, say.
    factors
        The columns to count, and their units, as for `qs.design`.
    sample
        True or a number of rows counts only a sample. False counts everything. The default also
        counts everything, but refuses first if that would take more than about an hour.
    memory
        The bytes that counters may take. Less means more passes.
    header
        Whether a text file has a header. By default that is judged, and the report says how.

    Examples
    --------
    >>> import qsudoku as qs
    >>> design = qs.design(factors=3, slices=4, runs=144, seed=1)
    >>> points = np.asarray(design)
    >>> qs.verify(design).ok, qs.verify(points, slices=4, grid=(12, 12)).ok
    (True, True)
    >>> points[0, 0] = points[1, 0]
    >>> qs.verify(points).ok
    False
    """
    threads, rows, memory = (
        worker_count(workers),
        _sample_rows(sample),
        whole("memory", memory, 1024),
    )
    stated_header = None if header is None else flag("header", header)
    stated = {
        "slices": slices,
        "grid": grid,
        "slice_grid": slice_grid,
        "guarantees": guarantees,
        "factors": factors,
    }
    if isinstance(data, square_report.LazySquares):
        _refuse_claims(stated)
        if sample is None:
            verdict.refuse_hours(square_report.seconds(data, threads, memory))
        return square_report.verify_squares(data, rows is not None, threads, memory)
    try:
        with (
            opened(data, filesystem, threads, stated_header) as found,
            reporting(progress, "Counting", "counts") as report,
        ):
            if isinstance(found, Subject):
                _refuse_claims(stated, len(found.groups("slice")))
                return verdict.judge(found, rows, sample is None, memory, threads, report)
            subject = Foreign(found, slices, None if factors is None else parse_factors(factors))
            try:
                subject.survey()
                if guarantees is None:
                    subject.guarantees = claims(subject, grid, slice_grid)
                else:
                    _adopt(subject, guarantees)
            except Unreadable:
                return verdict.findings_only(subject)
            return verdict.judge(subject, rows, sample is None, memory, threads, report)
    except DamagedFileError as error:
        return Report(str(Location.of(data, filesystem)), (Check("it can be read", str(error)),))


@contextlib.contextmanager
def _values_of(data: Any) -> Iterator[Foreign]:
    """The values alone, with their levels as they occur."""
    subject = Foreign(
        readers.from_selection(selection_of(data))
        if isinstance(data, Rows)
        else readers.from_array(data)
    )
    try:
        subject.survey()
        yield subject
    except Unreadable:
        raise RequestError(next(filter(None, subject.findings.values()))) from None


def pair_counts(data: Any, first: int, second: int, *, grid: Any = None) -> Array:
    """How often two columns hold each pair of levels; or, for points, each cell of a `grid`.

    >>> import qsudoku as qs
    >>> print(qs.pair_counts(qs.sliced_oa(4, 3).projected().slice(0), 2, 3))
    [[3 3 3]
     [3 3 3]
     [3 3 3]
     [3 3 3]]
    """
    with contextlib.ExitStack() as stack:
        subject: Subject
        if isinstance(data, SlicedArray) and data.runs == selection_of(data).source.runs:
            subject, levels = Computed(selection_of(data), 1), list(data.levels)
        else:
            subject = stack.enter_context(
                _values_of(data.unit if isinstance(data, Design) else data)
            )
            levels = [len(known) for known in subject.levels or []]
        last = len(subject.names) - 1
        factors = [whole("first", first, 0, last), whole("second", second, 0, last)]
        if grid is None and not levels:
            raise RequestError("points have no levels of their own. Give a grid, such as (12, 12)")
        sizes = [levels[j] for j in factors] if grid is None else parse_grid("grid", grid)
        if len(sizes) != 2:
            raise must_be("grid", "two numbers", grid)
        return count_table(subject, factors, sizes)


def strength(array: Any, *, workers: int | None = None) -> int:
    """The largest t for which every t columns hold each combination of their levels equally often.

    >>> import qsudoku as qs
    >>> oa = qs.sliced_oa(4, 3)
    >>> qs.strength(oa), qs.strength(oa.projected().slice(0))
    (2, 2)
    """
    with _values_of(array) as subject:
        return strength_of(subject, worker_count(workers))
