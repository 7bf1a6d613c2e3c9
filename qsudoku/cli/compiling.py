"""`qsudoku compile`: filling the cache of kernels before they are needed."""

import os
import signal
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from qsudoku.base.errors import QsudokuError, WriteError
from qsudoku.base.tasks import Progress, worker_count
from qsudoku.cli import options
from qsudoku.cli.terminal import progress_bar, show

_REMEDY = "Set NUMBA_CACHE_DIR to a folder that you can write to, now and whenever qsudoku runs"


def _cache_folder() -> Path:
    """Where the kernels will go. A folder that was asked for has no substitute."""
    from qsudoku_kernels.toolkit import cache

    folder, asked = cache.home(), os.environ.get("NUMBA_CACHE_DIR")
    if asked and (folder is None or folder.parent != Path(asked).absolute()):
        raise WriteError(f"cannot write the kernels to {asked}. {_REMEDY}")
    if folder is None:
        raise WriteError(f"cannot write the kernels to the package or to your home. {_REMEDY}")
    return folder.parents[1] if folder.name == "__pycache__" else folder


def _rehearse(calls: Callable[[], None]) -> None:
    """In a worker. Ctrl-C ends it at once, since a cache entry appears whole or not at all."""
    from qsudoku_kernels.toolkit import cache

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    warnings.simplefilter("ignore")
    calls()
    for error in cache.UNSAVED:
        raise WriteError(f"cannot keep the kernels: {error}. {_REMEDY}")


def _in_processes(jobs: Sequence[Callable[[], None]], workers: int, report: Progress) -> None:
    """Threads would not do, since Numba compiles one function at a time in each process."""
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed

    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(min(workers, len(jobs)), multiprocessing.get_context("spawn")) as pool:
        try:
            report(0, len(jobs))
            for done, job in enumerate(as_completed([pool.submit(_rehearse, j) for j in jobs]), 1):
                job.result()
                report(done, len(jobs))
        except BrokenExecutor:
            raise QsudokuError(
                "a compiler was killed, perhaps for memory. Use fewer --workers"
            ) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def compile(workers: options.Workers = None, quiet: options.Quiet = False) -> None:
    """Compile every kernel now, for an image or a cluster.

    The kernels serve this kind of processor. On a mixed cluster, run it once on each kind.
    """
    from qsudoku.cli.rehearsals import REHEARSALS

    start, count = time.monotonic(), worker_count(options.count("--workers", workers))
    folder = _cache_folder()
    with progress_bar("Compiling", None, quiet) as report:
        _in_processes(REHEARSALS, count, report)
    if not quiet:
        show(f"Every kernel is ready, after {time.monotonic() - start:.0f} s. They are in {folder}")
