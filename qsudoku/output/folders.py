"""Writing a folder of parts: by threads, by separate jobs or on Dask, and resuming it."""

import contextlib
import functools
import itertools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from qsudoku.base.errors import (
    DamagedFileError,
    ForeignFileError,
    OutputExistsError,
    RequestError,
)
from qsudoku.base.words import listed
from qsudoku.designs.selection import Selection
from qsudoku.output import part_writers, parts, swap
from qsudoku.output.footer import is_intact, read_footer
from qsudoku.output.formats import Parquet
from qsudoku.output.location import Location, target_of, writing
from qsudoku.output.parts import PartName, Span

_RESUMABLE = "Finished parts are safe, and --resume writes the rest"
_UNTOUCHED = "The earlier design is whole and unchanged, and --overwrite starts again"
_SWAPPING = (
    "Every new part is written, but the swap for the old ones has not ended. --resume with the "
    "new request finishes it"
)


def refuse_other_request(location: Location, there: dict[str, Any], here: dict[str, Any]) -> None:
    """Refuse to resume the output of another request."""
    if there != here:
        raise OutputExistsError(
            f"{location} is from another request, which differs in "
            f"{parts.differences(there, here)}. "
            "Repeat that request (qs.load gives it), write elsewhere, or use --overwrite"
        )


@dataclass(frozen=True)
class FolderJob:
    """One job's share of a folder. It touches no file of another job with the same request."""

    selection: Selection
    folder: Location
    span: Span

    @functools.cached_property
    def _tag(self) -> str:
        return parts.tag_of(self.selection)

    def _sticks_out(self, part: PartName) -> bool:
        """Whether a part of this request also holds rows of another job's share."""
        return part.tag == self._tag and (part.start < self.span[0] or self.span[1] < part.stop)

    def _sort_out(
        self, overwrite: bool, resume: bool
    ) -> tuple[list[Span], list[PartName], list[str]]:
        """The rows to keep, the parts to write again as they were, and the files to replace.

        A part that sticks out of the share keeps its bounds, so that the other rows survive and no
        two jobs cut it differently. Unless it is damaged, it holds what would be written anyway.
        """
        names = [name for name in self.folder.names() if parts.is_data(name)]
        foreign = [name for name in names if not PartName.parse(name)]
        kept, again, replaced = [], [], []
        for name in names:
            part = PartName.parse(name)
            if part is None or (not part.overlaps(self.span) and part.tag == self._tag):
                continue
            try:
                footer = read_footer(self.folder / name)
            except ForeignFileError:
                foreign.append(name)
                continue
            except DamagedFileError:
                footer = None
            except RequestError:
                if (self.folder / name).exists():
                    raise
                continue  # another job has just replaced it
            if not overwrite and not resume:
                raise OutputExistsError(
                    f"{self.folder} holds parts already. Finish it with --resume, or replace it "
                    "with --overwrite (in Python, resume=True or overwrite=True)"
                )
            if resume and footer:
                refuse_other_request(self.folder, footer.request, self.selection.request)
            whole = footer and footer.is_whole and footer.span == (part.start, part.stop)
            if whole and (resume or (self._sticks_out(part) and is_intact(self.folder / name))):
                kept.append((part.start, part.stop))
            else:
                replaced.append(name)
                again += [part] if self._sticks_out(part) else []
        if foreign:
            message = (
                f"{self.folder} holds Parquet files that are not its parts ({listed(foreign, 3)})"
            )
            if not overwrite or any(map(PartName.parse, foreign)):
                raise OutputExistsError(f"{message}. Move them, or choose another folder")
            warnings.warn(
                f"{message}. They stay, and readers will take them for data", stacklevel=2
            )
        return kept, again, replaced

    def _sweep(self) -> None:
        """Remove what killed writers of these rows, or of other requests, left behind."""
        names = self.folder.names()  # first, so that no swap can begin unseen
        staged = {name for begun in swap.pending(self.folder) for name in begun.new}
        for name in names:
            part = PartName.parse(target_of(name) or "")
            if part and (part.tag != self._tag or part.overlaps(self.span)) and name not in staged:
                (self.folder / name).delete()

    def _finish_swaps(self, overwrite: bool, resume: bool) -> None:
        swaps = swap.pending(self.folder)
        if swaps and not overwrite:
            if not resume:
                raise OutputExistsError(f"in {self.folder}, {parts.SWAPPING}, or use --overwrite")
            if footer := parts.first_footer(self.folder):
                refuse_other_request(self.folder, footer.request, self.selection.request)
        for begun in swaps:
            begun.finish()

    @contextlib.contextmanager
    def _explaining(self, overwrite: bool) -> Iterator[Callable[[], None]]:
        """Say, with any failure, what state the folder is in. Yields a call for once it changes."""
        changed = [] if overwrite else [True]

        def state() -> str:
            with contextlib.suppress(OSError, RequestError):
                if swap.pending(self.folder):
                    return _SWAPPING
            return _RESUMABLE if changed else _UNTOUCHED

        try:
            with writing(self.folder, state):
                yield lambda: changed.append(True)
        except (KeyboardInterrupt, SystemExit) as error:
            error.add_note(state())
            raise

    def run(
        self,
        *,
        overwrite: bool,
        resume: bool,
        part_rows: int | None,
        workers: int,
        client: Any,
        begin: Callable[[int], Callable[[int], None]],
    ) -> None:
        """Write what is missing.

        `begin` takes the rows to write, and gives what reports progress.
        """
        selection, folder = self.selection, self.folder
        if folder.exists() and not folder.is_folder():
            raise RequestError(f"{folder} is not a folder. Choose another name")
        with self._explaining(overwrite) as changing:
            self._finish_swaps(overwrite, resume)
            kept, again, replaced = self._sort_out(overwrite, resume)
            # New parts stay hidden until all are written, so that a failure spares the old ones.
            staging = overwrite and bool(replaced)
            if not staging:
                changing()
            self._sweep()
            mended = [(part.start, part.stop) for part in again]
            missing = parts.gaps(self.span, kept + mended)
            rows = sum(stop - start for start, stop in missing + mended)
            folder.require_space(Parquet.size(selection, rows))
            if not folder.is_folder():
                folder.filesystem.create_dir(folder.path)
            share = folder / PartName(*self.span, self._tag).text(len(selection))
            if rows:
                share.require_renaming()
            for name in [] if staging else replaced:
                (folder / name).delete()

            size = part_rows or parts.default_part_rows(selection, self.span[1] - self.span[0])
            spans = parts.plan(missing, self.span[0], size)
            todo = itertools.chain(again, (PartName(*span, self._tag) for span in spans))
            job = todo, not staging, begin(rows)
            if client is None:
                each = 2 if workers >= 2 * -(-rows // size) else 1
                names = part_writers.on_threads(selection, folder, *job, workers, each)
            else:
                names = part_writers.on_cluster(selection, share.hidden(), *job, client)
            try:
                with contextlib.closing(names):
                    written = list(names)
                if staging:
                    for name in written:
                        earlier = folder / str(target_of(name))
                        (folder / name).take_permissions(
                            earlier if earlier.exists() else folder / replaced[0]
                        )
                    begun = swap.Swap.begin(share, replaced, written)
                    changing()
                    begun.finish()
            finally:
                with contextlib.suppress(OSError):
                    self._sweep()
