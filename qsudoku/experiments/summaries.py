"""Rows that sum up the runs, and that have values for the factors just as runs do."""

import re
from collections import Counter

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import warn
from qsudoku.experiments.sheet import Sheet, gaps
from qsudoku.tables.cells import as_cell, is_number, to_float

_LABEL = re.compile(
    r"(grand )?(mean|average|avg|median|total|sum|min(imum)?|max(imum)?|sd|std|"
    r"(st|std|standard)[. ]*dev(iation)?)s?( of .*)?\W*",
    re.I,
)
_LAST_ROWS, _MOST_SEARCHED = 8, 10**5


def _other_columns(sheet: Sheet) -> list[Array]:
    """A word in a text file's column `run` is only a gap in its batches, so that is read again."""
    table, factors, run = sheet.table, set(sheet.columns), sheet.index.get("run", "")
    names = [name for name in table.schema.names if name not in factors]
    columns = dict(zip(names, table.columns(names), strict=True))
    if run in columns and table.cells and gaps(columns[run]).any():
        columns[run] = np.array(table.cells()[run], object)
    return list(columns.values())


def _texts(column: Array) -> list[str]:
    return [*map(as_cell, column.tolist())]


def _ends_in_mean(values: Array) -> bool:
    above = values[:-1].astype(np.float64)
    is_finite = len(above) > 0 and bool(np.isfinite(above).all())
    return is_finite and bool(abs(values[-1] - above.mean()) <= 0.002 * np.ptp(above))


def _holds_means(factors: list[Array], others: list[Array], row: int, has_label: bool) -> bool:
    """Unlike a run at the centre, it has no number for a label; or else the results' means too."""
    if not factors or not all(_ends_in_mean(own[: row + 1]) for own in factors):
        return False
    columns = [_texts(own[: row + 1]) for own in others]
    if has_label and not re.search(r"\d", columns[0][row]):
        return True
    results = [[*map(to_float, filter(is_number, own))] for own in columns if is_number(own[row])]
    return bool(results) and all(_ends_in_mean(np.array(own)) for own in results)


def warn_of_summaries(sheet: Sheet) -> None:
    """Warn of a row with a label such as Mean or Total, and of a last row that holds the means."""
    table = sheet.table
    if not 3 < table.rows <= _MOST_SEARCHED or not (others := _other_columns(sheet)):
        return
    found = {
        cells.index(label)
        for cells in (_texts(own) for own in others if own.dtype == object)
        for label, count in Counter(cells).items()
        if count == 1 and _LABEL.fullmatch(label)
    }
    numeric = list(filter(table.is_numeric, sheet.columns))
    factors, has_label = table.columns(numeric), table.schema.names[0] not in sheet.columns
    last = range(max(3, table.rows - _LAST_ROWS), table.rows)
    found |= {row for row in last if _holds_means(factors, others, row, has_label)}
    for row in sorted(found):
        warn(
            f"in {table.title}, {table.locate(row)} looks like a summary of the runs, but was "
            "counted as a run. If it is none, delete it"
        )
