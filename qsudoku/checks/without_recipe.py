"""Rows with no recipe as a subject: another tool's design, or any array."""

import dataclasses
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
from qsudoku.checks.report import Check, Report
from qsudoku.checks.subject import INSIDE, Chunk, Subject, Unreadable
from qsudoku.experiments import boundaries
from qsudoku.experiments.ranks import Ranks, as_ranks
from qsudoku.experiments.sheet import Sheet, comparable, gaps
from qsudoku.factors.discrete import Bins, bin_count
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.inverse import as_values, quantile_ranges
from qsudoku.factors.ranges import UNIT
from qsudoku.factors.scale import Scale
from qsudoku.methods.guarantees import Scope
from qsudoku.methods.placed import MAX_SEARCH_RUNS

_EQUAL = "the slices and replicates are equal in size"
_RUNS = "every run is there once"
_MOST_LISTED_LEVELS, _MOST_HELD = 2**16, 2**24


def _labels(column: pa.Array) -> Array:
    return comparable(to_numpy(column))


def _label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _countable(sheet: Sheet, factors: FactorSet) -> dict[str, Scale]:
    """The continuous factors that depend on no others. If there are none, those of an array."""
    alone = [j for j in factors.varying if j not in factors.joint]
    scales = {sheet.columns[j]: factors.scales[j] for j in alone}
    if continuous := {n: s for n, s in scales.items() if s.to_unit(np.empty(0)) is not None}:
        return continuous
    even = {n: s for n, s in scales.items() if isinstance(s, Bins) and s.is_even()}
    counts = {bin_count(scale) or 0 for scale in even.values()}
    if not even or (2 * max(counts) > sheet.table.rows and counts != {sheet.table.rows}):
        raise RequestError(
            f"{sheet.table.title} has no continuous column of numbers to count, and its factors "
            "could form no orthogonal array. Give a range for at least one"
        )
    return dict(even)


