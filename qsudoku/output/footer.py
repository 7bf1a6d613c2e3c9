"""The Parquet footer that says what a file holds, and how to rebuild it."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from qsudoku.base.errors import (
    DamagedFileError,
    FileFormatError,
    ForeignFileError,
    TooLargeError,
)
from qsudoku.designs.selection import Selection
from qsudoku.output.location import Location, reason

KEY = b"qsudoku"

#: Where a Parquet file of appended runs keeps the recipe of the last ones, for their factors.
APPENDED_KEY = b"qsudoku.appended"

SEVERAL_DESIGNS = (
    "holds the runs of several designs, so no one recipe rebuilds it. Give its path to qs.verify, "
    "qs.measure, qs.extend or qs.plot, or read it with pandas"
)

#: The newest version. A file gets the oldest that can hold it, so that older releases can read it.
FORMAT = 3


def encode(selection: Selection, **content: Any) -> dict[bytes, bytes]:
    """The metadata of a file with this content, which has the selection's request in it."""
    if annotations := selection.source.annotations():
        content["annotations"] = annotations
    content = {"format": selection.source.format_version, **content}
    return {KEY: json.dumps(content, separators=(",", ":")).encode()}


def for_rows(selection: Selection, start: int, stop: int) -> dict[bytes, bytes]:
    """The metadata of a file that holds these rows of the selection."""
    guarantees = [dataclasses.asdict(guarantee) for guarantee in selection.guarantees]
    return encode(selection, request=selection.request, holds=[start, stop], guarantees=guarantees)


def open_parquet(location: Location, checksums: bool = True) -> pq.ParquetFile:
    """The file, ready to read; or an error that says what it is instead."""
    stream = location.open()
    buffer = 2**16 if location.is_local else 2**22  # each read of an object store is a request
    try:
        return pq.ParquetFile(
            stream, page_checksum_verification=checksums, buffer_size=buffer, pre_buffer=False
        )
    except (OSError, ValueError, pa.ArrowException) as error:
        with stream:
            size = stream.size()
            head, tail = stream.read_at(4, 0), stream.read_at(4, max(0, size - 4))
        if not b"PAR1".startswith(head) and tail != b"PAR1":
            raise ForeignFileError(
                f"{location} is not a Parquet file, so it has no recipe. Check the path; or give "
                "it to `qsudoku verify` or `qsudoku measure`, which read any table"
            ) from None
        state = f"damaged ({reason(error)})" if tail == b"PAR1" and size > 12 else "truncated"
        raise DamagedFileError(f"{location} is {state}. Copy or write it again") from None


def is_intact(location: Location) -> bool:
    """Whether every page of a Parquet file matches its checksum."""
    file = open_parquet(location)
    try:
        rows = sum(len(batch) for batch in file.iter_batches(use_threads=False))
        return bool(rows == file.metadata.num_rows)
    except (OSError, ValueError, pa.ArrowException):
        return False
    finally:
        file.close(force=True)


@dataclass(frozen=True)
class Footer:
    """What a file says of itself: it holds rows start … stop of the request."""

    location: Location
    content: dict[str, Any]
    #: The rows that are there. Those of a workbook are not counted, and this is 0.
    rows: int

    @classmethod
    def checked(cls, location: Location, content: dict[str, Any], rows: int) -> "Footer":
        """The footer with this content, unless it lacks a request or a span of rows."""
        footer = cls(location, content, rows)
        try:
            start, stop = footer.span
            if not (isinstance(footer.request, dict) and type(start) is type(stop) is int):
                raise TypeError("a field has the wrong type")
            if not 0 <= start < stop:
                raise ValueError("its rows are out of order")
        except (LookupError, TypeError, ValueError) as error:
            raise _damaged(location, error) from None
        return footer

    @property
    def request(self) -> dict[str, Any]:
        """All that is needed to rebuild the selection."""
        request: dict[str, Any] = self.content["request"]
        return request

    @property
    def span(self) -> tuple[int, int]:
        """The first row that the file should hold, and one past the last."""
        start, stop = self.content["holds"]
        return start, stop

    @property
    def is_whole(self) -> bool:
        """Whether the file has as many rows as it says."""
        return self.rows == self.span[1] - self.span[0]

    def selection(self) -> Selection:
        """The lazy rows that were asked for."""
        try:
            selection = Selection.from_request(self.request | self.content.get("annotations", {}))
            if self.span[1] > len(selection):
                raise ValueError("it holds rows past the end")
        except TooLargeError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise _damaged(self.location, error) from None
        return selection


def _damaged(location: Location, error: Exception) -> DamagedFileError:
    what = "recipe, in its hidden sheet" if location.suffix == "xlsx" else "footer"
    return DamagedFileError(
        f"{location} has a damaged qsudoku {what} ({reason(error)}). Copy or write it again"
    )


def decode(location: Location, raw: bytes | str) -> dict[str, Any]:
    """The content of a footer, unless it is damaged or in a newer format."""
    try:
        content: dict[str, Any] = json.loads(raw)
        newer = content["format"] > FORMAT
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise _damaged(location, error) from None
    if newer:
        raise FileFormatError(
            f"{location} is in a newer format (version {content['format']}) than this qsudoku "
            f"reads (up to {FORMAT}). Upgrade qsudoku"
        )
    return content


def read_content(location: Location) -> tuple[dict[str, Any], int]:
    """A file's qsudoku metadata and its number of rows. No page of data is read."""
    file = open_parquet(location)
    try:
        metadata, rows = file.metadata.metadata or {}, file.metadata.num_rows
    finally:
        file.close(force=True)
    if KEY not in metadata and APPENDED_KEY in metadata:
        raise ForeignFileError(f"{location} {SEVERAL_DESIGNS}")
    if (raw := metadata.get(KEY)) is None:
        raise ForeignFileError(
            f"{location} is a foreign Parquet file: it has no qsudoku footer to rebuild it from. "
            "`qsudoku verify` can still check it"
        )
    return decode(location, raw), rows


def read_footer(location: Location) -> Footer:
    """The footer of a file that holds a design or an array."""
    content, rows = read_content(location)
    if "study" in content:
        raise FileFormatError(
            f"{location} holds the results of a study, not a design. Read it as any Parquet file"
        )
    return Footer.checked(location, content, rows)
