"""Rows with no recipe as a subject: another tool's design, or any array."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from qsudoku.base.arguments import Array, whole
from qsudoku.base.arrow import to_numpy
from qsudoku.base.errors import RequestError
from qsudoku.base.memory import require_memory
from qsudoku.base.words import counted, listed
from qsudoku.checks.conventions import Edges, Ranks, as_ranks
from qsudoku.checks.readers import Table, free_columns, match_columns, numeric_columns
from qsudoku.checks.subject import INSIDE, Chunk, Subject, Unreadable
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.labels import RESERVED
from qsudoku.factors.scale import Scale
from qsudoku.methods.guarantees import Scope

_EQUAL = "the slices and replicates are equal in size"
_RUNS = "every run is there once"
_MOST_LISTED_LEVELS = 2**16


def _labels(column: pa.Array) -> Array:
    values = to_numpy(column)
    return values.astype(str) if values.dtype == object else values


def _label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


class Foreign(Subject):
    """Points in the unit cube, points in the units of `scales`, or, if all are whole, levels.

    The columns `run`, `slice` and `replicate` are used where they exist. `slices` overrides the
    column, with a count of equal contiguous slices or with a label for each row.
    """

    def __init__(self, table: Table, slices: Any = None, factors: FactorSet | None = None) -> None:
        super().__init__()
        self._table, self.span, self.guarantees = table, (0, table.rows), ()
        if table.rows == 0 or len(set(table.schema.names)) < len(table.schema):
            raise RequestError(f"{table.title} has no rows, or repeats a column's name")
        self.notes += [f"in this file, {table.account.describe()}"] if table.account else []
        self._index = {
            n.strip().lower(): n for n in table.schema.names if n.strip().lower() in RESERVED
        }
        self._scales = self._choose_columns(factors)
        self.names = list(self._scales)
        self.title = (
            f"{table.title}, {counted(table.rows, 'run')} × {counted(len(self.names), 'column')}"
        )
        self._given: Array | None = None
        self._contiguous = 1
        if slices is not None:
            self._index.pop("slice", None)
            if np.ndim(slices) == 0:
                self._contiguous = whole("slices", slices)
            elif np.shape(slices) == (table.rows,):
                self._given = np.asarray(slices)
            else:
                raise RequestError(
                    f"slices must be a count, or a label for each of {table.rows:,} rows"
                )
        #: Each column's distinct values, if all are whole numbers.
        self.levels: list[Array | range] | None = None
        self._known: dict[str, Array] = {}
        self.replicates = self.slices = 1
        self.runs = table.rows
        #: What whole numbers stand for, if they are a Latin hypercube's.
        self.ranks: Ranks | None = None
        self._shifts: Array = np.zeros(len(self.names))

    def _choose_columns(self, factors: FactorSet | None) -> dict[str, Scale | None]:
        numeric = numeric_columns(self._table)
        chosen: dict[str, Scale | None] = dict.fromkeys(numeric)
        if factors is not None:
            columns = match_columns(self._table, factors.names)
            chosen = {
                name: scale
                for j, (name, scale) in enumerate(zip(columns, factors.scales, strict=True))
                if name in numeric
                and j not in factors.joint
                and scale.to_unit(np.empty(0)) is not None
            }
        if not chosen:
            raise RequestError(f"{self._table.title} has no continuous column of numbers to count")
        if skipped := [name for name in free_columns(self._table) if name not in chosen]:
            self.notes.append(f"these columns were not counted: {listed(skipped)}")
        return chosen

    def survey(self) -> None:
        """One pass, to learn the slices, the replicates, and whether the values are levels."""
        seen: dict[str, list[Array]] = {name: [] for name in self._index if name != "run"}
        levels: list[Array] | None = [np.empty(0)] * len(self.names)
        columns = [*self.names, *(self._index[name] for name in seen)]
        for batch in self._table.batches(self.span, columns, self.found):
            for name, found in seen.items():
                found.append(np.unique(_labels(batch.column(self._index[name]))))
            values = [to_numpy(batch.column(name)) for name in self.names] if levels else []
            with np.errstate(invalid="ignore"):
                if (
                    not levels
                    or any(self._scales.values())
                    or any((x % 1 != 0).any() for x in values)
                ):
                    levels = None
                    continue
            levels = [np.union1d(known, x) for known, x in zip(levels, values, strict=True)]
            if any(len(known) > _MOST_LISTED_LEVELS for known in levels):
                levels = [
                    np.append(k[:_MOST_LISTED_LEVELS], k[-1]) if len(k) > _MOST_LISTED_LEVELS else k
                    for k in levels
                ]
        if levels:
            self.levels = [
                range(int(k[0]), int(k[-1]) + 1) if len(k) > _MOST_LISTED_LEVELS else k
                for k in levels
            ]
        self._known = {name: np.unique(np.concatenate(found)) for name, found in seen.items()}
        if self._given is not None:
            self._known["slice"] = np.unique(self._given)
        self.replicates = len(self._known.get("replicate", [0]))
        self.slices = len(self._known["slice"]) if "slice" in self._known else self._contiguous
        self.runs = self._table.rows // self.replicates
        if self._contiguous > 1 and self.runs % self._contiguous:
            raise RequestError(
                f"slices must divide the {self.runs:,} runs, and {self._contiguous:,} does not"
            )
        if self._index or self._given is not None:
            self._check_index()

    def _check_index(self) -> None:
        """That groups are equal in size, and that no run number is missing or repeated."""
        sizes = np.zeros(self.replicates * self.slices, np.int64)
        row, first, in_order = 0, None, True
        for batch in self._table.batches(
            self.span, [self.names[0], *self._index.values()], self.found
        ):
            np.add.at(sizes, self._groups_of("slice", row, batch), 1)
            if "run" in self._index and in_order:
                runs = to_numpy(batch.column(self._index["run"]))
                if runs.dtype == object:
                    raise RequestError(f"the column run of {self._table.title} must hold numbers")
                first = runs[0] if first is None else first
                expected = first + np.arange(row, row + len(batch)) % self.runs
                in_order = bool((runs == expected).all())
            row += len(batch)
        if "run" in self._index:
            self.found(_RUNS, None if in_order else self._first_gap())
        if len(sizes) > 1:
            small, large = int(sizes.argmin()), int(sizes.argmax())
            words = f"{self.group_name('slice', small)} has {counted(sizes[small], 'run')}, and "
            words += f"{self.group_name('slice', large)} has {sizes[large]:,}"
            self.found(_EQUAL, None if sizes[small] == sizes[large] else words)
        if any(self.findings.values()):
            raise Unreadable

    def _first_gap(self) -> str | None:
        require_memory(24 * self._table.rows, "sorting the run numbers", "Sort the rows by run.")
        name = self._index["run"]
        batches = self._table.batches(self.span, [name], self.found)
        runs, counts = np.unique(
            np.concatenate([to_numpy(b.column(name)) for b in batches]), return_counts=True
        )
        if len(repeated := runs[counts > self.replicates]):
            return f"run {repeated[0]:,.0f} is repeated"
        missing = [*(runs[:-1][np.diff(runs) != 1] + 1)[:1], *runs[counts < self.replicates][:1]]
        return f"run {min(missing):,.0f} is missing" if missing else None

    def interpret(self) -> None:
        """After the survey, settle whether the values are ranks, or lie on the strata's edges."""
        if self.levels is not None:
            self.ranks = as_ranks(self.levels, self.runs)
            return
        edges = Edges(len(self.names), self.runs)
        for batch in self._table.batches(self.span, self.names, self.found):
            for j in np.flatnonzero(edges.possible).tolist():
                edges.see(j, self._positions(j, to_numpy(batch.column(self.names[j]))))
            if not edges.possible.any():
                return
        self._shifts = edges.shifts()
        if names := [name for name, shift in zip(self.names, self._shifts, strict=True) if shift]:
            self.notes.append(
                f"the values of {listed(names)} are k/{self.runs}, so each was counted in the "
                "interval whose edge it marks"
            )

    def row_name(self, row: int) -> str:
        return self._table.locate(row)

    def cell_name(self, cell: Sequence[int], grid: Sequence[int]) -> str:
        if self.ranks is None or len(grid) > 1:
            return super().cell_name(cell, grid)
        return f"the cell of {self.ranks.name(cell[0], self.runs // grid[0])}"

    def groups(self, scope: Scope) -> range:
        return range(self.replicates * (1 if scope == "whole" else self.slices))

    def group_size(self, scope: Scope) -> int:
        return self.runs if scope == "whole" else self.runs // self.slices

    def group_name(self, scope: Scope, group: int) -> str:
        replicate, index = divmod(group, 1 if scope == "whole" else self.slices)
        words = []
        if scope == "slice":
            words.append(
                f"slice {_label(self._known['slice'][index] if 'slice' in self._known else index)}"
            )
        if "replicate" in self._known:
            words.append(f"replicate {_label(self._known['replicate'][replicate])}")
        return " of ".join(words)

    def _groups_of(self, scope: Scope, row: int, batch: pa.RecordBatch) -> Array:
        def numbered(name: str) -> Array:
            return np.searchsorted(self._known[name], _labels(batch.column(self._index[name])))

        count = len(batch)
        groups = numbered("replicate") if "replicate" in self._index else np.zeros(count, np.int64)
        if scope == "whole":
            return groups
        if self._given is not None:
            within = np.searchsorted(self._known["slice"], self._given[row : row + count])
        elif "slice" in self._index:
            within = numbered("slice")
        else:
            within = np.arange(row, row + count) % self.runs // (self.runs // self.slices)
        return np.asarray(groups * self.slices + within)

    def _positions(self, j: int, values: Array) -> Array:
        scale = self._scales[self.names[j]]
        if self.ranks is not None:
            rank = (values - self.ranks.first) / self.ranks.step
            return np.where(rank % 1 == 0, (rank + 0.5) / self.runs, -1)
        if self.levels is None:
            unit = values if scale is None else np.asarray(scale.to_unit(values.astype(np.float64)))
            return unit + self._shifts[j] if self._shifts[j] else unit
        known = self.levels[j]
        index = values - known[0] if isinstance(known, range) else np.searchsorted(known, values)
        return np.asarray((index + 0.5) / len(known))

    def read(self, start: int, stop: int, factors: Sequence[int] | None) -> Iterator[Chunk]:
        wanted = range(len(self.names)) if factors is None else factors
        columns = [*(self.names[j] for j in wanted), *self._index.values()]
        for batch in self._table.batches((start, stop), columns, self.found):
            positions = np.empty((len(self.names), len(batch)))
            for j in wanted:
                values = to_numpy(batch.column(self.names[j]))
                positions[j] = self._positions(j, values)
                outside = np.flatnonzero(~((positions[j] >= 0) & (positions[j] <= 1)))
                self.found(INSIDE, None)
                if len(outside):
                    value, hint = values[outside[0]], ". If it has units, give its range in factors"
                    where = (
                        f"{self.names[j]} is {value} at {self.row_name(start + int(outside[0]))}"
                    )
                    plain = self._scales[self.names[j]] is None and math.isfinite(value)
                    if self.ranks is not None:
                        span = self.ranks.name(0, self.runs)
                        where += f", which is not among {span}: ranks must be consecutive{hint}"
                    elif plain:
                        where += f", outside 0 to 1{hint}"
                    self.found(INSIDE, where)
                    raise Unreadable
            yield self._chunk(start, batch, positions)
            start += len(batch)

    def _chunk(self, row: int, batch: pa.RecordBatch, positions: Array) -> Chunk:
        return Chunk(row, len(batch), lambda scope: (positions, self._groups_of(scope, row, batch)))
