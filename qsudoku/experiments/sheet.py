"""One source of an experiment's runs: a table, and what each of its columns is."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.designs.selection import Selection
from qsudoku.experiments.table import Table
from qsudoku.tables.account import Account
from qsudoku.tables.cells import as_cell, trim
from qsudoku.tables.guessing import guess_columns
from qsudoku.tables.headers import INDEX, are_default, candidates, places_of
from qsudoku.tables.splitting import HEAD


@dataclass(frozen=True)
class Sheet:
    """A table whose columns are known."""

    table: Table
    #: The column of each factor.
    columns: list[str]
    #: The columns of `run`, `slice` and `replicate`, where there are any.
    index: dict[str, str]
    #: The columns that are neither, and that the account does not mention.
    others: list[str]
    account: Account
    #: What the runs were made from, if the source says so, and whether it holds just those rows.
    recipe: Selection | None = None
    intact: bool = False
    #: Whether the recipe is only that of the last runs, which were appended to others.
    appended: bool = False

    def find(self, name: str) -> str | None:
        """The column that has this name, as a factor's would."""
        places = candidates(self.others, [name]).get(name, [])
        return self.others[places[0]] if len(places) == 1 else None

    def numbered(self, role: str) -> Array:
        """Each run's slice or replicate, from 0. All are 0 unless every run has one."""
        if role in self.index:
            (labels,) = self.table.columns([self.index[role]])
            if not gaps(labels).any():
                return np.unique(comparable(labels), return_inverse=True)[1]
        return np.zeros(self.table.rows, np.intp)


def comparable(labels: Array) -> Array:
    """Labels in a type that can be sorted."""
    return labels.astype(str) if labels.dtype == object else labels


def gaps(labels: Array) -> Array:
    """Which rows have no label."""
    if labels.dtype == object:
        return np.isin(labels.astype(str), ["", "None"])
    return np.asarray(labels != labels)


def _free(table: Table) -> list[str]:
    """All columns but `run`, `slice`, `replicate`, and a data frame's own index."""
    names = table.schema.names
    return [n for n in names if trim(n).lower() not in INDEX and not n.startswith("__")]


def _match(table: Table, names: Sequence[str], free: list[str]) -> list[str]:
    """The column of each factor: by name, or else in order if the columns have no real names."""
    if len(candidates(free, names)) < len(names) and (not table.named or are_default(free)):
        if len(free) == len(names):
            return free
        raise RequestError(
            f"{table.title} has no column {names[0]}, nor names to find the factors by: it has "
            f"{len(free):,} columns for {len(names):,} factors. Give it a header"
        )
    return [table.schema.names[j] for j in places_of(names, table.schema.names, table.title)]


def _without_numbering(table: Table, account: Account) -> list[str]:
    """The free columns of a data frame or of Parquet that a text file's reader would keep."""
    free = _free(table)
    span = 0, min(table.rows, HEAD, max(4, 2**14 // max(1, len(free))))
    head = pa.Table.from_batches([*table.batches(span, free)])
    cells = [[*map(as_cell, column.to_pylist())] for column in head.columns]
    kept = guess_columns(free, cells, account)
    return [name for name, column in zip(free, kept, strict=True) if column.name]


def _numbers_slices(table: Table, columns: Sequence[str]) -> bool:
    """SLHD's designs start with 1, 1, …, 2, 2, …, and their other columns are points or ranks."""
    if len(columns) < 2 or table.schema.names[:2] != columns[:2]:
        return False
    if next(table.batches((0, 1), columns[:1])).column(0)[0].as_py() != 1:
        return False
    first, second = table.columns(columns[:2])
    is_stepped = set(np.diff(first)) == {0, 1} and first[-1] <= len(first) / 2
    return bool(is_stepped) and len(np.unique(second)) > len(first) / 2


def sheet_of(table: Table, names: Sequence[str] | None, account: Account | None = None) -> Sheet:
    """The table with the factors of these names. Without any, its columns of numbers are.

    The `account` of a text file has set aside its numbering already.
    """
    if not table.rows or len(set(table.schema.names)) < len(table.schema):
        raise RequestError(f"{table.title} has no rows, or repeats a column's name")
    index = {trim(n).lower(): n for n in table.schema.names if trim(n).lower() in INDEX}
    free, is_judged = _free(table), account is not None or not table.has_labels
    account = account or Account(table.title)
    if names is None:
        free = free if is_judged or not free else _without_numbering(table, account)
        columns = list(filter(table.is_numeric, free))
    else:
        columns = _match(table, names, free)
    if not columns:
        raise RequestError(f"{table.title} has no column of numbers. Give its factors")
    chosen = set(columns)
    sheet = Sheet(table, columns, index, [name for name in free if name not in chosen], account)
    may_have_slices = table.has_labels and "slice" not in index
    if may_have_slices and names is None and _numbers_slices(table, columns):
        account.remarks.append(f"the first column, {columns[0]}, numbers the slices")
        return dataclasses.replace(sheet, columns=columns[1:], index=index | {"slice": columns[0]})
    return sheet
