"""`qs.verify` and the counts on arrays, for whatever form the rows come in."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from qsudoku.api.arrays import SlicedArray
from qsudoku.api.designs import Design
from qsudoku.api.experiments import is_batch, opened, sources_in
from qsudoku.api.rows import Rows, selection_of
from qsudoku.base.arguments import Array, must_be, whole
from qsudoku.base.errors import DamagedFileError, ForeignFileError, RequestError
from qsudoku.base.progress import reporting
from qsudoku.base.tasks import Progress, worker_count
from qsudoku.base.words import listed
from qsudoku.checks import sample_count, square_report, verdict
from qsudoku.checks.claims import claims, parse_grid
from qsudoku.checks.report import Check, Report
from qsudoku.checks.square_counts import DEFAULT_MEMORY
from qsudoku.checks.strength import count_table, strength_of
from qsudoku.checks.subject import Subject, Unreadable
from qsudoku.checks.with_recipe import Computed, Stored
from qsudoku.checks.without_recipe import Foreign
from qsudoku.designs.continuing import can_continue
from qsudoku.designs.selection import Selection
from qsudoku.experiments.experiment import Experiment
from qsudoku.experiments.sheet import sheet_of
from qsudoku.experiments.sources import kind_at, locate
from qsudoku.experiments.table import from_array, from_selection
from qsudoku.factors.parsing import Factors
from qsudoku.methods.guarantees import Guarantee
from qsudoku.output.parts import take_inventory


def _is_off_the_strata(recipe: Selection) -> bool:
    """Whether these runs extend old ones that share a stratum of the union."""
    return bool(recipe.source.annotations().get("search", {}).get("shared"))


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
        if isinstance(g, Guarantee) and max(g.factors + g.fixed) < len(subject.names):
            continue
        if isinstance(g, Guarantee) and subject.has_units:
            raise RequestError(
                f"the guarantees are of more factors than can be counted together here: "
                f"{listed(subject.names)}. Leave them out. To count the balance of discrete "
                "factors, give those alone as factors"
            )
        raise must_be("guarantees", f"those of a design of {len(subject.names)} factors", g)
    subject.guarantees = tuple(guarantees)
    grids = tuple(g for g in guarantees if len(g.grid) > 1)
    if grids and subject.has_units and subject.levels:
        subject.guarantees = grids
        subject.notes.append("discrete values do not show their strata, so only grids were counted")


def _with_recipe(sources: list[Any], filesystem: Any, workers: int) -> Computed | None:
    """One lazy design or array, or qsudoku's own Parquet, which is held to its recipe."""
    if sources[1:]:
        return None
    if isinstance(sources[0], Rows):
        return Computed(selection_of(sources[0]), workers)
    location = locate(sources[0], filesystem)
    with contextlib.suppress(ForeignFileError):
        if location is not None and kind_at(location) == "parquet":
            inventory = take_inventory(location)
            subject = Stored(inventory, location, workers)
            if inventory.missing:
                subject.notes.append("to write what is missing, repeat its command with --resume")
            return subject
    return None


def _verify_cells(
    experiment: Experiment, stated: dict[str, Any], judge: Callable[[Subject], Report]
) -> Report:
    """Count the values of a table, or of several sources together."""
    notes = [
        f"in {'this file' if len(experiment.sheets) == 1 else sheet.table.title}, {reading}"
        for sheet in experiment.sheets
        if (reading := sheet.account.describe())
    ]
    has_claims = any(value is not None for name, value in stated.items() if name != "factors")
    if experiment.intact and len(experiment.sheets) == 1 and not has_claims:
        recipe = Computed(experiment.recipes[0], 1)
        recipe.title, recipe.notes = f"{experiment.title}, {recipe.title}", notes
        recipe.found("every value is the one that the workbook's recipe gives", None)
        return judge(recipe)
    subject = Foreign(experiment.joined(), stated["slices"], experiment.known)
    if all(sheet.recipe is not None and can_continue(sheet.recipe) for sheet in experiment.sheets):
        notes.append("these are runs of a sobol or random sequence, which need not be Latin")
    if (last := experiment.sheets[-1].recipe) is not None and _is_off_the_strata(last):
        notes.append("`extend` said that this union is not Latin, so that failure is no damage")
    subject.notes[:0] = notes
    try:
        subject.survey()
        if stated["guarantees"] is None:
            subject.guarantees = claims(subject, stated["grid"], stated["slice_grid"])
        else:
            _adopt(subject, stated["guarantees"])
    except Unreadable:
        return subject.explained(verdict.findings_only(subject))
    return subject.explained(judge(subject))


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
    against their page checksums and their recipe. A list of sources is counted as their union,
    except that arrays of one shape are replicates.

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
        The columns to count, and their units, as for `qs.design`. Other columns may hold anything.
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
    sources = [data] if is_batch(data) else sources_in(data)
    try:
        with reporting(progress, "Counting", "counts") as report:
            judge = functools.partial(
                verdict.judge,
                sample=rows,
                ask_first=sample is None,
                memory=memory,
                workers=threads,
                progress=report,
            )
            if header is None and (subject := _with_recipe(sources, filesystem, threads)):
                if factors is not None:  # this refuses any but the recipe's own
                    opened(sources, stated.pop("factors"), filesystem=filesystem)
                _refuse_claims(stated, len(subject.groups("slice")))
                return judge(subject)
            return _verify_cells(opened(sources, factors, None, header, filesystem), stated, judge)
    except DamagedFileError as error:
        title = listed([own for own in sources if isinstance(own, str | os.PathLike)])
        return Report(title, (Check("it can be read", str(error)),))


@contextlib.contextmanager
def _values_of(data: Any) -> Iterator[Foreign]:
    """The values alone, with their levels as they occur."""
    if isinstance(data, Rows):
        selection = selection_of(data)
        sheet = sheet_of(from_selection(selection), selection.source.names)
        subject = Foreign(dataclasses.replace(sheet, index={}))
    else:
        subject = Foreign(sheet_of(from_array(data), None))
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
