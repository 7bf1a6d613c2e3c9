"""The part files of a folder: their names, their sizes, and which are there."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qsudoku.base.errors import DamagedFileError, FileFormatError, ForeignFileError, RequestError
from qsudoku.base.tasks import spans
from qsudoku.base.words import listed
from qsudoku.designs.selection import Selection
from qsudoku.output import swap
from qsudoku.output.footer import Footer, read_footer
from qsudoku.output.formats import Parquet
from qsudoku.output.location import Location, target_of

Span = tuple[int, int]

_NAME = re.compile(r"part-(\d+)-(\d+)-([0-9a-f]{8})\.parquet")
_SMALLEST, _LARGEST = 8 * 2**20, 512 * 2**20
_PARTS_FOR_BALANCE = 16

SWAPPING = (
    "an overwrite was interrupted: every new part is written, but the swap has not ended, so other "
    "tools may see only some rows. Finish it with --resume and the new request"
)


class PartName(NamedTuple):
    """part-START-STOP-TAG.parquet. The tag is a hash of the request, so requests share no names."""

    start: int
    stop: int
    tag: str

    @classmethod
    def parse(cls, name: str) -> "PartName | None":
        """What a name says, or None if it is no part's name."""
        match = _NAME.fullmatch(name)
        return cls(int(match[1]), int(match[2]), match[3]) if match else None

    def text(self, rows: int) -> str:
        """The name, padded so that all the parts of `rows` rows sort in order."""
        width = len(str(rows))
        return f"part-{self.start:0{width}}-{self.stop:0{width}}-{self.tag}.parquet"

    def overlaps(self, span: Span) -> bool:
        """Whether the part has any of these rows."""
        return self.start < span[1] and span[0] < self.stop


def tag_of(selection: Selection) -> str:
    """The tag in the names of this request's parts."""
    return hashlib.sha256(json.dumps(selection.request, sort_keys=True).encode()).hexdigest()[:8]


def share(rows: int, part: tuple[int, int] | None) -> Span:
    """The rows of job I of N, counted from 1."""
    job, jobs = part or (1, 1)
    return rows * (job - 1) // jobs, rows * job // jobs


