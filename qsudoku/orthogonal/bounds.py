"""What no array of strength 2 can do. A demand is each number of levels, with how many columns."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterable

#: (levels, columns), with the most levels first.
Demand = tuple[tuple[int, int], ...]


def demand_of(levels: Iterable[int]) -> Demand:
    """Columns of one level ask for nothing."""
    return tuple(sorted(Counter(level for level in levels if level > 1).items(), reverse=True))


def in_short(demand: Demand) -> str:
    """'2^1 3^7'."""
    return " ".join(f"{level}^{count}" for level, count in reversed(demand)) or "1^1"


@functools.lru_cache(maxsize=2**12)
def unit(demand: Demand, strength: int = 2) -> int:
    """The runs are a multiple of this: of the product of any `strength` columns' levels."""
    levels = [level for level, count in demand for _ in range(min(count, strength))]
    return math.lcm(*map(math.prod, itertools.combinations(levels, min(strength, len(levels)))))


def rao_bound(demand: Demand) -> int:
    """The runs are at least the number of main effects, with the mean."""
    return 1 + sum((level - 1) * count for level, count in demand)


def _bose_bush_bound(runs: int, level: int) -> int:
    """The most columns of one number of levels (Bose and Bush 1952)."""
    most, b = (runs - 1) // (level - 1), (runs // level**2 - 1) % (level - 1)
    if not b:
        return most
    return most - 1 - (math.isqrt(1 + 4 * level * (level - 1 - b)) - 2 * (level - b) + 1) // 2


def impossibility(runs: int, demand: Demand) -> str | None:
    """Why no such array exists, where a proof is at hand."""
    if runs % unit(demand):
        return f"the runs must be a multiple of {unit(demand):,}"
    if runs < rao_bound(demand):
        return f"the main effects alone take {rao_bound(demand):,} runs"
    for level, count in demand:
        if count > 2 and count > (most := _bose_bush_bound(runs, level)):
            return f"at most {most:,} columns of {level:,} levels fit, by Bose and Bush's bound"
        if (runs, level) == (36, 6) and count > 3:
            return "there are no two orthogonal Latin squares of order 6"
    counts = dict(demand)
    has_odd_half = runs % 8 == 4 and runs > 4 and runs // 2 in counts
    if has_odd_half and counts.get(2, 0) > 2:  # those would be a Hadamard matrix's, of that order
        return f"at most 2 columns of 2 levels fit beside one of {runs // 2:,}"
    return None
