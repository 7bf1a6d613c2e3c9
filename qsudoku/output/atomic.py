"""Writing one file: it appears whole, or not at all."""

import contextlib
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from qsudoku.base.errors import OutputExistsError, RequestError, TooLargeError, WriteError
from qsudoku.base.words import byte_size
from qsudoku.designs.selection import Selection
from qsudoku.output.formats import Format, stream_rows
from qsudoku.output.location import Location, target_of, writing

# S3 renames by copying, and copies at most this much.
_S3_RENAME_LIMIT = 5 * 2**30
_WRITEBACK_BYTES = 8 * 2**20
_END_BYTES = 64


@dataclass(frozen=True)
class Draft(Location):
    """A hidden file, with the number of bytes that each stream wrote to it."""

    written: list[int] = field(default_factory=list, compare=False)

    @classmethod
    def at(cls, hidden: Location) -> "Draft":
        """A draft under this name, with nothing written yet."""
        return cls(hidden.filesystem, hidden.path, hidden.shown)


def cut_short(hidden: Location) -> OSError:
    """The error for a file that lost bytes before it had its name."""
    name = target_of(hidden.name) or hidden.name
    return OSError(f"another job or program cut the new {name} short while it was still hidden")


def is_shorter(location: Location, least: int) -> bool:
    """Whether a file is there, and has fewer bytes than this."""
    size = location.size()
    return size is not None and size < least


class _WatchedSink:
    """Remembers how each write ended, so that `check` can read those bytes back.

    A write to a file that was cut short fills the gap with zeros, which no size or footer shows.
    """

    def __init__(self, hidden: Location, stream: Any) -> None:
        self._hidden, self._stream = hidden, stream
        self._ends: list[tuple[int, bytes]] = []
        # An object store shows nothing of a file until it is closed, so nothing can cut it.
        self._is_exposed = hidden.exists()

    def write(self, data: Any) -> None:
        self._stream.write(data)
        if self._is_exposed and (end := bytes(memoryview(data)[-_END_BYTES:])):
            self._ends.append((self._stream.tell() - len(end), end))

    def check(self) -> None:
        """Refuse a file that has lost bytes. One that has gone is missed when it is renamed."""
        if not self._ends:
            return
        try:
            with self._hidden.filesystem.open_input_file(self._hidden.path) as file:
                is_intact = all(file.read_at(len(end), at) == end for at, end in self._ends)
        except FileNotFoundError:
            return
        if not is_intact:
            raise cut_short(self._hidden)
        del self._ends[:-1]  # any later cut takes the last


def _refuse_existing(location: Location) -> None:
    if location.exists():
        raise OutputExistsError(
            f"{location} exists already. Choose another name, or replace it with --overwrite "
            "(in Python, overwrite=True)"
        )


def check_target(location: Location, overwrite: bool, size: int = 0) -> None:
    """Refuse, before any work is done, a file that could not be written."""
    if location.ends_in_slash:
        raise RequestError(
            f"{location} names a folder, and only a design's Parquet parts go to one. Name a file"
        )
    if location.exists() and not location.is_file():
        raise RequestError(f"{location} is not an ordinary file. Choose another name")
    if not overwrite:
        _refuse_existing(location)
    if location.is_local and not location.parent.is_folder():
        raise RequestError(f"there is no folder {location.parent}. Create it first")
    if location.filesystem.type_name == "s3" and size > _S3_RENAME_LIMIT:
        raise TooLargeError(
            f"{location} would take about {byte_size(size)}, and S3 can put a file of at most "
            f"{byte_size(_S3_RENAME_LIMIT)} in place in one step. Write a folder of parts"
        )
    location.require_space(size)


@contextlib.contextmanager
def replacing(location: Location, overwrite: bool, size: int = 0) -> Iterator[Location]:
    """A hidden file to write, which takes the location's name if the block succeeds."""
    check_target(location, overwrite)
    with writing(location, lambda: "Nothing was changed; put that right and try again"):
        for name in location.parent.names():
            if target_of(name) == location.name:  # left by a process that was killed
                (location.parent / name).delete()
        check_target(location, overwrite, size)
        location.require_renaming()
        with location.temporary() as hidden:
            draft = Draft.at(hidden)
            yield draft
            if not overwrite:
                _refuse_existing(location)
            hidden.rename(location)
        if not location.is_file() or is_shorter(location, sum(draft.written)):
            raise WriteError(
                f"{location} was removed or changed as soon as it was written. Write it again"
            )


@contextlib.contextmanager
def synced_stream(location: Location) -> Iterator[Any]:
    """An output stream whose bytes are on the disk when the block ends.

    A hidden file is never more open to others than the file that it is to replace.
    """
    stream = location.filesystem.open_output_stream(location.path, compression=None)
    try:
        if name := target_of(location.name):
            location.take_permissions(location.parent / name)
        yield stream
        size = stream.tell()
    except BaseException:
        with contextlib.suppress(Exception):
            stream.close()
        raise
    stream.close()
    location.sync()
    if is_shorter(location, size):
        raise cut_short(location)
    if isinstance(location, Draft):
        location.written.append(size)


def write_rows(
    kind: type[Format],
    selection: Selection,
    span: tuple[int, int],
    hidden: Location,
    workers: int,
    advance: Callable[[int], None],
) -> None:
    """Write rows to a hidden file, and sync it."""
    # Compiling cannot be interrupted, so it comes before there is a file to clean up.
    rows = min(span[1] - span[0], kind.chunk_rows(selection), selection.source.overhead + 1)
    kind(selection, *span, io.BytesIO()).make(span[0], span[0] + rows, selection.empty(rows))
    with synced_stream(hidden) as sink:
        watched, flushed = _WatchedSink(hidden, sink), 0

        def wrote(rows: int) -> None:
            nonlocal flushed
            if hidden.is_local and sink.tell() - flushed >= _WRITEBACK_BYTES:
                watched.check()  # while the bytes are still in memory
                hidden.start_writeback(flushed, sink.tell())
                flushed = sink.tell()
            advance(rows)

        stream_rows(kind, selection, span, watched, workers, wrote)
    watched.check()
