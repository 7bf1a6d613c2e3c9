"""Writing a folder of parts: by threads, by separate jobs or on Dask, and resuming it.

Jobs take no locks, which object stores lack and killed jobs leave behind. So a job trusts only what
it sees: nothing old goes until every new part is seen to be whole, and the job succeeds only once
every part of its share is seen under its final name, with nothing in the way.
"""

import contextlib
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

from qsudoku.base.errors import OutputExistsError, RequestError, WriteError
from qsudoku.base.words import listed
from qsudoku.output import part_writers, parts, swap
from qsudoku.output.formats import Parquet
from qsudoku.output.location import Location, target_of, writing
from qsudoku.output.parts import PartName
from qsudoku.output.survey import Mode, Share, Survey, refuse_other_request

_RESUMABLE = "Finished parts are safe, and --resume writes the rest"
_UNTOUCHED = "The earlier design is whole and unchanged, and --overwrite starts again"
_SWAPPING = (
    "Every new part is written, but the swap for the old ones has not ended. --resume with the "
    "new request finishes it"
)
_ONE_AT_A_TIME = "Let the other job end, and see `qsudoku info`; or write elsewhere"

Advance = Callable[[int], None]


@dataclass
class FolderJob:
    """Writes one share of a folder. It touches no file of another share of the same request."""

    share: Share
    part_rows: int
    workers: int
    client: Any
    #: Whether the design that was there is as it was.
    _untouched: bool = False

    @property
    def _folder(self) -> Location:
        return self.share.folder

    @property
    def _draft(self) -> Location:
        """Hidden files that are no parts are named after the share, so that sweeps know them."""
        return self._folder / self.share.name(PartName(*self.share.span, self.share.tag))

    def _failure(self, what: str) -> WriteError:
        return WriteError(f"cannot write {self._folder}: {what}")

    def _state(self) -> str:
        with contextlib.suppress(OSError, RequestError):
            if swap.pending(self._folder):
                return _SWAPPING
        return _UNTOUCHED if self._untouched else _RESUMABLE

    def _sweep(self, other_requests: bool) -> None:
        """Remove what killed writers of these rows left behind, and perhaps of other requests."""
        names = self._folder.names()  # first, so that no swap can begin unseen
        staged: set[str] = set()
        for begun in swap.recorded(self._folder):
            if begun.is_void(set(self._folder.names())):
                begun.journal.delete()
            else:
                staged.update(begun.new)
        for name in set(names) - staged:
            part = PartName.parse(target_of(name) or "")
            if part is None or self.share.is_elsewhere(part):
                continue
            if other_requests or part.tag == self.share.tag:
                (self._folder / name).delete()

    def _finish(self, begun: swap.Swap) -> bool:
        """End a swap, writing again what it has lost. Returns whether its parts were published."""
        lost = swap.lost(self._folder, begun.old, begun.new)
        if not begun.journal.exists():  # another job has dealt with it
            return not lost
        for name in lost:
            part = PartName.parse(str(target_of(name)))
            if part is None or part.tag != self.share.tag:
                begun.journal.delete()  # only its own request could finish it
                return False
            self.share.selection.source.prepare()
            part_writers.write_again(self.share.selection, self._folder / name, part)
        return begun.finish()

    def _finish_earlier_swaps(self, mode: Mode) -> None:
        swaps = swap.pending(self._folder)
        if swaps and mode == "new":
            raise OutputExistsError(f"in {self._folder}, {parts.SWAPPING}, or use --overwrite")
        if swaps and mode == "resume" and (footer := parts.first_footer(self._folder)):
            refuse_other_request(self._folder, footer.request, self.share.selection.request)
        for begun in swaps:
            self._finish(begun)

    def _written(
        self, survey: Survey, publish: bool, advance: Advance
    ) -> Generator[str, None, None]:
        selection, job = self.share.selection, (survey.todo(), publish, advance)
        if self.client is not None:
            return part_writers.on_cluster(selection, self._draft.hidden(), *job, self.client)
        each = 2 if self.workers >= 2 * -(-survey.rows // self.part_rows) else 1
        return part_writers.on_threads(selection, self._folder, *job, self.workers, each)

    def _replace(self, survey: Survey, advance: Advance) -> bool:
        """Write hidden parts, and swap them for the old. Returns whether all went as planned."""
        folder = self._folder
        with contextlib.closing(self._written(survey, False, advance)) as names:
            new = list(names)
        for name in new:
            earlier = folder / str(target_of(name))
            (folder / name).take_permissions(
                earlier if earlier.exists() else folder / survey.replaced[0]
            )
        old = survey.to_replace()
        if lost := swap.lost(folder, old, new):
            raise self._failure(
                f"another job or program removed or damaged the new "
                f"{listed([str(target_of(name)) for name in lost], 3)} while it was still hidden. "
                "This job has replaced nothing, and --overwrite starts again"
            )
        begun = swap.Swap.begin(self._draft, old, new)
        self._untouched = False
        return self._finish(begun) and not any(survey.compare())

    def _withdraw(self, survey: Survey, in_the_way: Callable[[PartName], bool]) -> None:
        """Remove parts that this job has written, and leave the other job's."""
        visible = self.share.visible()
        for part in filter(in_the_way, survey.todo()):
            if self.share.name(part) in visible:
                (self._folder / self.share.name(part)).delete()

    def _give_way(self, survey: Survey) -> None:
        """Stop, if another request has taken the folder."""
        if others := survey.of_other_requests():
            self._withdraw(survey, lambda part: True)
            raise self._failure(
                f"another job is writing another request there ({listed(others, 1)}), so this one "
                f"has removed what it wrote. {_ONE_AT_A_TIME}"
            )

    def _add(self, survey: Survey, advance: Advance) -> None:
        """Publish each part as it is written.

        A job looks for other requests once its first part is visible, so of two that begin together
        at least one sees the other. After that, it gives way only to an overwrite.
        """
        self._untouched = False
        for name in survey.replaced:
            (self._folder / name).delete()
        seen = set(survey.found) - set(survey.replaced)
        contested = True
        try:
            with contextlib.closing(self._written(survey, True, advance)) as names:
                for name in names:
                    seen.add(name)
                    if contested := contested and bool(survey.of_other_requests()):
                        break
        except OSError:
            if contested or self._has_lost(seen):
                self._give_way(survey)
            raise
        if contested or self._has_lost(seen):
            self._give_way(survey)
        self._require_complete(survey)

    def _has_lost(self, names: set[str]) -> bool:
        """Whether any of these parts has gone, or is to go in a swap."""
        return not names.issubset(swap.names_after(self._folder, swap.pending(self._folder)))

    def _require_complete(self, survey: Survey) -> None:
        absent, extra = survey.compare()
        if extra:
            repeats = [part[:2] for part in extra.values() if part.tag == self.share.tag]
            self._withdraw(survey, lambda part: any(map(part.overlaps, repeats)))
            raise self._failure(
                f"another job has written {listed(list(extra), 3)} there. {_ONE_AT_A_TIME}"
            )
        if absent:
            raise self._failure(
                f"another job or program removed {listed(absent, 3)} meanwhile. {_RESUMABLE}"
            )

    def _attempt(self, mode: Mode, begin: Callable[[int], Advance]) -> bool:
        """Returns False if a swap has begun, and has not left the share as it should be."""
        share, folder = self.share, self._folder
        self._finish_earlier_swaps(mode)
        survey = Survey.take(share, mode, self.part_rows)
        replacing = mode != "resume" and bool(survey.replaced)
        self._untouched &= replacing
        # A job that is requeued into its own design must not wreck an overwrite that is under way.
        is_one_of_many = share.span != (0, len(share.selection))
        self._sweep(other_requests=not (mode == "resume" and is_one_of_many and survey.found))
        folder.require_space(Parquet.size(share.selection, survey.rows))
        if not folder.is_folder():
            folder.filesystem.create_dir(folder.path)
        if survey.rows:
            self._draft.require_renaming()
        advance = begin(survey.rows)
        try:
            if replacing:
                return self._replace(survey, advance)
            self._add(survey, advance)
            return True
        finally:
            with contextlib.suppress(OSError):
                self._sweep(other_requests=False)

    def run(self, mode: Mode, begin: Callable[[int], Advance]) -> None:
        """Write what is missing. `begin` takes the rows to write, and gives what reports progress.

        Any failure says what state the folder is in. Once the old design has gone there is no way
        back, so an overwrite that is disturbed then mends the folder, once.
        """
        if self._folder.exists() and not self._folder.is_folder():
            raise RequestError(f"{self._folder} is not a folder. Choose another name")
        self._untouched = mode == "overwrite"
        try:
            with writing(self._folder, self._state):
                if self._attempt(mode, begin) or self._attempt("mend", lambda _: lambda _: None):
                    return
        except (KeyboardInterrupt, SystemExit) as error:
            error.add_note(self._state())
            raise
        raise self._failure(f"another job keeps changing its parts. {_ONE_AT_A_TIME}")
