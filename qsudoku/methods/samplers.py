"""The wrappers around the point kernels: they own the tables and the scratch space."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.squares.constructions import pool, row_code
from qsudoku_kernels.points import batches, product, scattered, stacked
from qsudoku_kernels.points.layout import BY_SUBSQUARE, Column, Layout, Tables
from qsudoku_kernels.points.levels import BLOCK
from qsudoku_kernels.points.permutation import TABLE_LIMIT
from qsudoku_kernels.points.target import Rows, Target
from qsudoku_kernels.toolkit.lanes import WIDTH

# Tables that serve this many runs are drawn once and shared. Smaller ones are drawn in the kernel,
# which can then pass through many slices or replicates in one call.
_SHARE_FROM = 2**18
_CACHE_BYTES = 64 * 2**20

# At least this many whole replicates, of at most this many runs, go to the kernel for batches.
_BATCH_REPLICATES, _BATCH_RUNS = 8, 2**13


class Output(NamedTuple):
    """The bits of jitter, each factor's step and origin, and the column-major memory to fill."""

    bits: int
    steps: Array
    origins: Array
    out: Array

    def target(self, skip: int = 0) -> Target:
        """The same from row `skip` on, as the kernels take it."""
        out = self.out[skip:]
        rows, columns = out.shape
        if out.flags.f_contiguous:
            flat, stride = out.reshape(-1, order="F"), rows
        else:
            stride = out.strides[1] // out.itemsize
            span = ((columns - 1) * stride + rows,)
            flat = np.lib.stride_tricks.as_strided(out, span, (out.itemsize,))
        return Target(flat, stride, self.bits, self.steps, self.origins)


class Sampler(ABC):
    """Computes the runs of any replicate of one design."""

    @abstractmethod
    def fill(self, row: int, output: Output) -> None:
        """Fill the output from a row that is counted through all replicates."""

    @abstractmethod
    def take(self, replicate: int, runs: Array, output: Output) -> None:
        """Fill the output with scattered runs."""


