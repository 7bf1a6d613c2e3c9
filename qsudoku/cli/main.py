"""The command's entry point: its subcommands, its errors and its exit codes."""

import atexit
import contextvars
import gc
import logging
import os
import signal
import sys
import threading
import warnings
from typing import Annotated, Any, NoReturn

import typer

import qsudoku
from qsudoku.base.errors import MissingExtraError, QsudokuError, RequestError
from qsudoku.base.printing import keep_every_name
from qsudoku.base.progress import QUIET
from qsudoku.cli import (
    benchmark,
    compiling,
    experiments,
    generate,
    plot,
    reports,
    sensitivity,
    squares,
    study,
)
from qsudoku.cli.groups import GroupedHelp, expanded
from qsudoku.cli.terminal import say
from qsudoku.tables.account import LOG

# After Ctrl-C, writers get this long to remove their hidden files.
_GRACE_SECONDS = 1.5
_UNSAID = threading.Lock()

app = typer.Typer(
    help="Sliced space-filling designs from quasi-Sudoku Latin squares.",
    epilog="Exit codes: 0 success, 1 a failed check or write, 2 a bad request.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    generate.design,
    experiments.extend,
    generate.oa,
    squares.squares,
    reports.sizes,
    reports.verify,
    experiments.measure,
    reports.info,
    study.study,
    sensitivity.sensitivity,
    benchmark.benchmark,
    plot.plot,
    compiling.compile,
):
    app.command(cls=GroupedHelp)(expanded(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"qsudoku {qsudoku.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


class _Interrupted(SystemExit):
    """A signal came. A folder's writer adds a note of the state that it leaves."""


def _interrupt(number: int, _frame: Any) -> NoReturn:
    """Unwind, so that files are cleaned up; but leave soon even if a compiler or a disk is busy."""
    signal.signal(number, signal.SIG_DFL)
    sys.unraisablehook = lambda _: None  # the exit may land in a finaliser, which would print it

    def leave() -> None:
        _say_interrupted("No partial file is visible; `qsudoku info` says what a folder holds")
        os._exit(128 + number)

    timer = threading.Timer(_GRACE_SECONDS, leave)
    timer.daemon = True
    timer.start()
    raise _Interrupted(128 + number)


def _say_interrupted(state: str) -> None:
    if _UNSAID.acquire(blocking=False):
        say(f"Interrupted. {state}.")


class _Notes(logging.Handler):
    """Says how a file was read."""

    def emit(self, record: logging.LogRecord) -> None:
        if not QUIET.get():
            say(f"note: {record.getMessage()}")


def _fail(error: object, code: int) -> NoReturn:
    say(f"error: {error}")
    sys.exit(code)


def run(arguments: list[str] | None = None) -> None:
    """Run a command line, and exit with its code. An error is one line, with no traceback."""
    notes = _Notes()
    LOG.addHandler(notes)
    LOG.setLevel(logging.INFO)
    try:
        contextvars.copy_context().run(app, arguments, prog_name="qsudoku")
    except _Interrupted as error:
        _say_interrupted(getattr(error, "__notes__", ["No partial file is visible"])[0])
        raise
    except (RequestError, MissingExtraError) as error:
        _fail(error, 2)
    except (QsudokuError, OSError) as error:
        _fail(" ".join(str(error).split()), 1)
    except MemoryError:
        _fail("out of memory. Use fewer workers, or a smaller design", 1)
    finally:
        LOG.removeHandler(notes)


def main() -> None:
    """Set up the process, and run its command line."""
    gc.set_threshold(200_000, 50, 100)  # importing and compiling make many objects, and free few
    atexit.register(gc.freeze)  # or Python would visit them all again as it exits
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    for stream in (sys.stdout, sys.stderr):
        keep_every_name(stream)
    run()
