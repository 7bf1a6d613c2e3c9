"""What every method states: its sizes, its guarantees and how it fills rows."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted, listed
from qsudoku.factors.discrete import Bins
from qsudoku.factors.factor_set import FactorSet
from qsudoku.methods.guarantees import Guarantee, Scope, applicable, even
from qsudoku.methods.precision import Precision, within_strata
from qsudoku.methods.samplers import Sampler
from qsudoku.squares.fields import factorise
from qsudoku.squares.product import check_product
from qsudoku.squares.sets import Mols, require_count

# Intervals of numbers mean something, and those of text do not.
MOST_OWN_LEVELS, MOST_OWN_LABELS = 32, 256


@dataclass(frozen=True)
class Request:
    """What the user has fixed. A method fills in what is None, or refuses."""

    factors: int
    slices: int | None = None
    projection: str | None = None
    m: Mols | None = None
    n: Mols | None = None
    runs: int | None = None
    vector: Any = None
    #: Each factor's number of equally likely values, or 0; see `levels_of`.
    levels: tuple[int, ...] = ()


def levels_of(factors: FactorSet) -> tuple[int, ...]:
    """The levels that each factor of the unit cube has of its own.

    It has none if it is continuous, follows another factor, or has unequal weights or very many
    values.
    """
    own = {}
    for j in set(factors.mapped) - set(factors.joint):
        scale = factors.scales[j]
        is_text = isinstance(scale, Bins) and any(isinstance(x, str) for x in scale.labels()[:1])
        if 0 < (count := scale.even_values()) <= (MOST_OWN_LABELS if is_text else MOST_OWN_LEVELS):
            own[j] = count
    return tuple(own.get(j, 0) for j in factors.varying) if own else ()


class Candidate(NamedTuple):
    """A size that a method can build. An order that it does not use is 0."""

    runs: int
    m: int
    n: int


class Method(ABC):
    """One method at one size. Making it checks the request and costs nothing."""

    name: str
    #: Whether method="auto" may choose it.
    automatic: ClassVar[bool] = False
    #: Whether it takes `projection`.
    projects: ClassVar[bool] = False
    #: Whether it takes `vector`.
    takes_vector: ClassVar[bool] = False
    #: The first file format that can hold it.
    format_version = 1
    #: Whether each point is uniform over seeds, so that there are replicates.
    is_random: ClassVar[bool] = True
    #: Whether its values ignore the runs and the slices, so that a design starts every larger one.
    is_sequence: ClassVar[bool] = False
    #: Whether its points have the factors' correlations already, so that no copula is applied.
    carries_correlations: ClassVar[bool] = False

    runs: int
    slices: int
    #: Each run's combination of qualitative inputs, where they are not equal slices.
    slice_of: Array | None = None
    m: Mols | None = None
    n: Mols | None = None
    projection: str | None = None
    #: Each aligned block of this many slices is a Latin hypercube too.
    nested: tuple[int, ...] = ()

    def __init__(self, request: Request) -> None:
        self.factors = request.factors
        self.slices = request.slices or 1

    @classmethod
    @abstractmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterable[Candidate]:
        """Sizes from `runs` up (direction 1) or down (-1). The nearest must be among them."""

    @abstractmethod
    def _guarantees(self) -> Iterable[Guarantee]:
        """All but that the whole is a Latin hypercube."""

    @abstractmethod
    def sampler(self, key: np.uint64) -> Sampler:
        """What computes the values."""

    @classmethod
    def settled(cls, request: Request, min_runs: int | None) -> "Method | None":
        """The design for a request, where the method finds its size by a rule of its own."""
        return None

    @classmethod
    def offer(cls, request: Request, chosen: "Method | None") -> str | None:
        """What this would do better than the design chosen, or than a refusal by `auto`."""
        return None

    @classmethod
    def obstacle(cls, request: Request, runs: int) -> str | None:
        """Why there is no design of this size, and what to do, where the method can say more."""
        return None

    def precision(self, dtype: np.dtype[Any], jitter: bool) -> Precision:
        """How finely its points are placed. Refuses a type that would break a guarantee."""
        return within_strata(self.runs, self.strata, dtype, jitter)

    def guarantees_of(self, start: int, stop: int) -> tuple[Guarantee, ...]:
        """What these runs fill as a whole, where that is more than follows from their slices."""
        return ()

    def cautions(self) -> Iterable[str]:
        """Warnings for the user who has just asked for this."""
        return ()

    def flaws(self, names: Sequence[str]) -> Iterable[str]:
        """Warnings about named factors, which may have to wait for a search."""
        return ()

    @property
    def shows_flaws_at_once(self) -> bool:
        """Whether to ask for `flaws` with the request, and not at the first use."""
        return True

    def choices(self) -> list[str]:
        """What the summary should add to the method's name and orders."""
        return []

    def remarks(self) -> list[str]:
        """Further lines for the summary."""
        return []

    def recipe(self) -> dict[str, Any]:
        """What a request's JSON needs besides the size, the squares and the projection."""
        return {}

    def annotations(self) -> dict[str, Any]:
        """What travels with the request, but is no part of its identity."""
        return {}

    @classmethod
    def from_recipe(cls, request: Request, recipe: Mapping[str, Any]) -> "Method":
        """The inverse of `recipe` and `annotations`."""
        return cls(request)

    def recall(self, earlier: "Method") -> None:  # noqa: B027
        """Take over the result of any search that a stored method has done already."""

    @property
    def vector(self) -> tuple[int, ...] | None:
        """The generating vector, where the method has one."""
        return None

    @property
    def strata(self) -> int:
        """The equal intervals of each factor, of which a run takes one."""
        return self.runs

    @property
    def further(self) -> tuple[Guarantee, ...]:
        """Grids with more places than runs, in which no cell is too full. `verify` counts them."""
        return ()

    @property
    def orders(self) -> tuple[int | None, int | None]:
        """m and n, where the method has them."""
        return self.m.order if self.m else None, self.n.order if self.n else None

    @property
    def guarantees(self) -> tuple[Guarantee, ...]:
        """What holds exactly, for every seed."""
        return applicable([self._latin("whole"), *self._guarantees()], self.slices)

    def _size(self, scope: Scope) -> int:
        return self.runs if scope == "whole" else self.runs // self.slices

    def _grid(self, scope: Scope, *grid: int, among: Iterable[int] | None = None) -> Guarantee:
        return even(scope, self._size(scope), grid, range(self.factors) if among is None else among)

    def _latin(self, scope: Scope) -> Guarantee:
        return self._grid(scope, self._size(scope))

    def _take_runs(self, request: Request) -> None:
        """Take the runs from the request, for a method that has any multiple of the slices."""
        if request.runs is None or request.m or request.n:
            raise RequestError(
                f"method {self.name!r} uses no squares. Give runs or min_runs, not m or n"
            )
        self.runs = request.runs
        self._require_divisor("runs", self.runs)

    def _both_orders(self, request: Request) -> tuple[Mols, Mols]:
        """Take m and n from the request, for a design of (m·n)² runs."""
        if request.m is None or request.n is None:
            raise RequestError(f"method {self.name!r} needs both m and n; or give runs or min_runs")
        check_product(request.m.order, request.n.order)
        self.m, self.n = request.m, request.n
        self.runs = (request.m.order * request.n.order) ** 2
        return request.m, request.n

    def _require_squares(self, spare: int, *sets: Mols) -> None:
        """Refuse more factors than the squares, and `spare` more, can give."""
        most = min(map(len, sets)) + spare
        purpose = (
            f"method {self.name!r} allows at most {counted(most, 'factor')} at this size, "
            f"not {self.factors:,}: that"
        )
        require_count(self.factors - spare, purpose, *sets)

    def _require_divisor(self, what: str, value: int) -> None:
        if value % self.slices:
            divisors = [1]
            for prime, exponent in factorise(value):
                divisors = [d * prime**k for d in divisors for k in range(exponent + 1)]
            near = sorted(sorted(divisors, key=lambda d: abs(d - self.slices))[:6])
            raise RequestError(
                f"with method {self.name!r}, slices must divide {what} = {value:,}, and "
                f"{self.slices:,} does not. Nearby, {listed(near)} do; or give min_runs in place "
                "of the orders"
            )
