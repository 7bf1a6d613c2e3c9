"""What one job finds in a folder: before it writes, and afterwards."""

import functools
import itertools
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from qsudoku.base.errors import DamagedFileError, ForeignFileError, OutputExistsError, RequestError
from qsudoku.base.words import listed
from qsudoku.designs.selection import Selection
from qsudoku.output import parts, swap
from qsudoku.output.footer import is_intact, read_footer
from qsudoku.output.location import Location
from qsudoku.output.parts import PartName, Span

#: What to do with parts that are there. `mend` is an overwrite that keeps those which are right.
Mode = Literal["new", "resume", "overwrite", "mend"]


def refuse_other_request(location: Location, there: dict[str, Any], here: dict[str, Any]) -> None:
    """Refuse to resume the output of another request."""
    if there != here:
        raise OutputExistsError(
            f"{location} is from another request, which differs in "
            f"{parts.differences(there, here)}. "
            "Repeat that request (qs.load gives it), write elsewhere, or use --overwrite"
        )


def _parts_among(names: Iterable[str]) -> dict[str, PartName]:
    return {name: part for name in names if (part := PartName.parse(name))}


@dataclass(frozen=True)
class Share:
    """The rows of a folder that one job writes."""

    selection: Selection
    folder: Location
    span: Span

    @functools.cached_property
    def tag(self) -> str:
        """The tag in the names of this request's parts."""
        return parts.tag_of(self.selection)

    def name(self, part: PartName) -> str:
        """The final name of one of this request's parts."""
        return part.text(len(self.selection))

    def is_elsewhere(self, part: PartName) -> bool:
        """Whether a part is of this request, and holds only other jobs' rows."""
        return part.tag == self.tag and not part.overlaps(self.span)

    def sticks_out(self, part: PartName) -> bool:
        """Whether a part is of this request, and holds any rows of another job's."""
        return part.tag == self.tag and (part.start < self.span[0] or self.span[1] < part.stop)

    def visible(self) -> dict[str, PartName]:
        """The parts that are in the folder at this moment, by name."""
        return _parts_among(self.folder.names())


@dataclass
class Survey:
    """A job's plan, from the parts that it found. Other jobs may change the folder meanwhile."""

    share: Share
    part_rows: int
    found: dict[str, PartName]
    kept: dict[str, PartName] = field(default_factory=dict)
    replaced: list[str] = field(default_factory=list)
    #: The replaced parts that stick out. They keep their bounds, so that the other rows survive and
    #: no two jobs cut them differently.
    again: list[PartName] = field(default_factory=list)

    @classmethod
    def take(cls, share: Share, mode: Mode, part_rows: int) -> "Survey":
        """Sort out what is there, or refuse it."""
        folder = share.folder
        names = list(filter(parts.is_data, folder.names()))
        survey = cls(share, part_rows, _parts_among(names))
        foreign = [name for name in names if name not in survey.found]
        for name, part in survey.found.items():
            try:
                if not share.is_elsewhere(part):
                    survey._sort(name, part, mode)
            except ForeignFileError:
                foreign.append(name)
            except RequestError:
                if (folder / name).exists():  # or else another job has just replaced it
                    raise
        if foreign:
            message = f"{folder} holds Parquet files that are not its parts ({listed(foreign, 3)})"
            if mode in ("new", "resume") or _parts_among(foreign):
                raise OutputExistsError(f"{message}. Move them, or choose another folder")
            warnings.warn(
                f"{message}. They stay, and readers will take them for data", stacklevel=2
            )
        return survey

    def _adds_rows(self, part: PartName) -> bool:
        """Whether a part is of this request, and starts after the last one that was kept."""
        last = next(reversed(self.kept.values()), None)
        return part.tag == self.share.tag and (last is None or last.stop <= part.start)

    def _sort(self, name: str, part: PartName, mode: Mode) -> None:
        share, file = self.share, self.share.folder / name
        try:
            footer = read_footer(file)
        except DamagedFileError:
            footer = None
        if mode == "new":
            raise OutputExistsError(
                f"{share.folder} holds parts already. Finish it with --resume, or replace it "
                "with --overwrite (in Python, resume=True or overwrite=True)"
            )
        if mode == "resume" and footer:
            refuse_other_request(share.folder, footer.request, share.selection.request)
        whole = footer and footer.is_whole and footer.span == (part.start, part.stop)
        spared = share.sticks_out(part) or (mode == "mend" and self._adds_rows(part))
        if whole and (mode == "resume" or (spared and is_intact(file))):
            self.kept[name] = part
        else:
            self.replaced.append(name)
            self.again += [part] if share.sticks_out(part) else []

    @functools.cached_property
    def _missing(self) -> list[Span]:
        return parts.gaps(
            self.share.span, (part[:2] for part in [*self.kept.values(), *self.again])
        )

    @property
    def rows(self) -> int:
        """How many rows are to be written."""
        return sum(span[1] - span[0] for span in self._missing + [part[:2] for part in self.again])

    def todo(self) -> Iterator[PartName]:
        """The parts to write."""
        spans = parts.plan(self._missing, self.share.span[0], self.part_rows)
        return itertools.chain(self.again, (PartName(*span, self.share.tag) for span in spans))

    def to_replace(self) -> list[str]:
        """The files that an overwrite removes, with any that have come since the survey."""
        come = [
            name for name, part in self.share.visible().items() if not self.share.sticks_out(part)
        ]
        return sorted({*self.replaced, *come} - set(self.kept))

    def of_other_requests(self) -> list[str]:
        """The parts of other requests that have come since the survey, or that a swap will show."""
        folder = self.share.folder
        coming = _parts_among(swap.names_after(folder, swap.pending(folder)))
        others = (name for name, part in coming.items() if part.tag != self.share.tag)
        return [name for name in others if name not in self.kept]

    def compare(self) -> tuple[list[str], dict[str, PartName]]:
        """The share's parts that are not under their final names, and those that are in the way."""
        expected = {*self.kept, *map(self.share.name, self.todo())}
        visible = self.share.visible()
        return sorted(expected - set(visible)), {
            name: part
            for name, part in visible.items()
            if name not in expected and not self.share.is_elsewhere(part)
        }
