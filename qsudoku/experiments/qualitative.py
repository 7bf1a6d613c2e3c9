"""The qualitative inputs of a finished experiment, and each run's combination of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import warn
from qsudoku.base.words import listed
from qsudoku.designs.slices import SliceLabels
from qsudoku.experiments.sheet import Sheet, comparable, gaps
from qsudoku.factors.discrete import Levels
from qsudoku.factors.inverse import as_values
from qsudoku.tables.account import LOG
from qsudoku.tables.cells import as_cell


def _as_labels(cells: list[Any]) -> list[Any]:
    """Text that is just how numbers or truth values are written, as those."""
    texts = [as_cell(cell).removeprefix("'") for cell in cells]
    if {text.lower() for text in texts} <= {"true", "false"}:
        return [text.lower() == "true" for text in texts]
    for kind in (int, float):
        try:
            if [as_cell(kind(text)) for text in texts] == texts:
                return [kind(text) for text in texts]
        except ValueError:
            continue
    return texts


def _between_slice_and_factors(sheet: Sheet) -> SliceLabels:
    """The columns where qsudoku writes the inputs, if each slice is one of their combinations."""
    names = sheet.table.schema.names
    factors = set(sheet.columns)
    first_factor = next(j for j, name in enumerate(names) if name in factors)
    start = names.index(sheet.index["slice"]) + 1 if "slice" in sheet.index else len(names)
    between = [n for n in names[start:first_factor] if n in sheet.others]
    if not between:
        return SliceLabels()
    slices, *columns = sheet.table.columns([sheet.index["slice"], *between])
    rows = np.flatnonzero(~gaps(slices))  # appended runs are in no slice
    _, first, back = np.unique(comparable(slices[rows]), return_index=True, return_inverse=True)
    inputs = {
        name: _as_labels(list(dict.fromkeys(own[rows[first]].tolist())))
        for name, own in zip(between, columns, strict=True)
        if (own[rows] == own[rows[first]][back]).all() and not gaps(own).any()
    }
    settings = {tuple(own[row] for own in columns) for row in rows[first].tolist()}
    if not inputs or not 1 < len(first) == len(settings) < len(rows):
        return SliceLabels()
    return SliceLabels.parse(inputs)


def inputs_of(sheets: Sequence[Sheet], factors: Sequence[str]) -> SliceLabels:
    """Those that a recipe states, or else those that the first sheet's slices stand for."""
    stated = [sheet.recipe.source.labels for sheet in sheets if sheet.recipe is not None]
    labels = next((own for own in stated if own.inputs), None)
    if not stated and (labels := _between_slice_and_factors(sheets[0])).inputs:
        names = listed([name for name, _ in labels.inputs])
        LOG.info(
            "in %s, the slices stand for the qualitative inputs %s", sheets[0].table.title, names
        )
    inputs = tuple(own for own in (labels.inputs if labels else ()) if own[0] not in factors)
    for sheet in sheets:
        if absent := [name for name, _ in inputs if sheet.find(name) is None]:
            warn(f"{sheet.table.title} has no column {listed(absent)}, so that input is left out")
            inputs = tuple(own for own in inputs if own[0] not in absent)
    return SliceLabels(inputs)


def combinations(sheet: Sheet, labels: SliceLabels) -> Array:
    """Each run's combination of the inputs, numbered as their slices are."""
    found = np.zeros(sheet.table.rows, np.intp)
    for name, levels in labels.inputs:
        (column,) = sheet.table.columns([sheet.find(name) or name])
        chosen = as_values(Levels(levels), column, has_labels=True)
        for row in np.flatnonzero(np.isnan(chosen))[:1].tolist():
            problem = f"{name} is {as_cell(column[row])!r}, and its levels are {listed(levels)}"
            raise sheet.table.refusal(row, f"{problem}. Correct it")
        found = found * len(levels) + chosen.astype(np.intp)
    return found
