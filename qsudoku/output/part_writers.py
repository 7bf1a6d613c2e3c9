"""Writing many parts at once, on threads or on a Dask cluster."""

import contextlib
import functools
import threading
from collections.abc import Callable, Generator, Iterable
from typing import Any

from qsudoku.base.errors import WriteError
from qsudoku.base.tasks import Stopped, in_order
from qsudoku.designs.selection import Selection
from qsudoku.output.atomic import Draft, cut_short, is_shorter, synced_stream, write_rows
from qsudoku.output.formats import Parquet
from qsudoku.output.location import Location, target_of
from qsudoku.output.parts import PartName

# An object store renames by copying, which takes about as long as the upload did.
_REMOTE_RENAMERS = 32


def _write_hidden(
    selection: Selection,
    folder: Location,
    part: PartName,
    workers: int,
    advance: Callable[[int], None],
) -> Draft:
    """Write one part under a hidden name. `advance` may raise, to stop it."""
    with (folder / part.text(len(selection))).temporary() as hidden:
        draft = Draft.at(hidden)
        write_rows(Parquet, selection, (part.start, part.stop), draft, workers, advance)
        advance(0)
    return draft


def write_again(selection: Selection, staged: Location, part: PartName) -> None:
    """Put a lost part back under the hidden name that a journal has for it."""
    _write_hidden(selection, staged.parent, part, 1, lambda rows: None).rename(staged)


def _publish(hidden: Location, size: int) -> str:
    final = hidden.parent / str(target_of(hidden.name))
    hidden.rename(final)
    if is_shorter(final, size):
        final.delete()
        raise cut_short(hidden)
    return final.name


def on_threads(
    selection: Selection,
    folder: Location,
    todo: Iterable[PartName],
    publish: bool,
    advance: Callable[[int], None],
    writers: int,
    workers_each: int,
) -> Generator[str, None, None]:
    """Write the parts, and yield the name of each one's file."""
    stop = threading.Event()

    def advance_or_stop(rows: int) -> None:
        if stop.is_set():
            raise Stopped
        advance(rows)

    def write(part: PartName) -> str:
        hidden = _write_hidden(selection, folder, part, workers_each, advance_or_stop)
        return _publish(hidden, sum(hidden.written)) if publish else hidden.name

    return in_order(write, todo, writers, on_exit=stop.set)


def _cluster_task(selection: Selection, lease: Location, part: PartName) -> tuple[str, int, int]:
    def require_lease(_rows: int) -> None:
        if not lease.exists():
            raise WriteError(
                f"the cluster's workers see their own {lease.parent}, and not this process's, or "
                "another writer has taken it over. Use a shared filesystem or a URI"
            )

    require_lease(0)
    hidden = _write_hidden(selection, lease.parent, part, 1, require_lease)
    return hidden.name, sum(hidden.written), part.stop - part.start


def on_cluster(
    selection: Selection,
    lease: Location,
    todo: Iterable[PartName],
    publish: bool,
    advance: Callable[[int], None],
    client: Any,
) -> Generator[str, None, None]:
    """The same, in the folder of `lease`: an empty hidden file that exists while this call lasts.

    Dask cannot stop a running task. So tasks write only hidden files, which this process renames.
    One that finds the lease gone removes its own file.
    """
    folder = lease.parent

    def settle(result: tuple[str, int, int]) -> str:
        hidden, size, rows = result
        name = _publish(folder / hidden, size) if publish else hidden
        advance(rows)
        return name

    try:
        with synced_stream(lease):
            pass
        task = functools.partial(_cluster_task, selection, lease)
        with contextlib.closing(in_order(task, todo, 1, client=client)) as results:
            renamers = 1 if folder.is_local else _REMOTE_RENAMERS
            yield from in_order(settle, results, renamers, ahead=renamers)
    finally:
        lease.delete()
