"""The runs of a finished experiment, from any source, on the unit cube."""

from typing import NamedTuple

import numpy as np

from qsudoku.api.designs import Design
from qsudoku.base.arguments import Array
from qsudoku.base.arrow import to_numpy
from qsudoku.base.errors import RequestError, warn
from qsudoku.base.memory import require_memory
from qsudoku.base.words import listed
from qsudoku.checks import readers
from qsudoku.checks.conventions import as_ranks
from qsudoku.checks.subject import Unreadable
from qsudoku.checks.with_recipe import Computed
from qsudoku.designs.points import Points
from qsudoku.designs.selection import Selection
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.inverse import quantile_ranges
from qsudoku.factors.parsing import Factors, parse_factors
from qsudoku.tables.account import LOG
from qsudoku.tables.cells import trim

_COMPARED_ROWS = 10**6


class Experiment(NamedTuple):
    """Each run's least and greatest possible quantile in each column, which differ if discrete."""

    low: Array
    high: Array
    factors: FactorSet
    #: The table's columns `slice` and `replicate`, where it has them.
    groups: dict[str, Array]


def own_design(subject: Computed, factors: Factors | None) -> Design:
    """The design behind rows that have a recipe, once a file is seen to hold just that."""
    selection, source = subject.selection, subject.selection.source
    if not isinstance(source, Points):
        raise RequestError("an orthogonal array has levels, and no points. Give a design")
    if factors is not None and parse_factors(factors).scales != source.factors.scales:
        raise RequestError("this design states its own factors, and they differ. Leave factors out")
    try:
        for _ in (
            subject.read(*subject.span, None)
            if subject.findings and subject.span[1] <= _COMPARED_ROWS
            else ()
        ):
            pass
    except Unreadable:
        pass
    if failure := next(filter(None, subject.findings.values()), None):
        raise RequestError(
            f"{subject.title} is not what its footer says: {failure}. Save it as CSV"
        )
    first, last = subject.span if selection.replicates is None else (0, selection.runs)
    return Design(Selection(source, selection.start + first, selection.start + last))


def _columns(table: readers.Table, names: list[str]) -> dict[str, Array]:
    require_memory(40 * table.rows * len(names), f"the runs of {table.title}", "Give fewer.")
    try:
        pieces = list(table.batches((0, table.rows), names, lambda claim, failure: None))
    except Unreadable:
        raise RequestError(f"{table.title} is damaged. Copy or write it again") from None
    return {
        name: np.concatenate([to_numpy(piece.column(name)) for piece in pieces]) for name in names
    }


def _from_ranks(columns: list[Array], runs: int) -> list[Array]:
    """The ranks of a Latin hypercube as the centres of their strata, and anything else as it is."""
    levels = [np.unique(column) for column in columns]
    ranks = as_ranks(levels, runs) if runs > 2 else None
    if ranks is None or not all(
        np.array_equal(own, ranks.first + ranks.step * np.arange(runs)) for own in levels
    ):
        return columns
    LOG.info("%s were taken for the centres of their strata", ranks.name(0, runs))
    return [((column - ranks.first) / ranks.step + 0.5) / runs for column in columns]


def foreign_experiment(table: readers.Table, factors: Factors | None) -> Experiment:
    """The runs of a table. Without `factors`, its columns of numbers are on the unit cube."""
    if factors is None and not readers.numeric_columns(table):
        raise RequestError(f"{table.title} has no column of numbers. Give its factors")
    if not table.rows:
        raise RequestError(f"{table.title} has no rows. Give the finished runs")
    parsed = parse_factors(readers.numeric_columns(table) if factors is None else factors)
    names = list(readers.match_columns(table, parsed.names))
    index = {
        key: n for n in table.schema.names if (key := trim(n).lower()) in ("slice", "replicate")
    }
    found = _columns(table, [*names, *index.values()])
    groups, columns = (
        {key: found[name] for key, name in index.items()},
        [found[name] for name in names],
    )
    if table.account:
        table.account.report()
    if unused := [name for name in readers.free_columns(table) if name not in names]:
        (LOG.info if factors is not None else warn)(
            f"these columns are no factors, and were left out: {listed(unused)}"
        )
    if factors is None:
        columns = _from_ranks(columns, table.rows // len(np.unique(groups.get("replicate", 0))))
    ranges = [
        quantile_ranges(s, c, table.has_labels) for s, c in zip(parsed.scales, columns, strict=True)
    ]
    low, high = (np.column_stack(own) for own in zip(*ranges, strict=True))
    for row, j in np.argwhere(np.isnan(low))[:1].tolist():
        value, others = columns[j][row : row + 1].tolist()[0], np.isnan(low).any(axis=1).sum() - 1
        problem = f"is {value!r}, outside its range ({parsed.scales[j]})"
        if value is None or value != value or value == "":
            problem, remedy = "is missing", "Fill it in, or remove the run"
        else:
            remedy = (
                "Correct it, or its factor"
                if factors is not None
                else "Give factors, with the units"
            )
        more = f", and {others:,} more rows are wrong" if others else ""
        raise RequestError(
            f"in {table.title}, at {table.locate(row)}, {names[j]} {problem}{more}. {remedy}"
        )
    for row in np.flatnonzero(np.isnan(parsed.to_unit(low)).any(axis=1))[:1].tolist():
        raise RequestError(
            f"in {table.title}, at {table.locate(row)}, the shares do not sum to one or are below "
            "their bounds. Correct them"
        )
    return Experiment(low, high, parsed, groups)
