"""The small arrays and schemes that no rule gives. `tools/find_tables.py` found them."""

import functools
import json
import string
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qsudoku.base.arguments import Array

DIGITS = string.digits + string.ascii_lowercase


class Table(NamedTuple):
    """Columns as text, with one digit for each row. `group` is a scheme's, and 0 for an array."""

    rows: int
    group: int
    text: tuple[str, ...]
    #: Each number of levels, ascending, and how many columns have it.
    levels: tuple[tuple[int, int], ...]

    def columns(self, numbers: Array) -> Array:
        """Those columns, one to a row. The first have the fewest levels."""
        return np.array([[int(digit, 36) for digit in self.text[j]] for j in numbers], np.int32)


@functools.cache
def _entries() -> list[dict[str, Any]]:
    return list(json.loads(Path(__file__).with_name("tables.json").read_bytes()).values())


def _table(entry: dict[str, Any]) -> Table:
    text = tuple(entry["columns"])
    levels = Counter(DIGITS.index(max(column)) + 1 for column in text)
    return Table(len(text[0]), entry["scheme_over"] or 0, text, tuple(levels.items()))


@functools.cache
def tables() -> tuple[Table, ...]:
    """Every stored array and scheme, in the order of the file."""
    return tuple(_table(entry) for entry in _entries() if "circulants" not in entry)


@functools.cache
def circulants() -> dict[int, Table]:
    """By the order of their Hadamard matrix: four sequences whose autocorrelations cancel."""
    found = (_table(entry) for entry in _entries() if "circulants" in entry)
    return {4 * table.rows: table for table in found}