class _TableSampler(Sampler):
    """A sampler that draws random tables, each of which serves `table_runs` consecutive rows."""

    def __init__(self, runs: int, table_runs: int, table_bytes: int) -> None:
        self._runs, self._table_runs = runs, table_runs
        self._lock = threading.Lock()
        self._cache: dict[int, Any] = {}
        self._cache_size = min(64, max(1, _CACHE_BYTES // max(1, table_bytes)))

    @abstractmethod
    def _empty_tables(self) -> Any: ...

    @abstractmethod
    def _call(
        self, row: int, count: int, tables: Any, draw: bool, output: Output, skip: int
    ) -> None:
        """Run the kernel on `count` rows, which are counted through all replicates."""

    def _tables(self, index: int, output: Output) -> Any:
        """The tables of the rows from index·table_runs on, drawn once for all threads."""
        with self._lock:
            if index not in self._cache:
                if len(self._cache) == self._cache_size:
                    del self._cache[next(iter(self._cache))]
                tables = self._empty_tables()
                self._call(index * self._table_runs, 0, tables, True, output, 0)
                self._cache[index] = tables
            return self._cache[index]

    def fill(self, row: int, output: Output) -> None:
        count, done = len(output.out), 0
        if self._table_runs < _SHARE_FROM:
            self._call(row, count, self._empty_tables(), True, output, 0)
            return
        while done < count:
            index, position = divmod(row + done, self._table_runs)
            length = min(count - done, self._table_runs - position)
            self._call(row + done, length, self._tables(index, output), False, output, done)
            done += length


class ProductSampler(_TableSampler):
    """The (m·n)² cells of product squares, spread so that `slices` equal parts are Latin too."""

    def __init__(self, key: np.uint64, slices: int, columns: Sequence[Column]) -> None:
        m, n = int(columns[0].outer[1]), int(columns[0].inner[1])
        order, groups = m * n, m * n // slices
        super().__init__(order**2, order**2, len(columns) * (8 * order + 4 * (groups + slices)))
        codes, offsets = pool([c.outer for c in columns] + [c.inner for c in columns])
        outer, inner = offsets.reshape(2, -1)
        projections = np.array([column.projection for column in columns])
        numberings = np.array([column.numbering for column in columns])
        self._layout = Layout(
            key, m, n, groups, slices, codes, outer, inner, projections, numberings
        )
        self._batches = self._runs <= _BATCH_RUNS and (numberings == BY_SUBSQUARE).all()

    def _empty_tables(self) -> Tables:
        layout, factors = self._layout, len(self._layout.projections)
        return Tables(
            levels=np.empty((factors, layout.m * layout.n + WIDTH), np.uint64),
            turns=np.empty((factors, layout.groups + WIDTH), np.uint32),
            places=np.empty((factors, layout.slices), np.uint32),
        )

    def _call(
        self, row: int, count: int, tables: Any, draw: bool, output: Output, skip: int
    ) -> None:
        m, n, rows = self._layout.m, self._layout.n, Rows(*divmod(row, self._runs), count)
        lines = np.empty((3, max(m, n, BLOCK) + WIDTH), np.uint32)
        work = product.Work(np.empty(m * n if draw else 0, np.uint32), *lines)
        product.fill(self._layout, rows, tables, draw, work, output.target(skip))

    def fill(self, row: int, output: Output) -> None:
        rows = Rows(*divmod(row, self._runs), len(output.out))
        replicates, rest = divmod(rows.count, self._runs)
        if rows.start or rest or replicates < _BATCH_REPLICATES or not self._batches:
            super().fill(row, output)
            return
        work = batches.Work(*np.empty((3, self._runs + WIDTH), np.uint32))
        batches.fill_replicates(self._layout, rows, self._empty_tables(), work, output.target())

    def take(self, replicate: int, runs: Array, output: Output) -> None:
        tables = self._tables(replicate, output)
        work = scattered.Work(*np.empty((8, BLOCK), np.int64))
        scattered.take(self._layout, replicate, runs, tables, work, output.target())


class StackedSampler(_TableSampler):
    """Independent slices of `size` runs, from the array with these columns, or else at random."""

    def __init__(
        self, key: np.uint64, slices: int, size: int, factors: int, codes: Sequence[Array] = ()
    ) -> None:
        n = int(codes[0][1]) if codes else 0
        super().__init__(slices * size, size if codes else 1, 12 * factors * n)
        self._layout = stacked.Layout(key, n, slices, size, *pool(codes or [row_code(1)] * factors))

    def _empty_tables(self) -> stacked.Tables | None:
        factors, n = len(self._layout.offsets), self._layout.n
        if n == 0:
            return None
        return stacked.Tables(
            levels=np.empty((factors, n), np.uint64),
            turns=np.empty((factors, n + WIDTH), np.uint32),
        )

    def _from_each(
        self,
        stretches: stacked.Stretches,
        tables: stacked.Tables | None,
        draw: bool,
        target: Target,
    ) -> None:
        words = max(self._layout.n, TABLE_LIMIT, stacked.HELD_ORDER**2) + WIDTH
        places, lines = np.empty((2, words), np.uint32)
        work = stacked.Work(places, lines, *np.empty((2, BLOCK), np.uint64))
        stacked.fill(self._layout, stretches, tables, draw, work, target)

    def _call(
        self, row: int, count: int, tables: Any, draw: bool, output: Output, skip: int
    ) -> None:
        replicate, start = divmod(row, self._runs)
        stretch = stacked.Stretches(replicate, np.array([start]), count)
        self._from_each(stretch, tables, draw, output.target(skip))

    def take(self, replicate: int, runs: Array, output: Output) -> None:
        order = np.argsort(runs)  # so that each slice's tables are drawn once
        ordered, found = runs[order], output._replace(out=np.empty_like(output.out))
        if self._table_runs < _SHARE_FROM:
            each = stacked.Stretches(replicate, ordered, 1)
            self._from_each(each, self._empty_tables(), True, found.target())
        else:
            slices, firsts = np.unique(ordered // self._layout.size, return_index=True)
            for k, first, own in zip(slices, firsts, np.split(ordered, firsts[1:]), strict=True):
                tables = self._tables(replicate * self._layout.slices + int(k), found)
                each = stacked.Stretches(replicate, own, 1)
                self._from_each(each, tables, False, found.target(int(first)))
        output.out[order] = found.out
