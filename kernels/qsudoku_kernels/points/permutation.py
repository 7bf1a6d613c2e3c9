"""Random permutations of up to 2**48 items: a table when small, a Feistel network when large.

Hashed permutations are far from uniform on small domains, so these take a Fisher–Yates table.
"""

from qsudoku_kernels.points.stream import derive, shuffle
from qsudoku_kernels.toolkit.instructions import HALF, LOW, out_of_line, scale, view, wrap
from qsudoku_kernels.toolkit.jit import Array, helper, inline, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, count_from, store

TABLE_LIMIT = 4096
_FIRST = u64(0x9E37_79B1)
_SECOND = u64(0x85EB_CA6B)

Keys = tuple[int, int, int, int, int, int]


@inline
def _round(half: int, key: int) -> int:
    z = ((half ^ key) & LOW) * _FIRST
    return (((z ^ (z >> HALF) ^ (key >> HALF)) & LOW) * _SECOND) >> u64(16)


@inline
def _feistel(index: int, bits: int, height: int, keys: Keys) -> int:
    """Six rounds on the grid [height] × [2**bits], which is less than one row too large."""
    mask = (u64(1) << bits) - u64(1)
    high, low = index >> bits, index & mask
    low = low ^ (_round(high, keys[0]) & mask)
    high = wrap(high + scale(_round(low, keys[1]), height), height)
    low = low ^ (_round(high, keys[2]) & mask)
    high = wrap(high + scale(_round(low, keys[3]), height), height)
    low = low ^ (_round(high, keys[4]) & mask)
    high = wrap(high + scale(_round(low, keys[5]), height), height)
    return (high << bits) | low


@helper
def prepare(key: int, size: int, table: Array) -> None:
    """Draw the table that `permute` needs, if it needs one."""
    if size <= TABLE_LIMIT:
        shuffle(key, view(table, 0, size))


@helper
def permute(key: int, size: int, table: Array, first: int, out: Array) -> None:
    """The images of first, first + 1, … under the permutation of [size] that `key` names."""
    out_of_line()
    start, count = u64(first), u64(len(out))
    if size <= TABLE_LIMIT:
        for i in range(count):
            out[i] = table[start + u64(i)]
        return
    bits = u64(0)
    while u64(4) << (bits + bits) <= u64(size):
        bits += u64(1)
    height = ((u64(size) - u64(1)) >> bits) + u64(1)
    keys = (
        derive(key, u64(0)),
        derive(key, u64(1)),
        derive(key, u64(2)),
        derive(key, u64(3)),
        derive(key, u64(4)),
        derive(key, u64(5)),
    )
    for i in range(0, len(out), 2 * WIDTH):  # two at a time, since each round waits for the last
        one = _feistel(count_from(first + i), bits, height, keys)
        other = _feistel(count_from(first + i + WIDTH), bits, height, keys)
        store(out, i, one)
        if i + WIDTH < len(out):
            store(out, i + WIDTH, other)
    for i in range(count):
        while out[i] >= u64(size):  # walk the cycle back into [size]
            out[i] = _feistel(out[i], bits, height, keys)