def default_part_rows(selection: Selection, rows: int) -> int:
    """Enough parts to keep workers busy, none too large to redo.

    It ignores the number of workers.
    """
    row_bytes = Parquet.size(selection, 1)
    wanted = min(max(rows * row_bytes // _PARTS_FOR_BALANCE, _SMALLEST), _LARGEST) // row_bytes
    parts = -(-rows // max(1, wanted))
    return -(-rows // max(1, parts)) or 1


def gaps(span: Span, present: Iterable[Span]) -> list[Span]:
    """The stretches of `span` that no present part covers."""
    found, position = [], span[0]
    for start, stop in [*sorted(present), (span[1], span[1])]:
        if position < min(start, span[1]):
            found.append((position, min(start, span[1])))
        position = max(position, stop)
    return found


def plan(missing: Iterable[Span], origin: int, part_rows: int) -> Iterator[Span]:
    """The parts that fill the gaps, on the grid that an unbroken run from `origin` would use."""
    for start, stop in missing:
        on_grid = min(stop, start + (origin - start) % part_rows)
        if start < on_grid:
            yield start, on_grid
        yield from spans(on_grid, stop, part_rows)


def differences(there: dict[str, Any], here: dict[str, Any]) -> str:
    """How two requests differ, in words."""

    def difference(key: str) -> str:
        old, new = there.get(key), here.get(key)
        if key == "factors" and isinstance(old, list) and isinstance(new, list):
            if len(old) == len(new):
                changed = next(b for a, b in zip(old, new, strict=True) if a != b)
                return f"factors (first at {changed['name']!r})"
            old, new = len(old), len(new)
        return key if len(f"{old}{new}") > 80 else f"{key} ({old} there, {new} here)"

    keys = [key for key in {**here, **there} if there.get(key) != here.get(key)]
    return listed([difference(key) for key in keys if key != "rows" or "runs" not in keys])


def is_data(name: str) -> bool:
    """Whether a reader of the folder would take this file for data."""
    return name.lower().endswith(".parquet") and not name.startswith((".", "_"))


def first_footer(location: Location) -> Footer | None:
    """The footer of a file, or of a folder's first readable part. None if there is no such file."""
    if not location.is_folder():
        return read_footer(location) if location.exists() else None
    names = swap.names_after(location, swap.pending(location))
    for name in filter(PartName.parse, names):
        try:
            return read_footer(location / names[name])
        except (DamagedFileError, ForeignFileError):
            continue
        except RequestError:
            if (location / names[name]).exists():  # or else another job has just replaced it
                raise
    return None


@dataclass
class Inventory:
    """What a file or folder holds, from its footers alone."""

    selection: Selection
    #: The rows that should be there: all, except in a part that is opened alone.
    span: Span
    parts: list[Footer] = field(default_factory=list)
    #: Why each other Parquet file does not belong.
    strays: list[str] = field(default_factory=list)
    #: Whether an overwrite stopped in its swap. The parts are then the new ones, hidden or not.
    swapping: bool = False
    #: The hidden files of writes that are under way, or were killed.
    unfinished: int = 0

    @property
    def missing(self) -> list[Span]:
        """The rows that no part holds."""
        return gaps(self.span, (part.span for part in self.parts))

    def problems(self) -> list[str]:
        """Everything that keeps the parts from being each row exactly once."""
        word = "runs" if self.selection.replicates is None else "rows"
        origin = self.selection.start if word == "runs" else 0
        found = [SWAPPING] * self.swapping + self.strays
        found += [
            f"{word} {origin + a:,} to {origin + b - 1:,} are missing" for a, b in self.missing
        ]
        for before, after in zip(self.parts, self.parts[1:], strict=False):
            if after.span[0] < before.span[1]:
                last = min(before.span[1], after.span[1]) - 1
                found.append(
                    f"{word} {origin + after.span[0]:,} to {origin + last:,} are repeated, in "
                    f"{before.location} and {after.location}"
                )
        for part in self.parts:
            if not part.is_whole:
                expected = part.span[1] - part.span[0]
                found.append(
                    f"{word} are {'missing' if part.rows < expected else 'repeated'} in "
                    f"{part.location}: it has {part.rows:,} rows where its footer says {expected:,}"
                )
        return found


def take_inventory(location: Location) -> Inventory:
    """Read every footer of a file or folder."""
    if not location.is_folder():
        footer = read_footer(location)
        return Inventory(footer.selection(), footer.span, [footer])
    parts: list[Footer] = []
    errors: list[FileFormatError] = []
    swaps = swap.pending(location)
    names = swap.names_after(location, swaps)
    for name in filter(is_data, names):
        try:
            footer = read_footer(location / names[name])
        except (DamagedFileError, ForeignFileError) as error:
            errors.append(error)
            continue
        if parts and footer.request != parts[0].request:
            differs = differences(footer.request, parts[0].request)
            errors.append(
                FileFormatError(f"{footer.location} is from another request: see {differs}")
            )
        else:  # share one copy of the request, since there may be 10**5 parts
            request = parts[0].request if parts else footer.request
            parts.append(
                Footer(
                    footer.location,
                    footer.content | {"request": request, "guarantees": None},
                    footer.rows,
                )
            )
    if not parts:
        raise (
            errors[0]
            if errors
            else RequestError(f"{location} holds no Parquet files. Check the path")
        )
    selection = parts[0].selection()
    parts.sort(key=lambda part: part.span)
    staged = {name for begun in swaps for name in begun.new}
    unfinished = sum(bool(target_of(name)) and name not in staged for name in names)
    strays = [str(error) for error in errors]
    return Inventory(selection, (0, len(selection)), parts, strays, bool(swaps), unfinished)
