"""An experiment's rows, with every cell that they had, and then new runs."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from qsudoku.designs.selection import Selection
from qsudoku.experiments.experiment import Experiment
from qsudoku.experiments.sheet import Sheet
from qsudoku.factors.inverse import has_words
from qsudoku.output.sheet import cells_of
from qsudoku.tables.account import LOG
from qsudoku.tables.cells import as_cell, is_number, to_float
from qsudoku.tables.guessing import NUMBERING
from qsudoku.tables.headers import INDEX, holds_names

#: Each column's cells, by its heading.
Columns = dict[str, list[Any]]

_NUMBERED = re.compile(r"(\D*)(\d{1,15})")


def _all_cells(batches: Sequence[pa.RecordBatch]) -> Columns:
    rows = (row for batch in batches for row in cells_of(batch))
    return dict(zip(batches[0].schema.names, map(list, zip(*rows, strict=True)), strict=True))


def _cells(sheet: Sheet) -> Columns:
    table = sheet.table
    if table.cells:
        return table.cells()
    return _all_cells([*table.batches((0, table.rows), table.schema.names)])


def _roles(experiment: Experiment, sheet: Sheet) -> dict[str, str]:
    """The columns that are known, under the names that a design gives them."""
    inputs = {name: sheet.find(name) or name for name, _ in experiment.labels.inputs}
    return sheet.index | inputs | dict(zip(experiment.factors.names, sheet.columns, strict=True))


def old_columns(experiment: Experiment) -> tuple[Columns, dict[str, str]]:
    """The cells of all the sheets under the first one's headings, and the heading of each role."""
    columns, headings = Columns(), dict[str, str]()
    for sheet, start in zip(experiment.sheets, experiment.starts, strict=False):
        role_of = {column: role for role, column in _roles(experiment, sheet).items()}
        for name, cells in _cells(sheet).items():
            if role := role_of.get(name):
                is_its_name = role in INDEX or holds_names([name], [role])
                name = headings.setdefault(role, name if is_its_name else role)
            columns.setdefault(name, [None] * experiment.runs)[start : start + len(cells)] = cells
    factors = experiment.factors
    for name, scale, values in zip(factors.names, factors.scales, experiment.values.T, strict=True):
        pairs = zip(columns[headings[name]], scale.encode(values.copy()).to_pylist(), strict=True)
        columns[headings[name]] = [
            cell if not has_words(scale) and _is_just(cell, value) else value
            for cell, value in pairs
        ]
    return columns, headings


def _is_just(cell: Any, value: Any) -> bool:
    """Whether a factor's cell can stay: it is not an index, a rank, or written with a comma."""
    text = as_cell(cell)
    return is_number(text) and "," not in text and math.isclose(to_float(text), value, rel_tol=2e-7)


def _numbered_on(cells: Sequence[Any], count: int) -> list[Any]:
    """What follows 1, 2, 3 or c1, c2, c3, in any order; or blanks, if these are no numbering."""
    found = [match.groups() for cell in cells if (match := _NUMBERED.fullmatch(as_cell(cell)))]
    if 2 * len(set(found)) < len(cells):
        return [None] * count
    prefix = Counter(prefix for prefix, _ in found).most_common(1)[0][0]
    last = max((digits for own, digits in found if own == prefix), key=int)
    numbers = range(int(last) + 1, int(last) + 1 + count)
    return [f"{prefix}{n:0{len(last)}}" if prefix else n for n in numbers]


def _continued(experiment: Experiment, role: str, cells: list[Any], count: int) -> list[Any]:
    """A column of the index. Later sources and new runs are in none of the first one's slices."""
    first, later = cells[: experiment.starts[1]], experiment.runs - experiment.starts[1]
    if role != "run":
        return first + [first[0] if len({*map(as_cell, first)}) == 1 else None] * (later + count)
    if later and len({*map(as_cell, cells)} - {""}) < len(cells):
        LOG.info("the runs after those of %s were numbered on", experiment.sheets[0].table.title)
        return first + _numbered_on(first, later + count)
    return cells + _numbered_on(cells, count)


def appended(experiment: Experiment, new: Selection) -> Columns:
    """The old rows, and then the new runs, numbered on and with no results."""
    (columns, headings), added = old_columns(experiment), _all_cells([new.batch(0, len(new))])
    role_of = {heading: role for role, heading in headings.items()}
    for heading, cells in columns.items():
        if (role := role_of.get(heading)) in INDEX:
            cells[:] = _continued(experiment, role, cells, len(new))
        elif role in added:
            cells += added[role]
        elif NUMBERING.fullmatch(heading):
            cells += _numbered_on(cells, len(new))
        else:
            cells += [None] * len(new)
    return columns
