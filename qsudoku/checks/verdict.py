"""From a subject to its report."""

import math

from qsudoku.base.errors import TooLargeError
from qsudoku.base.tasks import Progress
from qsudoku.checks.full_count import FullCount
from qsudoku.checks.report import Check, Report
from qsudoku.checks.sample_count import count_sample
from qsudoku.checks.subject import Subject, Unreadable
from qsudoku.methods.guarantees import in_words

_LONGEST_SECONDS = 3600


def refuse_hours(seconds: float) -> None:
    """Say so first, if a full check would take hours."""
    if seconds > _LONGEST_SECONDS:
        hours = seconds / 3600
        time = f"{hours:.2g} hours" if hours < 99 else f"{float(f'{hours:.2g}'):,.0f} hours"
        raise TooLargeError(
            f"a full check would take roughly {time}. Check a sample with --sample (in Python, "
            "sample=True), or go ahead with --full (sample=False)"
        )


def findings_only(subject: Subject) -> Report:
    """The report on a subject that could not be counted."""
    checks = tuple(Check(*finding) for finding in subject.findings.items() if finding[1])
    return Report(subject.title, checks, notes=(*subject.notes, "counting stopped there"))


def judge(
    subject: Subject,
    sample: int | None,
    ask_first: bool,
    memory: int,
    workers: int,
    progress: Progress | None,
) -> Report:
    """Count the subject's guarantees, in full or in a sample of this many rows."""
    full = FullCount(subject, memory, workers)
    failures = full.failures
    for guarantee in full.guarantees:
        cells = math.prod(guarantee.grid)
        size = subject.group_size(guarantee.scope)
        if size != cells * guarantee.points and guarantee not in subject.sparse:
            failures[guarantee] = f"{size:,} runs cannot fill {cells:,} cells in that way"
    try:
        if sample is not None:
            failures = count_sample(subject, sample, memory) | failures
        else:
            if ask_first and not any(subject.findings.values()):
                refuse_hours(full.seconds())
            full.run(progress)
    except Unreadable:
        return findings_only(subject)
    if not full.guarantees:
        subject.notes.append(subject.why_no_guarantee)
    checks = [Check(*finding) for finding in subject.findings.items()]
    for guarantee in full.guarantees:
        scope = "as a whole" if guarantee.scope == "whole" else f"in {in_words(guarantee.scope)}"
        claim = f"{scope}, {guarantee.describe(subject.names)}"
        if not guarantee.points:
            claim = f"{scope}, the grid of {' × '.join(map(str, guarantee.grid))} is filled evenly"
        if guarantee in subject.sparse:
            claim = f"no two runs share one of {guarantee.grid[0]:,} equal intervals of any factor"
        checks.append(Check(claim, failures.get(guarantee)))
    return Report(subject.title, tuple(checks), sample is not None, tuple(subject.notes))
