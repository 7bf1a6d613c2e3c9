"""Guarantees as data. The same objects are printed, stored in footers and counted by `verify`."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from qsudoku.base.printing import printable
from qsudoku.base.words import counted, listed

if TYPE_CHECKING:
    from random import Random

#: A number stands for each aligned block of that many slices. Only `verify` meets those.
Scope = Literal["whole", "slice"] | int

_NUMBERS = {2: "two", 3: "three", 4: "four"}


@printable
@dataclass(frozen=True)
class Guarantee:
    """In the whole design or in each slice, every cell of a grid holds the same number of points.

    `grid` has the number of equal intervals on each axis. The first axes take the factors in
    `fixed`, and the others take any distinct `factors`, in any order.
    """

    scope: Scope
    grid: tuple[int, ...]
    points: int
    factors: tuple[int, ...]
    fixed: tuple[int, ...] = ()

    @property
    def _free(self) -> tuple[int, ...]:
        return self.grid[len(self.fixed) :]

    @property
    def count(self) -> int:
        """How many combinations of factors this covers."""
        ways = math.comb if len(set(self._free)) == 1 else math.perm
        return ways(len(self.factors), len(self._free))

    def combinations(self) -> Iterator[tuple[int, ...]]:
        """Each combination of factors that this covers, in the order of the axes."""
        ways = itertools.combinations if len(set(self._free)) == 1 else itertools.permutations
        return (self.fixed + chosen for chosen in ways(self.factors, len(self._free)))

    def some_combination(self, rng: "Random") -> tuple[int, ...]:
        """One of them, at random."""
        return (*self.fixed, *rng.sample(self.factors, len(self._free)))

    def intervals(self, factor: int) -> tuple[int, ...]:
        """The numbers of intervals into which this cuts a factor."""
        if factor in self.fixed:
            return (self.grid[self.fixed.index(factor)],)
        return self._free if factor in self.factors else ()

    def describe(self, names: Sequence[str] | None = None) -> str:
        """The guarantee in plain words, without its scope."""

        def name(factor: int) -> str:
            return names[factor] if names else f"factor {factor}"

        axes, points = len(self.grid), counted(self.points, "point")
        everyone = names is not None and len(self.factors) + len(self.fixed) == len(names)
        if len(self.factors) > 3 and self.factors[-1] - self.factors[0] == len(self.factors) - 1:
            among = f"{name(self.factors[0])} to {name(self.factors[-1])}"
        else:
            among = listed([name(factor) for factor in self.factors])
        if axes == 1:
            who = "every factor" if everyone else among if self.count == 1 else f"each of {among}"
            latin = " (a Latin hypercube)" if self.points == 1 and everyone else ""
            return f"{who} has {points} in each of {counted(self.grid[0], 'equal interval')}{latin}"
        if self.fixed:
            others = "any other factor" if everyone else f"any of {among}"
            who = (
                f"{listed([name(f) for f in self.fixed])} and {others if self.count > 1 else among}"
            )
        else:
            some = _NUMBERS.get(axes, str(axes))
            who = f"every {some} factors" if everyone else f"every {some} of {among}"
        grid = " × ".join(f"{size:,}" for size in self.grid)
        either = ", either way round" if len(set(self._free)) > 1 else ""
        return f"{who} have {points} in each cell of the {grid} grid{either}"

    def __str__(self) -> str:
        return f"{in_words(self.scope)}: {self.describe()}"


@dataclass(frozen=True)
class MixedGuarantee(Guarantee):
    """One grid of an array with mixed levels. Each axis takes the factors with that many `levels`.

    `grid` ascends, and `levels` has an entry for each of `factors`.
    """

    levels: tuple[int, ...] = ()

    def _kinds(self) -> list[tuple[list[int], int]]:
        """For each size of axis: its factors, and how many axes have it."""
        own = list(zip(self.factors, self.levels, strict=True))
        sizes = dict.fromkeys(self.grid)
        return [([j for j, level in own if level == s], self.grid.count(s)) for s in sizes]

    @property
    def count(self) -> int:
        return math.prod(math.comb(len(factors), axes) for factors, axes in self._kinds())

    def combinations(self) -> Iterator[tuple[int, ...]]:
        parts = (itertools.combinations(*kind) for kind in self._kinds())
        return (sum(chosen, ()) for chosen in itertools.product(*parts))

    def some_combination(self, rng: "Random") -> tuple[int, ...]:
        return tuple(j for kind in self._kinds() for j in rng.sample(*kind))

    def intervals(self, factor: int) -> tuple[int, ...]:
        return (self.levels[self.factors.index(factor)],) if factor in self.factors else ()

    def describe(self, names: Sequence[str] | None = None) -> str:
        grid = " × ".join(f"{size:,}" for size in self.grid)
        sizes = listed(self.grid if len(set(self.grid)) > 1 else self.grid[:1])
        who = f"every {_NUMBERS[len(self.grid)]} factors of {sizes} levels"
        if self.count == 1:
            who = listed([names[j] if names else f"factor {j}" for j in next(self.combinations())])
        return f"{who} have {counted(self.points, 'point')} in each cell of the {grid} grid"


def balanced(scope: Scope, runs: int, levels: Sequence[int], axes: int) -> Iterator[Guarantee]:
    """That every `axes` factors of more than one level show each combination equally often."""
    sizes = sorted(set(levels) - {1})
    for grid in itertools.combinations_with_replacement(sizes, axes):
        factors = tuple(j for j, level in enumerate(levels) if level in grid)
        own, points = tuple(levels[j] for j in factors), runs // math.prod(grid)
        mixed = MixedGuarantee(scope, grid, points, factors, (), own)
        if mixed.count:
            yield mixed if len(sizes) > 1 else even(scope, runs, grid, factors)


def described(guarantees: Iterable[Guarantee], names: Sequence[str]) -> list[str]:
    """Each in plain words. The grids of an array with mixed levels share a line."""

    def line(g: Guarantee) -> str:
        if not isinstance(g, MixedGuarantee):
            return g.describe(names)
        some = _NUMBERS[len(g.grid)]
        return f"every {some} factors show each combination of their levels equally often"

    return list(dict.fromkeys(map(line, guarantees)))


def in_words(scope: Scope) -> str:
    """'whole', 'each slice' or 'each block of 4 slices'."""
    if isinstance(scope, int):
        return f"each block of {scope:,} slices"
    return "whole" if scope == "whole" else "each slice"


def even(
    scope: Scope, runs: int, grid: tuple[int, ...], factors: Iterable[int], *fixed: int
) -> Guarantee:
    """The guarantee that `runs` points fill a grid evenly."""
    return Guarantee(scope, grid, runs // math.prod(grid), tuple(factors), fixed)


def applicable(guarantees: Iterable[Guarantee], slices: int) -> tuple[Guarantee, ...]:
    """Those that have enough factors, and, if they are about slices, more than one."""
    return tuple(g for g in guarantees if g.count and (g.scope == "whole" or slices > 1))


def no_finer_than(guarantees: Iterable[Guarantee], intervals: int) -> tuple[Guarantee, ...]:
    """The same, where every axis is merged into at most this many intervals, which divide it."""

    def merged(g: Guarantee) -> Guarantee:
        grid = tuple(min(size, intervals) for size in g.grid)
        return replace(g, grid=grid, points=g.points * math.prod(g.grid) // math.prod(grid))

    return tuple(merged(g) if max(g.grid) > intervals else g for g in guarantees)


def in_columns(guarantees: Iterable[Guarantee], columns: Sequence[int]) -> tuple[Guarantee, ...]:
    """The same, where factor j of the unit cube is a design's column columns[j]."""

    def moved(factors: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(columns[j] for j in factors)

    return tuple(replace(g, factors=moved(g.factors), fixed=moved(g.fixed)) for g in guarantees)
