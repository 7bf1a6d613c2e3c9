"""Packed counters for the cells of grids, and feeding them one pass of rows."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.tasks import in_order, run_all, spans
from qsudoku.checks.subject import Chunk
from qsudoku.methods.guarantees import Guarantee, Scope
from qsudoku_kernels.counting import tally

# Counts in one task: small enough to share out evenly, large enough to be worth a thread.
_TASK_COUNTS = 2**20
# Counters larger than this stay in no cache, and are fed with this many bytes of intervals at a
# time. Each cache line then serves several points for one trip to memory.
_CACHED_BYTES, _WIDE_BYTES = 2**22, 2**26


def log_width(limit: int) -> int:
    """A counter that must reach `limit` has 2**log_width bits."""
    return (max(1, limit).bit_length() - 1).bit_length()


def counter_bytes(guarantee: Guarantee, cells: int) -> int:
    """The memory for this many cells of one combination of factors."""
    return 8 * -(-(cells << log_width(guarantee.points)) // 64)


class Job(NamedTuple):
    """Some combinations of one guarantee, over cells low … high, numbered through all groups."""

    guarantee: Guarantee
    combinations: Array
    low: int
    high: int


class Overflow(NamedTuple):
    """The first row that found its cell full."""

    guarantee: Guarantee
    factors: Sequence[int]
    group: int
    cell: Sequence[int]
    row: int


class _Batch(NamedTuple):
    """Consecutive rows from `row`: the interval of each in each division, and its groups."""

    row: int
    intervals: Array
    groups: dict[Scope, Array]


def _joined(pieces: Sequence[tuple[Array, int]]) -> Array:
    """The groups of several chunks, each with its rows. One group for all is given once."""
    if all(len(groups) == 1 and groups[0] == pieces[0][0][0] for groups, _ in pieces):
        return pieces[0][0]
    return np.concatenate([np.broadcast_to(groups, count) for groups, count in pieces])


class Counters:
    """The counters of some jobs. `words[k]` has a row for each combination of job k."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._jobs = jobs
        self.words = [
            np.zeros((len(c), counter_bytes(g, high - low) // 8), np.uint64)
            for g, c, low, high in jobs
        ]
        # Each factor is divided once for each scope and size, whatever the jobs that use it.
        self._divisions: dict[tuple[Scope, int, int], int] = {}
        self._rows = [np.empty_like(job.combinations) for job in jobs]
        for (guarantee, combinations, _, _), rows in zip(jobs, self._rows, strict=True):
            for axis, size in enumerate(guarantee.grid):
                factors, inverse = np.unique(combinations[:, axis], return_inverse=True)
                keys = [(guarantee.scope, size, int(factor)) for factor in factors]
                found = [self._divisions.setdefault(key, len(self._divisions)) for key in keys]
                rows[:, axis] = np.array(found)[inverse]
        small = all(size <= 2**32 for _, size, _ in self._divisions)
        self._memory = np.empty(0, np.uint32 if small else np.int64)
        #: The factors whose positions are needed.
        self.factors = sorted({factor for _, _, factor in self._divisions})
        #: The first overflow of each guarantee that has had one. Its counting has stopped.
        self.overflows: dict[Guarantee, Overflow] = {}

    def _room(self, rows: int) -> Array:
        """Space for the intervals of this many rows."""
        size = len(self._divisions) * rows
        if len(self._memory) < size:
            self._memory = np.empty(size, self._memory.dtype)
        return self._memory[:size].reshape(len(self._divisions), rows)

    def _divide(self, chunk: Chunk, intervals: Array, workers: int) -> dict[Scope, Array]:
        """Find the interval of each row in each division. Returns its group in each scope."""
        keys = list(self._divisions)
        views = {scope: chunk.view(scope) for scope in {key[0] for key in keys}}

        def divide(span: tuple[int, int]) -> None:
            for k in range(*span):
                scope, count, factor = keys[k]
                tally.find_intervals(views[scope][0][factor], count, intervals[k])

        run_all(divide, spans(0, len(keys), max(1, _TASK_COUNTS // chunk.count)), workers)
        return {scope: groups for scope, (_, groups) in views.items()}

    def _batch(self, chunk: Chunk, workers: int) -> _Batch:
        intervals = self._room(chunk.count)
        return _Batch(chunk.row, intervals, self._divide(chunk, intervals, workers))

    def _count(self, k: int, span: tuple[int, int], batch: _Batch) -> Overflow | None:
        (guarantee, combinations, low, high), own = self._jobs[k], slice(*span)
        row, intervals, groups = batch.row, batch.intervals, batch.groups[guarantee.scope]
        rows, overflow = self._rows[k][own], np.full(span[1] - span[0], -1)
        where, limit = (
            tally.Cells(intervals, groups, np.array(guarantee.grid), low, high),
            guarantee.points,
        )
        counters = tally.Counters(rows, self.words[k][own], overflow, log_width(limit), limit)
        tally.tally(where, counters, np.zeros(tally.BLOCK + tally.AHEAD, np.int64))
        for c in np.flatnonzero(overflow >= 0):
            i = int(overflow[c])
            group, cell = int(groups[i % len(groups)]), intervals[rows[c], i].tolist()
            return Overflow(guarantee, combinations[own][c].tolist(), group, cell, row + i)
        return None

    def _count_all(self, batch: _Batch, workers: int, *beside: Callable[[], None]) -> None:
        """Count a batch for every job that has not failed, and run other tasks meanwhile."""
        step = max(1, _TASK_COUNTS // batch.intervals.shape[1])
        tasks: list[Callable[[], Overflow | None]] = [*beside]
        tasks += [
            functools.partial(self._count, k, span, batch)
            for k, job in enumerate(self._jobs)
            if job.guarantee not in self.overflows
            for span in spans(0, len(job.combinations), step)
        ]
        threads = workers if batch.intervals.size >= _TASK_COUNTS // 8 else 1
        for result in in_order(operator.call, tasks, threads, ahead=len(tasks)):
            if result is not None:
                self.overflows.setdefault(result.guarantee, result)

    def feed(self, chunks: Iterator[Chunk], workers: int) -> Iterator[int]:
        """Count every chunk, and yield the size of each. The next is read while one is counted."""
        waiting = list(itertools.islice(chunks, 1))
        while waiting:
            batch = self._batch(waiting.pop(), workers)
            self._count_all(batch, workers, lambda: waiting.extend(itertools.islice(chunks, 1)))
            yield batch.intervals.shape[1]

    def outgrow_the_cache(self) -> bool:
        """Whether `feed_widely` pays."""
        return any(words[0].nbytes > _CACHED_BYTES for words in self.words)

    def feed_widely(self, chunks: Iterator[Chunk], workers: int) -> Iterator[int]:
        """As `feed`, but several chunks are read and then counted together."""
        # With few divisions, the groups of so many rows would take more than their intervals.
        most = _WIDE_BYTES // max(32, len(self._divisions) * self._memory.itemsize)
        chunk = next(chunks, None)
        while chunk is not None:
            row, room, rows, found = chunk.row, self._room(max(most, chunk.count)), 0, []
            while chunk is not None and rows + chunk.count <= room.shape[1]:
                own = room[:, rows : rows + chunk.count]
                found.append((self._divide(chunk, own, workers), chunk.count))
                rows += chunk.count
                chunk = next(chunks, None)
            intervals = self._room(rows)
            if rows < room.shape[1]:  # close the gaps, in place
                for near, far in zip(intervals, room, strict=True):
                    near[:] = far[:rows]
            groups = {s: _joined([(each[s], n) for each, n in found]) for s in found[0][0]}
            self._count_all(_Batch(row, intervals, groups), workers)
            yield rows
