"""Whether a sheet still holds just the runs that its recipe gives."""

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.designs.points import Points
from qsudoku.designs.selection import Selection
from qsudoku.experiments.sheet import Sheet
from qsudoku.experiments.table import Span
from qsudoku.factors.discrete import Integers, Levels
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.inverse import as_values
from qsudoku.factors.ranges import UNIT
from qsudoku.factors.scale import Scale

#: A column's scale, the values that it should have, and their relative and absolute tolerances.
_Expected = tuple[Scale, Array, float, float]


def factors_in(recipe: Selection) -> FactorSet:
    """A design's factors, or the levels of an array as integers."""
    source = recipe.source
    if isinstance(source, Points):
        return source.factors.mixed
    levels = zip(source.names, source.levels, strict=True)  # type: ignore[attr-defined]
    return FactorSet({name: Integers(0, count - 1) for name, count in levels})


def _expected(sheet: Sheet, recipe: Selection, span: Span) -> dict[str, _Expected]:
    """For each column of the recipe that the sheet has."""
    source, index = recipe.source, recipe.index_columns(np.arange(*span))
    wanted: dict[str | None, _Expected]
    wanted = {sheet.index.get(role): (UNIT, own, 0, 0) for role, own in index.items()}
    chosen = source.labels.indices(index["slice"])
    for (name, levels), own in zip(source.labels.inputs, chosen, strict=True):
        wanted[sheet.find(name)] = Levels(levels), own, 0, 0
    values = recipe.empty(sheet.table.rows)
    recipe.fill(span[0], values)
    rounding = 2e-7 if source.dtype == np.float32 else 1e-14  # spreadsheets keep 15 digits
    for j, (name, scale) in enumerate(zip(sheet.columns, factors_in(recipe).scales, strict=True)):
        relative, near_zero = source.tolerance(j)
        wanted[name] = scale, values[:, j], relative + rounding, near_zero
    return {name: own for name, own in wanted.items() if name is not None}


def first_difference(sheet: Sheet, recipe: Selection, span: Span) -> str | None:
    """The first way in which the rows, once sorted by their numbers, are not the recipe's."""
    table = sheet.table
    if table.rows != span[1] - span[0]:
        return f"it has {table.rows:,} runs, where {span[1] - span[0]:,} were written"
    wanted = _expected(sheet, recipe, span)
    found = {
        name: as_values(wanted[name][0], column, has_labels=True)
        for name, column in zip(wanted, table.columns([*wanted]), strict=True)
    }
    keys = [found[sheet.index[role]] for role in ("run", "replicate") if role in sheet.index]
    order = np.lexsort(keys) if keys else np.arange(table.rows)
    for name, (_, values, relative, absolute) in wanted.items():
        if not (same := np.isclose(found[name][order], values, relative, absolute)).all():
            return f"at {table.locate(int(order[np.argmin(same)]))}, {name} was changed"
    return None
