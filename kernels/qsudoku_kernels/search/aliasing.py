"""Choosing the columns of an orthogonal array that alias least.

For two runs, a column of s levels has z = s − 1 if they agree in it, and else −1. Summed over all
pairs of N runs, the elementary symmetric polynomial e_t of the columns' z is N²·A_t, where A_t is
Xu and Wu's (2001) measure of the aliasing among t columns. All sums are of whole numbers.
"""

from typing import NamedTuple

from qsudoku_kernels.toolkit.jit import Array, helper, i64, kernel, u64


class Pairs(NamedTuple):
    """For each of the `anchors` with each run: the columns that tell them apart, and e₁ to e₄."""

    anchors: Array
    apart: Array
    sums: Array


@helper
def _account(column: Array, level: int, sign: int, pairs: Pairs) -> None:
    """Add a column to the sums, or with a sign of −1 take it out."""
    for a in range(len(pairs.anchors)):
        own, apart, e = column[pairs.anchors[a]], pairs.apart[a], pairs.sums[a]
        for i in range(u64(len(column))):
            z = level - 1 if column[i] == own else -1
            apart[i] += sign * (column[i] != own)
            e1, e2, e3 = e[0, i], e[1, i], e[2, i]
            if sign < 0:  # the sums without this column
                e1 -= z
                e2 -= z * e1
                e3 -= z * e2
            e[0, i] += sign * z
            e[1, i] += sign * z * e1
            e[2, i] += sign * z * e2
            e[3, i] += sign * z * e3


@helper
def _harm(column: Array, pairs: Pairs) -> tuple[int, int, int]:
    """The equal runs that a column leaves; and, but for constants, what it adds to A₃ and A₄."""
    equal = third = fourth = i64(0)
    for a in range(len(pairs.anchors)):
        own, apart, e = column[pairs.anchors[a]], pairs.apart[a], pairs.sums[a]
        for i in range(u64(len(column))):
            agrees = -i64(column[i] == own)  # a mask, so that the loop vectorises
            equal += agrees & i64(apart[i] == 0)
            third += agrees & e[1, i]
            fourth += agrees & e[2, i]
    return equal, third, fourth


@kernel
def choose(
    pool: Array, levels: Array, chosen: Array, used: Array, plan: Array, pairs: Pairs
) -> None:
    """Put the least harmful column of the pool in each place of `chosen`, in turn.

    `plan` has how many places keep their column in the first pass, and the most passes. A column
    only gives way to a better one of the same levels. `used` and the sums start as zeros.
    """
    for turn in range(plan[1]):
        moved = turn == 0
        for place in range(len(chosen)):
            best = old = chosen[place]
            if turn:
                _account(pool[old], levels[old], i64(-1), pairs)
                used[old] = False
            if turn or place >= plan[0]:
                best = -1 if used[old] else old
                least = _harm(pool[old], pairs)
                for c in range(len(pool)):
                    if levels[c] == levels[old] and not used[c]:
                        harm = _harm(pool[c], pairs)
                        if best < 0 or harm < least:
                            best, least = c, harm
            _account(pool[best], levels[best], i64(1), pairs)
            chosen[place], used[best], moved = best, True, moved or best != old
        if not moved:
            return
