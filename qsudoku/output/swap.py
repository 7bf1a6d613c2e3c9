"""Replacing a folder's parts, so that a fault at any step leaves the old design or the new one.

New parts are first written under hidden names. Once each is seen to be whole, a journal lists the
files to remove and those to publish. Until it exists, nothing visible has changed. After that, any
process can finish the swap: each step is harmless when done twice. Files can vanish at any time, so
whoever finishes a swap first looks at the new parts again.
"""

import json
import re
import secrets
from dataclasses import dataclass

from qsudoku.base.errors import DamagedFileError, RequestError
from qsudoku.output.atomic import synced_stream
from qsudoku.output.footer import is_intact, read_footer
from qsudoku.output.location import Location, target_of

_JOURNAL = re.compile(r"\.swap-[0-9a-f]{8}\.qsudoku")


def _is_whole(part: Location, checksums: bool = False) -> bool:
    try:
        return read_footer(part).is_whole and (not checksums or is_intact(part))
    except RequestError:  # it is missing, or cut short
        return False


def lost(folder: Location, old: list[str], new: list[str]) -> list[str]:
    """The new parts that are not whole, under their hidden names or their final ones.

    A final name that an old part had proves nothing, unless that file's checksums hold.
    """
    reused = set(old)

    def is_published(name: str) -> bool:
        final = str(target_of(name))
        return not (folder / name).exists() and _is_whole(folder / final, final in reused)

    return [name for name in new if not _is_whole(folder / name) and not is_published(name)]


@dataclass(frozen=True)
class Swap:
    """The visible files that go, and the hidden ones that take their place."""

    journal: Location
    old: list[str]
    new: list[str]

    @classmethod
    def begin(cls, share: Location, old: list[str], new: list[str]) -> "Swap":
        """Write the journal. Its draft is named after the job's share, so that sweeps know it."""
        folder = share.parent
        journal = folder / f".swap-{secrets.token_hex(4)}.qsudoku"
        folder.sync_names()
        with share.temporary() as hidden:
            with synced_stream(hidden) as sink:
                sink.write(json.dumps({"old": old, "new": new}).encode())
            hidden.rename(journal)
        return cls(journal, old, new)

    def is_void(self, names: set[str]) -> bool:
        """Whether a new part has gone before any old one did, so that the old design stands."""
        gone = any(name not in names and target_of(name) not in names for name in self.new)
        return gone and names.issuperset(self.old)

    def finish(self) -> bool:
        """Swap, once `lost` has found nothing. Returns whether every new part is seen whole.

        The old parts all go first, so that no reader ever sees rows of both designs.
        """
        folder, vanished = self.journal.parent, []
        for name in set(self.old) - set(map(target_of, self.new)):
            (folder / name).delete()
        folder.sync_names()
        for name in self.new:
            hidden = folder / name
            try:
                hidden.rename(folder / str(target_of(name)))
            except OSError:
                if hidden.exists():
                    raise
                vanished.append(name)  # another job may have published it
        self.journal.delete()
        folder.sync_names()
        published = (folder / str(target_of(name)) for name in self.new)
        return all(map(_is_whole, published)) and not lost(folder, self.old, vanished)


def recorded(folder: Location) -> list[Swap]:
    """The swap of each journal in a folder."""
    swaps = []
    for name in filter(_JOURNAL.fullmatch, folder.names()):
        journal = folder / name
        try:
            with journal.filesystem.open_input_stream(journal.path, compression=None) as stream:
                listed = json.loads(stream.read())
            old, new = listed["old"], listed["new"]
            parts = [*old, *map(target_of, new)]
            if not all(re.fullmatch(r"part-[-\w]+\.parquet", str(part)) for part in parts):
                raise ValueError
        except FileNotFoundError:  # another job has just finished it
            continue
        except (ValueError, LookupError, TypeError):
            raise DamagedFileError(
                f"{journal}, the record of an unfinished overwrite, is damaged. Remove it, and "
                "write the folder again with --overwrite"
            ) from None
        swaps.append(Swap(journal, old, new))
    return swaps


def pending(folder: Location) -> list[Swap]:
    """The swaps in a folder that have begun and not ended, and are not void."""
    swaps = recorded(folder)
    names = set(folder.names() if swaps else ())
    return [swap for swap in swaps if not swap.is_void(names)]


def names_after(folder: Location, swaps: list[Swap]) -> dict[str, str]:
    """The name that each file will have once the swaps end, and the name that it has now."""
    names = {name: name for name in folder.names()}
    for swap in swaps:
        for name in set(swap.old) - set(map(target_of, swap.new)):
            names.pop(name, None)
        names |= {str(target_of(name)): name for name in swap.new if name in names}
    return dict(sorted(names.items()))
