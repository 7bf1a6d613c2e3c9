"""Latin hypercubes on orthogonal arrays with any levels. The arrays load on first use."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import whole
from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted
from qsudoku.methods.guarantees import Guarantee, Scope, balanced
from qsudoku.methods.method import Candidate, Method, Request
from qsudoku.methods.orders import MAX_RUNS
from qsudoku.methods.samplers import Sampler
from qsudoku.squares.sets import are_own, mols

if TYPE_CHECKING:
    from qsudoku.orthogonal.sizes import Wish


def _levels(request: Request) -> tuple[int, ...]:
    """Each factor's levels, or 0 where it takes intervals and `n` is not given."""
    if request.m or (request.n and are_own(request.n)):
        raise RequestError(
            "method 'orthogonal' uses no squares. Leave out m, and give n as a number: the equal "
            "intervals of each continuous factor"
        )
    intervals = request.n.order if request.n else 0
    return tuple(own or intervals for own in request.levels or (0,) * request.factors)


def _wish(request: Request) -> "Wish":
    from qsudoku.orthogonal.sizes import Wish

    return Wish(_levels(request), request.slices or 1)


def _is_balanced(chosen: Method, levels: tuple[int, ...]) -> bool:
    """Whether a design's guarantees balance its discrete factors, alone and in pairs."""
    discrete = {j for j, level in enumerate(levels) if level > 1}
    common = math.lcm(*set(levels) - {0})
    return any(
        len(g.grid) >= min(2, len(discrete))
        and math.gcd(*g.grid) % common == 0
        and discrete <= set(g.factors)
        for g in chosen.guarantees
    )


class Orthogonal(Method):
    """Each slice is its own relabelling of one array of strength 2, with each factor's levels."""

    name = "orthogonal"
    format_version = 3

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        wish = _wish(request)
        self.runs = wish.size(request.runs, None)
        self._asked = request.levels or (0,) * self.factors
        if request.n and all(self._asked):
            raise RequestError(
                "n is the number of intervals of a continuous factor, and here every factor has "
                "levels of its own. Leave it out"
            )
        intervals = request.n.order if request.n else wish.intervals(self._size("slice"))
        self.n = mols(intervals) if intervals else None
        self._levels = _levels(dataclasses.replace(request, n=self.n))

    @classmethod
    def settled(cls, request: Request, min_runs: int | None) -> Method:
        runs = _wish(request).size(request.runs, min_runs)
        return cls(
            dataclasses.replace(request, runs=whole("the number of runs", runs, 1, MAX_RUNS))
        )

    @classmethod
    def candidates(cls, request: Request, runs: int, direction: int) -> Iterator[Candidate]:
        if (found := _wish(request).nearest(runs, direction)) and found <= MAX_RUNS:
            yield Candidate(found, 0, 0)

    @classmethod
    def offer(cls, request: Request, chosen: Method | None) -> str | None:
        is_discrete = max(request.levels, default=0) > 1
        if chosen is not None:
            if is_discrete and not _is_balanced(chosen, request.levels):
                return 'For discrete factors that are exactly balanced, use method="orthogonal"'
            return None
        if not is_discrete and request.runs is None:
            return None
        wish = _wish(dataclasses.replace(request, m=None, n=None))
        if is_discrete and (fewest := wish.nearest(1, 1)):
            return (
                f'method="orthogonal" balances the discrete factors, from {counted(fewest, "run")}'
            )
        size, rest = divmod(request.runs or 0, request.slices or 1)
        if size and not rest and request.factors > 1 and (n := wish.intervals(size)):
            return f'method="orthogonal" has this size, and is even on a {n} × {n} grid in pairs'
        return None

    def _guarantees(self) -> Iterator[Guarantee]:
        from qsudoku.orthogonal.choosing import known_strength

        strength = known_strength(self._size("slice"), self._levels)
        scopes: tuple[Scope, ...] = ("whole", "slice")
        for scope in scopes:
            if scope == "slice":
                yield self._latin(scope)
            for axes in range(2, strength + 1):
                yield from balanced(scope, self._size(scope), self._levels, axes)

    def choices(self) -> list[str]:
        from qsudoku.orthogonal.bounds import demand_of, in_short

        return [f"levels {in_short(demand_of(self._levels))}"]

    def recipe(self) -> dict[str, Any]:
        return {"levels": list(self._asked)}

    @classmethod
    def from_recipe(cls, request: Request, recipe: Mapping[str, Any]) -> Method:
        levels = tuple(whole("a number of levels", own, 0) for own in recipe["levels"])
        if len(levels) != request.factors:
            raise RequestError("the levels do not fit the factors")
        return cls(dataclasses.replace(request, levels=levels))

    def sampler(self, key: np.uint64) -> Sampler:
        from qsudoku.methods.orthogonal_sampler import OrthogonalSampler
        from qsudoku.orthogonal.choosing import best_array

        array = best_array(self._size("slice"), self._levels)
        return OrthogonalSampler(key, self.slices, array, np.array(self._levels))
