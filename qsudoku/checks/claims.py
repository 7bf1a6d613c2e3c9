"""What to check in rows that state no guarantees of their own."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from qsudoku.base.arguments import must_be, whole
from qsudoku.base.errors import RequestError
from qsudoku.checks.without_recipe import Foreign
from qsudoku.methods.guarantees import Guarantee, Scope, applicable, even

_SOMETHING = "every column has something to count"


def parse_grid(name: str, grid: Any) -> tuple[int, ...]:
    """A grid from (4, 3), from the text '4x3', or from 4, which means 4 × 4."""
    try:
        sizes = (
            [int(s) for s in grid.lower().replace("×", "x").split("x")]
            if isinstance(grid, str)
            else grid
        )
        sizes = [sizes] if isinstance(sizes, int) else list(sizes)
        return tuple(
            whole(name, size) for size in (sizes * 2 if len(sizes) == 1 else [sizes[0], *sizes[1:]])
        )
    except (TypeError, ValueError, IndexError):
        raise must_be(
            name, "the intervals on each axis, such as (12, 12) or '12x12'", grid
        ) from None


def of_strength(levels: Sequence[int], runs: int, strength: int) -> Iterator[Guarantee]:
    """That every `strength` columns hold each combination of their levels equally often."""
    if len(set(levels)) == 1:
        yield even("whole", runs, (levels[0],) * strength, range(len(levels)))
        return
    for chosen in itertools.combinations(range(len(levels)), strength):
        yield even("whole", runs, tuple(levels[j] for j in chosen), chosen[-1:], *chosen[:-1])


def claims(subject: Foreign, grid: Any, slice_grid: Any) -> tuple[Guarantee, ...]:
    """Points and ranks must be Latin, as a whole and in each slice. Levels must have strength 2."""
    runs, factors = subject.runs, range(len(subject.names))
    sizes: dict[Scope, int] = {"whole": runs, "slice": runs // subject.slices}
    subject.interpret()
    why = "all values are " + ("of discrete factors" if subject.has_units else "whole numbers")
    if runs == 1:
        subject.found(_SOMETHING, "there is only one run, so no check could fail")
    for name, known in zip(subject.names, subject.levels or (), strict=False):
        if len(known) == 1 and subject.ranks is None:
            subject.found(_SOMETHING, f"{name} has a single level, so the array is not orthogonal")
    if subject.ranks is not None:
        subject.notes.append(f"{why}, and were counted as {subject.ranks.name(0, runs)}")
    if subject.levels is not None and subject.ranks is None:
        levels = [len(known) for known in subject.levels]
        found = list(of_strength(levels, runs, min(2, len(levels))))
        subject.notes.append(
            f"{why}, so they were counted as the levels of an array"
            + (", and slices were not: that needs their projection" if subject.slices > 1 else "")
        )
    else:
        found = [even(scope, size, (size,), factors) for scope, size in sizes.items()]
        if grid is None and slice_grid is None and len(factors) > 1:
            subject.notes.append(
                "pairs of factors were not counted; give grid or slice_grid for that"
            )
    for scope, name, given in zip(sizes, ("grid", "slice_grid"), (grid, slice_grid), strict=True):
        if given is not None:
            axes = parse_grid(name, given)
            if sizes[scope] % math.prod(axes) or len(axes) > len(factors):
                raise RequestError(
                    f"{name} has {math.prod(axes):,} cells on {len(axes)} axes, which "
                    f"{sizes[scope]:,} runs of {len(factors)} factors cannot fill evenly. "
                    "Give a grid whose cells divide the runs"
                )
            found.append(
                even(scope if subject.slices > 1 else "whole", sizes[scope], axes, factors)
            )
    return applicable(found, subject.slices)
