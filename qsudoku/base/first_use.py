"""Telling whoever is watching why the first call is slow. Importing this costs nothing."""

import contextlib
import sys
import threading

from qsudoku_kernels.toolkit import events

_UNSAID = threading.Lock()


def keep_silent() -> None:
    """Say nothing in this process, whichever thread comes to compile."""
    _UNSAID.acquire(blocking=False)


def _announce() -> None:
    if not _UNSAID.acquire(blocking=False):
        return
    import multiprocessing

    from qsudoku.base.progress import watched
    from qsudoku_kernels.toolkit import cache

    outlook = (
        "This happens once; `qsudoku compile` does all of them ahead."
        if cache.home()
        else "To keep them for next time, set NUMBA_CACHE_DIR to a folder that you can write to."
    )
    with contextlib.suppress(OSError, ValueError):  # a closed stream is no reason to fail
        if watched() and multiprocessing.parent_process() is None:  # workers would each say it
            note = f"note: compiling the kernels that this needs, for a few seconds. {outlook}"
            print(note, file=sys.stderr, flush=True)


def register() -> None:
    """Say so once, on a terminal or in a notebook, when a kernel is about to be compiled."""
    events.BEFORE_COMPILING.append(_announce)
