"""Running tasks on threads or on a Dask cluster, with results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from typing import Any, TypeVar

from qsudoku.base.arguments import must_be, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.limits import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Called with the work done so far, and the work in all.
Progress = Callable[[int, int], None]


class Stopped(Exception):
    """Another thread failed, or the user interrupted."""


def worker_count(workers: object, client: Any = None) -> int:
    """The threads to use. None and -1 mean one for each core that this process may use."""
    if client is not None:
        if not hasattr(client, "submit") or not hasattr(client, "nthreads"):
            raise must_be("client", "a dask.distributed.Client", client)
        if workers is not None:
            raise RequestError("give workers (local threads) or client (a Dask cluster), not both")
    if workers is not None and workers != -1:
        return whole("workers", workers, 1, 4096)
    return usable_cores()


def cluster_threads(client: Any) -> int:
    """The threads that a Dask cluster has now, or 1 if it has none yet."""
    return max(1, int(sum(client.nthreads().values())))


def spans(start: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    """start … stop, cut into pieces of `size`."""
    return ((first, min(first + size, stop)) for first in range(start, stop, size))


def in_order(
    task: Callable[[Item], Result],
    items: Iterable[Item],
    workers: int,
    *,
    client: Any = None,
    ahead: int | None = None,
    on_exit: Callable[[], None] = lambda: None,
) -> Generator[Result, None, None]:
    """map(task, items), with at most `ahead` tasks begun beyond the result that was last yielded.

    Items are drawn lazily, so no plan is ever held whole. On any exit, waiting tasks are cancelled,
    `on_exit` is called to tell the running ones, and threads are joined. No thread outlives the
    call, so the process can fork afterwards.
    """
    rest = iter(items)
    head = list(islice(rest, 2))
    rest = chain(head, rest)
    if client is None and (workers == 1 or len(head) < 2):
        yield from map(task, rest)
        return
    pool = ThreadPoolExecutor(workers) if client is None else None
    pending: deque[Any] = deque()

    def top_up(window: int) -> None:
        for item in islice(rest, max(0, window - len(pending))):
            pending.append(
                pool.submit(task, item) if pool else client.submit(task, item, pure=False)
            )

    try:
        window = ahead or 4 * (workers if pool else cluster_threads(client))
        top_up(window)
        done = 0
        while pending:
            result = pending[0].result()
            pending.popleft()
            done += 1
            if client is not None and done % window == 0:  # the cluster may have grown
                window = 4 * cluster_threads(client)
            top_up(window)
            yield result
    finally:
        for future in pending:
            future.cancel()
        on_exit()
        if pool:
            pool.shutdown()


def run_all(task: Callable[[Item], object], items: Iterable[Item], workers: int) -> None:
    """Run short tasks for their effect.

    This thread is one of the workers, and so starts at once.
    """
    waiting = deque(items)

    def work() -> None:
        try:
            while waiting:
                try:
                    item = waiting.popleft()
                except IndexError:  # another thread took the last
                    return
                task(item)
        finally:
            waiting.clear()

    helpers = min(workers, len(waiting)) - 1
    if helpers < 1:
        work()
        return
    with ThreadPoolExecutor(helpers) as pool:
        futures = [pool.submit(work) for _ in range(helpers)]
        work()
    for future in futures:
        future.result()
