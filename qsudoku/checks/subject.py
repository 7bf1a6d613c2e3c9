"""What the counters need to know of the thing that they check."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from qsudoku.base.arguments import Array
from qsudoku.methods.guarantees import Guarantee, Scope

INSIDE = "every value lies within its range"


class Unreadable(Exception):
    """The data cannot be counted any further. The subject's findings say why."""


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows. For a scope, `view` gives their positions, and the group of each.

    Positions are (factors, rows) in [0, 1]. A group is a replicate or a slice, numbered from 0, or
    -1 for a row that is in none. If all rows are in one, it may be given once.
    """

    row: int
    count: int
    view: Callable[[Scope], tuple[Array, Array]]


class Subject(ABC):
    """Rows that claim some guarantees."""

    title: str
    names: Sequence[str]
    guarantees: Sequence[Guarantee]
    #: The guarantees that have more places than runs, and say only that no cell is too full.
    sparse: Sequence[Guarantee] = ()
    #: The rows that are there.
    span: tuple[int, int]
    #: The fewest rows that are worth reading at a time.
    grain = 1024
    #: What to say if there is no guarantee to count.
    why_no_guarantee = "these rows hold no whole slice, so they have no guarantee to count"

    def __init__(self) -> None:
        #: The checks that reading makes, each with its first failure.
        self.findings: dict[str, str | None] = {}
        self.notes: list[str] = []

    def found(self, claim: str, failure: str | None) -> None:
        """Record a check, keeping its first failure."""
        self.findings[claim] = self.findings.get(claim) or failure

    @abstractmethod
    def groups(self, scope: Scope) -> range:
        """The groups that are wholly there."""

    @abstractmethod
    def group_size(self, scope: Scope) -> int:
        """The rows in each group."""

    @abstractmethod
    def group_name(self, scope: Scope, group: int) -> str:
        """A group in words, or '' if it is everything."""

    def row_name(self, row: int) -> str:
        """A row in words."""
        return f"row {row:,}"

    def cell_name(self, cell: Sequence[int], grid: Sequence[int]) -> str:
        """A cell of a grid in words."""
        return f"cell ({', '.join(map(str, cell))})"

    def rows_of(self, scope: Scope, groups: range) -> tuple[int, int]:
        """Rows that include all of these groups."""
        return self.span

    @abstractmethod
    def read(self, start: int, stop: int, factors: Sequence[int] | None) -> Iterator[Chunk]:
        """These rows, with valid positions for these factors.

        With None: all, and inspect them too.
        """
