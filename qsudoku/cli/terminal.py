"""Results on standard output; errors, warnings and progress on standard error."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import BinaryIO

from qsudoku.base.errors import WriteError
from qsudoku.base.progress import on_terminal, reporting
from qsudoku.base.tasks import Progress


def _printable(message: object) -> str:
    """Names come from files, so their control characters must not reach the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(message))


def say(message: object) -> None:
    """Tell the user something. It is plain text: brackets in a label are never markup."""
    print(_printable(message), file=sys.stderr, flush=True)


@contextlib.contextmanager
def standard_output() -> Iterator[BinaryIO]:
    """Standard output for bytes. A reader that leaves early, as `head` does, is no error."""
    try:
        yield sys.stdout.buffer
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would fail again at exit
        if not isinstance(error, BrokenPipeError):
            raise WriteError(
                f"cannot write to standard output: {error.strerror or error}"
            ) from None
        raise SystemExit(0) from None


def show(result: object) -> None:
    """Print a result or a summary."""
    with contextlib.suppress(SystemExit), standard_output():  # work goes on if the reader leaves
        print(_printable(result))


def progress_bar(
    verb: str, unit: str | None, quiet: bool = False
) -> contextlib.AbstractContextManager[Progress]:
    """A bar on a terminal only."""
    return reporting(on_terminal() and not quiet, verb, unit)
