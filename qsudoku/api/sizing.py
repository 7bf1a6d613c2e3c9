"""`qs.sizes`: the designs that exist near a budget of runs."""

from dataclasses import dataclass
from typing import Any

from qsudoku.api.designs import Slices, parse_slices
from qsudoku.base.arguments import whole
from qsudoku.base.errors import RequestError
from qsudoku.base.printing import printable
from qsudoku.base.words import aligned
from qsudoku.factors.parsing import Factors, parse_factors
from qsudoku.methods import METHODS, choosing
from qsudoku.methods.guarantees import Guarantee, MixedGuarantee, Scope
from qsudoku.methods.method import Method, Request, levels_of


def _in_short(guarantee: Guarantee) -> str:
    grid = guarantee.grid
    if isinstance(guarantee, MixedGuarantee):
        return f"strength {len(grid)}"
    if len(grid) == 1:
        return "Latin"
    return f"{grid[0]}×{grid[1]}" if len(grid) == 2 else f"{grid[0]}^{len(grid)}"


@dataclass(frozen=True)
class Size:
    """A design that exists. Pass its `method` and `runs` to `qs.design` to get it."""

    method: str
    runs: int
    slices: int
    m: int | None
    n: int | None
    guarantees: tuple[Guarantee, ...]
    #: Whether `qs.design` picks this for `min_runs=near`.
    chosen: bool = False

    def _grids(self, scope: Scope) -> str:
        words = [_in_short(g) for g in self.guarantees if g.scope == scope]
        return ", ".join(dict.fromkeys(words)) or "-"


@printable
class Sizes(list[Size]):
    """A list of sizes, which prints as a table."""

    #: Pointers to methods that are not in the list.
    advice: tuple[str, ...] = ()

    def __repr__(self) -> str:
        rows = [("runs", "", "method", "m", "n", "slices", "whole", "each slice")]
        for size in self:
            orders = [str(order or "-") for order in (size.m, size.n)]
            grids = size._grids("whole"), size._grids("slice")
            mark = "*" if size.chosen else ""
            rows.append(
                (
                    f"{size.runs:,}",
                    mark,
                    size.method,
                    orders[0],
                    orders[1],
                    f"{size.slices:,}",
                    *grids,
                )
            )
        lines = [
            aligned(rows, left=(2, 6, 7)),
            "",
            "a×b: pairs of factors are even on that grid; a^3 and a^4: threes and fours.",
        ]
        if any(isinstance(g, MixedGuarantee) for size in self for g in size.guarantees):
            lines.append("strength t: every t factors are balanced in their own levels.")
        if not any(METHODS[size.method].takes_vector for size in self):
            lines.append(f"For nearly any size up to 2^32, use {choosing.LATTICES}.")
        lines += [f"{line}." for line in self.advice]
        return "\n".join(lines + ["*: the choice for min_runs."] * any(s.chosen for s in self))


def sizes(
    factors: Factors,
    *,
    near: int,
    slices: Slices = None,
    method: str = "auto",
    projection: str | None = None,
    count: int = 1,
) -> Sizes:
    """Each method's `count` nearest sizes on either side of `near`, with what they guarantee.

    >>> import qsudoku as qs
    >>> [(s.method, s.runs) for s in qs.sizes(factors=8, slices=4, near=1000) if s.runs < 1100]
    [('stacked', 676), ('latin', 996), ('latin', 1000), ('stacked', 1024)]
    """
    parsed = parse_factors(factors)
    parts = parse_slices(slices, parsed.names)[0]
    request = Request(len(parsed.varying), parts, projection, levels=levels_of(parsed))
    near, count = choosing.check_runs("near", near), whole("count", count, 1, 100)
    methods = choosing.methods_named(method, projection)
    methods += [METHODS["latin"]] if method == "auto" else []
    found = [size for kind in methods for size in choosing.near(kind, request, near, count)]

    def key(size: Method) -> tuple[Any, ...]:
        return size.name, size.runs, size.orders

    try:
        chosen = choosing.choose(request, method, near)
        found += [] if key(chosen) in map(key, found) else [chosen]
    except RequestError:
        if not found:
            raise
        chosen = None
    table = Sizes(
        Size(
            s.name,
            s.runs,
            s.slices,
            *s.orders,
            s.guarantees,
            bool(chosen and key(s) == key(chosen)),
        )
        for s in sorted(found, key=lambda size: size.runs)
    )
    if method == "auto":
        table.advice = tuple(choosing.offers(request, None))
    return table
