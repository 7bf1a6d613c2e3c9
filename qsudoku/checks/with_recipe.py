"""qsudoku's own rows as subjects: computed on the fly, or read from Parquet."""

import bisect
import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from qsudoku.base.arguments import Array
from qsudoku.base.arrow import to_numpy
from qsudoku.base.errors import DamagedFileError
from qsudoku.base.tasks import spans
from qsudoku.base.words import counted
from qsudoku.checks.subject import INSIDE, Chunk, Subject, Unreadable
from qsudoku.designs.selection import Selection
from qsudoku.experiments.table import chunk_rows, parquet_batches
from qsudoku.methods.guarantees import Scope
from qsudoku.output.formats import Parquet
from qsudoku.output.location import Location
from qsudoku.output.parts import Inventory

CHECKSUMS = "every page is readable and matches its checksum"
_COMPLETE = "every run is there once, in order, with its slice"
_RECIPE = "every value is the one that the footer's recipe gives"


class Computed(Subject):
    """A lazy design or array."""

    def __init__(self, selection: Selection, workers: int) -> None:
        super().__init__()
        self.selection, self._workers = selection, workers
        self.names, self.guarantees = (
            selection.source.names,
            selection.guarantees + selection.nested,
        )
        self.sparse = selection.source.further
        self.guarantees += self.sparse
        if not selection.source.guarantees:
            self.why_no_guarantee = "this design promises nothing, so there is nothing to count"
        self.span = 0, len(selection)
        self.title = f"{counted(len(selection), 'run')} × {counted(len(self.names), 'column')}"

    def _layout(self, scope: Scope) -> tuple[int, int, int]:
        """Within a replicate: the first row of the first group, their size, and their number."""
        selection = self.selection
        if scope == "whole":
            return 0, selection.runs, 1
        size = selection.slice_runs * (scope if isinstance(scope, int) else 1)
        first = -selection.start % size
        return first, size, max(0, selection.runs - first) // size

    def rows_of(self, scope: Scope, groups: range) -> tuple[int, int]:
        first, size, count = self._layout(scope)
        start, last = (
            group // count * self.selection.runs + first + group % count * size
            for group in (groups[0], groups[-1])
        )
        return start, last + size

    def groups(self, scope: Scope) -> range:
        every = range(self._layout(scope)[2] * (self.selection.replicates or 1))

        def rows(group: int) -> tuple[int, int]:
            return self.rows_of(scope, range(group, group + 1))

        start = bisect.bisect_left(every, self.span[0], key=lambda group: rows(group)[0])
        return every[start : bisect.bisect_right(every, self.span[1], key=lambda g: rows(g)[1])]

    def group_size(self, scope: Scope) -> int:
        return self._layout(scope)[1]

    def _in_replicate(self, words: str, replicate: int) -> str:
        if self.selection.replicates is None:
            return words
        name = f"replicate {self.selection.source.replicate + replicate:,}"
        return f"{words} of {name}" if words else name

    def group_name(self, scope: Scope, group: int) -> str:
        replicate, index = divmod(group, self._layout(scope)[2])
        words = "" if scope == "whole" else f"slice {self.selection.slices[index]:,}"
        if isinstance(scope, int):
            first = -self.selection.slices.start % scope + index * scope
            words = f"the {scope:,} slices from {self.selection.slices[first]:,}"
        return self._in_replicate(words, replicate)

    def row_name(self, row: int) -> str:
        replicate, run = divmod(row, self.selection.runs)
        return self._in_replicate(f"run {self.selection.start + run:,}", replicate)

    def _groups_of(self, scope: Scope, row: int, count: int) -> Array:
        first, size, groups = self._layout(scope)
        runs = self.selection.runs
        if groups * size == runs and row // size == (row + count - 1) // size:
            return np.array([row // size])
        rows = np.arange(row, row + count)
        if groups * size == runs:
            return rows // size
        replicate, index = rows // runs, (rows % runs - first) // size
        return np.where((index >= 0) & (index < groups), replicate * groups + index, -1)

    def _chunk(self, row: int, values: Array, factors: Sequence[int] | None) -> Chunk:
        last: list[tuple[Array, Array]] = []

        @functools.cache
        def view(scope: Scope) -> tuple[Array, Array]:
            found = self.selection.positions(row, values, scope)
            if not last or last[0][0] is not found:
                ready = found.dtype == np.float64 and found[:, 0].flags.contiguous
                last[:] = [(found, found.T if ready else np.ascontiguousarray(found.T, np.float64))]
            return last[0][1], self._groups_of(scope, row, len(values))

        if factors is None:
            self.found(INSIDE, None)
            positions = view("whole")[0]
            if not (positions.min() >= 0 and positions.max() < 1):
                i, j = np.argwhere(~((positions >= 0) & (positions < 1)).T)[0]
                where = f"{self.names[j]} is {values[i, j]} at {self.row_name(row + int(i))}"
                self.found(INSIDE, where)
                raise Unreadable
        return Chunk(row, len(values), view)

    def read(self, start: int, stop: int, factors: Sequence[int] | None) -> Iterator[Chunk]:
        buffer = self.selection.empty(min(stop - start, chunk_rows(len(self.names))))
        for first, last in spans(start, stop, len(buffer)):
            self.selection.fill(first, buffer[: last - first], self._workers)
            yield self._chunk(first, buffer[: last - first], factors)


class Stored(Computed):
    """A Parquet file or folder with qsudoku's footer."""

    def __init__(self, inventory: Inventory, location: Location, workers: int) -> None:
        super().__init__(inventory.selection, workers)
        self._parts, self.span = inventory.parts, inventory.span
        self._equal_until = self.span[0]  # the rows before this have exactly the recipe's values
        self.grain = Parquet.chunk_rows(inventory.selection)
        rows = counted(self.span[1] - self.span[0], "run")
        self.title = f"{location}, {rows} × {counted(len(self.names), 'column')}"
        if self.span != (0, len(self.selection)):
            self.notes.append("this is one part; verify its folder for the guarantees of the whole")
        problems = inventory.problems()
        self.found(_COMPLETE, "; ".join(problems[:5]) + ("; …" if problems[5:] else "") or None)

    def _compare(self, row: int, stored: pa.RecordBatch, buffer: Array) -> None:
        """Compare every column with what the recipe gives."""
        source = self.selection.source
        expected = self.selection.batch(row, row + len(stored), buffer)
        factor_of = {name: j for j, name in enumerate(source.names)}
        for name, wanted in zip(expected.schema.names, expected.columns, strict=True):
            claim, got = _RECIPE if name in factor_of else _COMPLETE, stored.column(name)
            self.found(claim, None)
            if self.findings[claim] or got.equals(wanted):
                continue
            import pyarrow.compute as pc

            if pa.types.is_dictionary(wanted.type):
                got, wanted = got.cast(pa.string()), wanted.cast(pa.string())
            same = pc.equal(got, wanted).fill_null(False).to_numpy(zero_copy_only=False)
            relative, near_zero = source.tolerance(factor_of[name]) if name in factor_of else (0, 0)
            if relative:
                x, y = to_numpy(got), to_numpy(wanted)
                same = np.isclose(x, y, relative, near_zero or relative * float(np.ptp(y)))
            if not same.all():
                i = int(np.argmin(same))
                index = self.selection.index_columns(np.array([row + i]))["slice"][0]
                self.found(
                    claim,
                    f"at {self.row_name(row + i)}, in slice {index:,}, the column {name} holds "
                    f"{got[i].as_py()!r} where {wanted[i].as_py()!r} belongs",
                )

    def _readable(self, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        try:
            yield from batches
        except DamagedFileError as error:
            self.found(CHECKSUMS, str(error))
            raise Unreadable from None

    def _check_schema(self, schema: pa.Schema, location: Location) -> None:
        for field in self.selection.schema:
            kinds = [f.type for f in schema if f.name == field.name]
            text = (
                pa.types.is_dictionary(field.type) and len(kinds) == 1 and "string" in str(kinds[0])
            )
            if kinds != [field.type] and not text:
                self.found(_COMPLETE, f"{location} has no column {field.name} of type {field.type}")
                raise Unreadable

    def read(self, start: int, stop: int, factors: Sequence[int] | None) -> Iterator[Chunk]:
        if self.findings[_COMPLETE] and CHECKSUMS not in self.findings:
            raise Unreadable
        self.found(CHECKSUMS, None)
        if factors and stop <= self._equal_until and 3 * len(factors) >= len(self.names):
            yield from super().read(start, stop, factors)  # the same bits, at a third of the cost
            return
        size = min(stop - start, chunk_rows(len(self.names)))
        buffer = self.selection.empty(size)
        buffer[:] = 0
        wanted = range(len(self.names)) if factors is None else factors
        columns = (
            self.selection.schema.names if factors is None else [self.names[j] for j in wanted]
        )
        first_part = bisect.bisect_right(self._parts, start, key=lambda part: part.span[1])
        for part in self._parts[first_part:]:
            origin, end = part.span
            if origin >= stop:
                return
            row = max(start, origin)
            check = functools.partial(self._check_schema, location=part.location)
            span = row - origin, min(stop, end) - origin
            inspect = factors is None  # later passes need not check the same pages again
            batches = parquet_batches(part.location, span, columns, size, check, inspect)
            for batch in self._readable(batches):
                if inspect:
                    self._compare(row, batch, buffer)
                values = buffer[: len(batch)]
                for j in wanted:
                    column = batch.column(self.names[j])
                    if column.type == pa.from_numpy_dtype(values.dtype):  # not labels or integers
                        values[:, j] = -1 if column.null_count else to_numpy(column)
                yield self._chunk(row, values, factors)
                row += len(batch)
        if factors is None and start == self._equal_until:
            exact = not any(self.selection.source.tolerance(j)[0] for j in wanted)
            if exact and not any(self.findings.values()):
                self._equal_until = stop