class Foreign(Subject):
    """Points in the unit cube, points in the units of `factors`, or, if all are whole, levels.

    The columns `run`, `slice` and `replicate` are used where they exist. `slices` overrides the
    column, with a count of equal contiguous slices or with a label for each row.
    """

    def __init__(self, sheet: Sheet, slices: Any = None, factors: FactorSet | None = None) -> None:
        super().__init__()
        table, self._index = sheet.table, dict(sheet.index)
        self._table, self.span, self.guarantees = table, (0, table.rows), ()
        self._scales = _countable(sheet, factors) if factors else {}
        self.names, self.has_units = list(self._scales) or sheet.columns, bool(factors)
        if (
            skipped := [n for n in sheet.columns if factors and n not in self._scales]
            + sheet.others
        ):
            self.notes.append(f"these columns were not counted: {listed(skipped)}")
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
        #: The positions of the factors in which some points lie on boundaries.
        self._settled: dict[int, Array] = {}
        #: A gap in the runs' numbers, which is a fault only if the runs that are left fail.
        self.missing_run: str | None = None

    def _batches(self, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        return self._table.batches(self.span, columns)

    def _whole_levels(self) -> list[Array | range] | None:
        if self._scales:
            counts = [bin_count(scale) or 0 for scale in self._scales.values()]
            return [range(count) for count in counts] if all(counts) else None
        levels, most = [np.empty(0)] * len(self.names), _MOST_LISTED_LEVELS
        for batch in self._batches(self.names):
            values = [to_numpy(column) for column in batch.columns]
            with np.errstate(invalid="ignore"):
                if any((x % 1 != 0).any() for x in values):
                    return None
            levels = [np.union1d(known, x) for known, x in zip(levels, values, strict=True)]
            levels = [np.append(k[:most], k[-1]) if len(k) > most else k for k in levels]
        return [range(int(k[0]), int(k[-1]) + 1) if len(k) > most else k for k in levels]

    def _survey_index(self, role: str) -> None:
        """Learn the slices or the replicates. A column with a gap, as after --append, is unused."""
        row, found = 0, []
        for batch in self._batches([self._index[role]]):
            labels = to_numpy(batch.column(0))
            unusable = gaps(labels) | (role == "run" and labels.dtype == object)
            if unusable.any():
                self.notes.append(
                    f"the column {self._index.pop(role)} was not checked, since "
                    f"{self.row_name(row + int(unusable.argmax()))} has no number in it"
                )
                return
            found += [] if role == "run" else [np.unique(comparable(labels))]
            row += len(batch)
        if found:
            self._known[role] = np.unique(np.concatenate(found))

    def survey(self) -> None:
        """Learn the slices, the replicates, and whether the values are levels."""
        self.levels = self._whole_levels()
        for role in list(self._index):
            self._survey_index(role)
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
        for batch in self._batches([self.names[0], *self._index.values()]):
            np.add.at(sizes, self._groups_of("slice", row, batch), 1)
            if "run" in self._index and in_order:
                runs = to_numpy(batch.column(self._index["run"]))
                first = runs[0] if first is None else first
                expected = first + np.arange(row, row + len(batch)) % self.runs
                in_order = bool((runs == expected).all())
            row += len(batch)
        if "run" in self._index:
            self.found(_RUNS, None if in_order else self._first_repeat())
        if len(sizes) > 1:
            small, large = int(sizes.argmin()), int(sizes.argmax())
            words = f"{self.group_name('slice', small)} has {counted(sizes[small], 'run')}, and "
            words += f"{self.group_name('slice', large)} has {sizes[large]:,}"
            self.found(_EQUAL, None if sizes[small] == sizes[large] else words)
        if any(self.findings.values()):
            raise Unreadable

    def _first_repeat(self) -> str | None:
        require_memory(24 * self._table.rows, "sorting the run numbers", "Sort the rows by run.")
        runs, counts = np.unique(self._table.columns([self._index["run"]])[0], return_counts=True)
        missing = [*(runs[:-1][np.diff(runs) != 1] + 1)[:1], *runs[counts < self.replicates][:1]]
        self.missing_run = f"run {min(missing):,.0f} is missing" if missing else None
        repeated = runs[counts > self.replicates]
        return f"run {repeated[0]:,.0f} is repeated" if len(repeated) else None

    def explained(self, report: Report) -> Report:
        """The report, with any missing run, and for a failure of points, any run that repeats."""
        checks, notes = report.checks, report.notes
        if self.missing_run and report.ok:
            checks = tuple(check for check in checks if check.claim != _RUNS)
            notes += (f"{self.missing_run}, and the others were counted without it",)
        elif self.missing_run and not self.findings[_RUNS]:
            checks = (Check(_RUNS, self.missing_run), *(c for c in checks if c.claim != _RUNS))
        if not report.ok and self.levels is None and self._is_small():
            rows = np.column_stack(self._all_values())
            _, first, back = np.unique(rows, axis=0, return_index=True, return_inverse=True)
            earliest = first[back.ravel()]
            for row in np.flatnonzero(earliest != np.arange(len(rows)))[:1]:
                notes += (
                    f"{self.row_name(row)} repeats the run at {self.row_name(earliest[row])}",
                )
        return dataclasses.replace(report, checks=checks, notes=notes)

    def _values(self, j: int, column: Array) -> Array:
        scale = self._scales.get(self.names[j])
        return column if scale is None else as_values(scale, column, self._table.has_labels)

    def _is_small(self) -> bool:
        """Whether these could be the runs of one extended experiment, and so can all be held."""
        fits = self.runs <= MAX_SEARCH_RUNS and self.runs * len(self.names) <= _MOST_HELD
        return fits and self.replicates == 1

    def _all_values(self) -> list[Array]:
        return [self._values(j, own) for j, own in enumerate(self._table.columns(self.names))]

    def interpret(self) -> None:
        """After the survey, settle whether the values are ranks, or lie on the strata's edges."""
        if self.levels is not None:
            self.ranks = as_ranks(self.levels, self.runs)
            return
        edges = boundaries.Edges(len(self.names), self.runs)
        for batch in self._batches(self.names):
            for j in np.flatnonzero(edges.possible).tolist():
                edges.see(j, self._positions(j, self._values(j, to_numpy(batch.column(j)))))
            if not edges.possible.any():
                break
        self._shifts = edges.shifts()
        if names := [name for name, shift in zip(self.names, self._shifts, strict=True) if shift]:
            self.notes.append(
                f"the values of {listed(names)} are k/{self.runs}, so each was counted in the "
                "interval whose edge it marks"
            )
        if self._is_small():
            self._settle()

    def _settle(self) -> None:
        for j, values in enumerate(self._all_values()):
            points, scale = self._positions(j, values), self._scales.get(self.names[j], UNIT)
            moved = boundaries.settled(points, scale, values, self.runs)
            if moved is not points:
                self._settled[j] = moved
        if names := [self.names[j] for j in self._settled]:
            self.notes.append(
                f"some values of {listed(names)} lie on boundaries, to within rounding, and were "
                "counted in the interval above"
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
        if (scale := self._scales.get(self.names[j])) is not None:
            low, high = quantile_ranges(scale, values)
            unit = low if low is high else (low + high) / 2
        elif self.ranks is not None:
            rank = (values - self.ranks.first) / self.ranks.step
            unit = np.where(rank % 1 == 0, (rank + 0.5) / self.runs, -1)
        elif self.levels is not None:
            known = self.levels[j]
            index = values - known[0] if isinstance(known, range) else known.searchsorted(values)
            unit = (index + 0.5) / len(known)
        else:
            unit = values
        return np.asarray(unit + self._shifts[j]) if self._shifts[j] else unit

    def _outside(self, j: int, cell: Any, row: int) -> str:
        where = f"{self.names[j]} is {cell} at {self.row_name(row)}"
        hint = ". If it has units, give its range in factors"
        if (scale := self._scales.get(self.names[j])) is not None:
            return f"{where}, outside its range ({scale})"
        if self.ranks is not None:
            span = self.ranks.name(0, self.runs)
            return f"{where}, which is not among {span}: ranks must be consecutive{hint}"
        return f"{where}, outside 0 to 1{hint}" if math.isfinite(cell) else where

    def read(self, start: int, stop: int, factors: Sequence[int] | None) -> Iterator[Chunk]:
        wanted = range(len(self.names)) if factors is None else factors
        columns = [*(self.names[j] for j in wanted), *self._index.values()]
        for batch in self._table.batches((start, stop), columns):
            positions = np.empty((len(self.names), len(batch)))
            for j in wanted:
                cells = to_numpy(batch.column(self.names[j]))
                if j in self._settled:
                    positions[j] = self._settled[j][start : start + len(batch)]
                else:
                    positions[j] = self._positions(j, self._values(j, cells))
                self.found(INSIDE, None)
                for i in np.flatnonzero(~((positions[j] >= 0) & (positions[j] <= 1)))[:1].tolist():
                    self.found(INSIDE, self._outside(j, cells[i], start + i))
                    raise Unreadable
            yield self._chunk(start, batch, positions)
            start += len(batch)

    def _chunk(self, row: int, batch: pa.RecordBatch, positions: Array) -> Chunk:
        return Chunk(row, len(batch), lambda scope: (positions, self._groups_of(scope, row, batch)))
