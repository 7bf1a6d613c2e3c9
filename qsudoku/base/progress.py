"""Progress bars on standard error, for terminals and notebooks."""

import contextlib
import contextvars
import sys
import time
from collections.abc import Iterator
from typing import Any

from qsudoku.base.arguments import must_be
from qsudoku.base.tasks import Progress

#: Whether work that was given no `progress` keeps silent, even on a terminal.
QUIET = contextvars.ContextVar("quiet", default=False)

_PATIENCE_SECONDS, _REDRAW_SECONDS, _WIDTH = 0.7, 0.25, 30


@contextlib.contextmanager
def _terminal_bar(verb: str, unit: str | None) -> Iterator[Progress]:
    """With the rate and the time left. It vanishes at the end."""
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    class Rate(progress.ProgressColumn):
        def render(self, task: Any) -> Text:
            return Text(f"{task.speed / 1e6:,.1f}M {unit}/s" if task.speed else "starting")

    shape = progress.BarColumn(), progress.TaskProgressColumn(), *[Rate()] * bool(unit)
    with progress.Progress(
        verb,
        *shape,
        progress.TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(verb, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextlib.contextmanager
def _plain_bar(verb: str, _unit: str | None) -> Iterator[Progress]:
    """One line that a carriage return redraws, which a notebook can show without any widget."""
    drawn = -_REDRAW_SECONDS

    def draw(done: int, total: int) -> None:
        nonlocal drawn
        if done >= total or time.monotonic() - drawn >= _REDRAW_SECONDS:
            share, drawn = done / total if total else 1, time.monotonic()
            bar = ("#" * int(share * _WIDTH)).ljust(_WIDTH)
            print(f"\r{verb} [{bar}] {share:4.0%}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        print(file=sys.stderr)


def on_terminal() -> bool:
    """Whether standard error is a terminal."""
    return sys.stderr is not None and sys.stderr.isatty()


def watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return on_terminal() or "ipykernel" in sys.modules


@contextlib.contextmanager
def reporting(
    progress: object, verb: str, unit: str | None = None, *, unasked: bool = False
) -> Iterator[Progress]:
    """What to call with (done, total), for a `progress` argument.

    That is a function, True for a bar, or False for nothing. With `unasked`, None gives a bar once
    the work has proved long, on a terminal or in a notebook. A bar appears at its first call.
    """
    if callable(progress):
        yield progress
        return
    if progress is not None and not isinstance(progress, bool):
        raise must_be("progress", "True, False, or a function of (done, total)", progress)
    wanted = unasked and watched() and not QUIET.get() if progress is None else progress
    due = time.monotonic() + (_PATIENCE_SECONDS if progress is None else 0)
    bars: list[Progress] = []
    with contextlib.ExitStack() as stack:

        def report(done: int, total: int) -> None:
            if wanted and not bars and time.monotonic() >= due:
                kind = _terminal_bar if on_terminal() else _plain_bar
                bars.append(stack.enter_context(kind(verb, unit)))
            for bar in bars:
                bar(done, total)

        yield report
