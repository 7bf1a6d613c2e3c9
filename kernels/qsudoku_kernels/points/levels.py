"""A factor's level table, and the first two steps from levels to points.

A table holds one uint64 for each symbol: the relabelled level ℓ above a random 32-bit fraction R.
The shift h(ℓ) is floor(R·G / 2**32). The permutation T is kept as fractions T[w]/G too, so that
(T[w] + h(ℓ)) mod G is one addition that wraps by itself, and one multiplication.
"""

from qsudoku_kernels.points.stream import derive_unsigned, shuffle
from qsudoku_kernels.toolkit.instructions import HALF, LOW, out_of_line, scale
from qsudoku_kernels.toolkit.jit import Array, helper, i64, inline, u64

#: Values that pass through the buffer at a time: few enough to stay in the first-level cache.
BLOCK = 1024


@inline
def pack(level: int, key: int, groups: int) -> int:
    """The table entry of a level whose runs spread over `groups` = G cells."""
    fraction = derive_unsigned(key, level) >> HALF
    near_the_top = (((fraction * (groups & LOW)) & LOW) + (groups + groups)) >> HALF
    # There it is 2 less, or the rounding in T's fractions could carry into the next cell.
    return (level << HALF) | (fraction - (near_the_top << u64(1)))


@helper
def draw_turns(key: int, out: Array) -> None:
    """A random permutation T of [G], as the fractions 2**32 · T[w] / G, less than 2 too large."""
    out_of_line()
    shuffle(key, out)
    step = 2.0**32 / len(out)
    for w in range(u64(len(out))):
        out[w] = i64(out[w] * step + 1.5)


@inline
def cell(entry: int, turn: int, groups: int) -> int:
    """ℓ·G + (T[w] + h(ℓ)) mod G."""
    return (entry >> HALF) * (groups & LOW) + scale(entry + turn, groups)
