"""Counting every guarantee in full, within a memory budget.

A group has exactly as many rows as its grid has places, so a guarantee holds if and only if no cell
is ever too full. A counter therefore needs only the bits to reach the expected count.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qsudoku.base.tasks import Progress, spans
from qsudoku.base.words import counted, listed
from qsudoku.checks.counters import Counters, Job, Overflow, counter_bytes, log_width
from qsudoku.checks.subject import Subject
from qsudoku.methods.guarantees import Guarantee

# Rough costs in seconds, for telling minutes from hours: one count, and reading one value.
_COUNT_SECONDS, _READ_SECONDS = 4e-9, 8e-9
_MOST_COMBINATIONS = 2**16


class Pass(NamedTuple):
    """Rows to read, the jobs to feed with them, and whether to inspect them too."""

    span: tuple[int, int]
    jobs: list[Job]
    inspect: bool


def in_words(subject: Subject, overflow: Overflow) -> str:
    """The factors, the group and the cell of a failure."""
    guarantee, factors, group, cell, row = overflow
    where = subject.group_name(guarantee.scope, group)
    return (
        f"{listed([subject.names[j] for j in factors])}{f', in {where}' if where else ''}: "
        f"{subject.cell_name(cell, guarantee.grid)} holds more than "
        f"{counted(guarantee.points, 'point')}, as of {subject.row_name(row)}"
    )


def _size(guarantees: Iterable[Guarantee], groups: int) -> int:
    return sum(g.count * counter_bytes(g, groups * math.prod(g.grid)) for g in guarantees)


def _passes(work: Iterable[tuple[Guarantee, range]], budget: int) -> Iterator[list[Job]]:
    """Jobs that cover each guarantee in its groups, packed into passes that fit the budget."""
    jobs: list[Job] = []
    room = budget
    for guarantee, groups in work:
        cells, piece = math.prod(guarantee.grid), (budget - 72) * 8 >> log_width(guarantee.points)
        for low, high in spans(groups.start * cells, groups.stop * cells, piece):
            each, remaining = counter_bytes(guarantee, high - low) + 64, guarantee.combinations()
            for first in remaining:
                if room < each:
                    yield jobs
                    jobs, room = [], budget
                more = itertools.islice(remaining, min(room // each, _MOST_COMBINATIONS) - 1)
                jobs.append(Job(guarantee, np.array([first, *more]), low, high))
                room -= each * len(jobs[-1].combinations)
    yield jobs


class FullCount:
    """Counts each guarantee of a subject. `failures` gets the first failure of each that fails."""

    def __init__(self, subject: Subject, budget: int, workers: int) -> None:
        self._subject, self._budget, self._workers = subject, budget, workers
        self.failures: dict[Guarantee, str] = {}
        self.guarantees = [g for g in subject.guarantees if subject.groups(g.scope)]
        self._rows = subject.span[1] - subject.span[0]
        self._work = self._rows * sum(g.count for g in self.guarantees)

    def seconds(self) -> float:
        """Roughly how long `run` takes."""
        subject, passes, counts = self._subject, 0.0, 0.0
        for guarantee in self.guarantees:
            groups = subject.groups(guarantee.scope)
            apart = subject.rows_of(guarantee.scope, groups[:1]) != subject.span
            size = _size([guarantee], 1 if apart else len(groups)) / self._budget
            passes += size
            counts += guarantee.count * max(1.0, size / guarantee.count / 4)
        reading = (1 + passes) * min(len(subject.names), 8) * _READ_SECONDS
        return self._rows * (reading + counts * _COUNT_SECONDS / self._workers)

    def _plan(self) -> Iterator[Pass]:
        """The passes. Those that inspect come first, and read each row once between them."""
        subject, budget = self._subject, self._budget
        together: list[tuple[Guarantee, range]] = []
        apart: list[Iterator[Pass]] = []
        fits = sum(_size([g], len(subject.groups(g.scope))) for g in self.guarantees) <= budget
        inspected = False
        for scope, group in itertools.groupby(self.guarantees, lambda g: g.scope):
            guarantees, groups = list(group), subject.groups(scope)
            if fits or subject.rows_of(scope, groups[:1]) == subject.span:
                together += [(g, groups) for g in guarantees]
            elif not inspected and len(groups) * subject.group_size(scope) == self._rows:
                # One thread reads and inspects. These counts are the most that can go beside it.
                inspected = True
                yield from self._by_groups(guarantees, groups, inspect=True)
            else:
                apart.append(self._by_groups(guarantees, groups, inspect=False))
        for number, jobs in enumerate(_passes(together, budget)):
            yield Pass(subject.span, jobs, number == 0 and not inspected)
        yield from itertools.chain(*apart)

    def _by_groups(
        self, guarantees: list[Guarantee], groups: range, inspect: bool
    ) -> Iterator[Pass]:
        """Passes over a few groups at a time. They are contiguous, so each reads only its own."""
        step = max(1, self._budget // _size(guarantees, 1))
        for start in range(0, len(groups), step):
            some = groups[start : start + step]
            span = self._subject.rows_of(guarantees[0].scope, some)
            for number, jobs in enumerate(_passes(((g, some) for g in guarantees), self._budget)):
                yield Pass(span, jobs, inspect and number == 0)

    def _run_pass(self, span: tuple[int, int], jobs: list[Job], inspect: bool) -> Iterator[int]:
        """Feed the jobs with the rows, and yield the size of each chunk."""
        counters = Counters(jobs)
        chunks = self._subject.read(*span, None if inspect else counters.factors)
        wide = not inspect and counters.outgrow_the_cache()  # inspecting needs counts beside it
        yield from (counters.feed_widely if wide else counters.feed)(chunks, self._workers)
        for guarantee, overflow in counters.overflows.items():
            self.failures[guarantee] = in_words(self._subject, overflow)

    def run(self, progress: Progress | None = None) -> None:
        """Count, in as many passes as the budget needs."""
        done = 0.0
        for span, planned, inspect in self._plan():
            jobs = [job for job in planned if job.guarantee not in self.failures]
            places = sum(len(j.combinations) * (j.high - j.low) * j.guarantee.points for j in jobs)
            for rows in self._run_pass(span, jobs, inspect) if jobs or inspect else ():
                done += places * rows / (span[1] - span[0])
                if progress is not None:
                    progress(min(round(done), self._work), self._work)
