"""The counter-based generator. Every random number in a design comes from a key and a counter.

Changing anything here changes the values of every seed.
"""

from qsudoku_kernels.toolkit.instructions import HALF, LOW, out_of_line, scale
from qsudoku_kernels.toolkit.jit import Array, helper, inline, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, count_from, store

# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
STEP = u64(0x9E37_79B9_7F4A_7C15)
FIRST = u64(0xBF58_476D_1CE4_E5B9)
SECOND = u64(0x94D0_49BB_1331_11EB)

# The counters that turn a factor's key into one key for each purpose.
RELABEL, TWIST, LEVEL, COARSE, FINE, SHIFT, JITTER, SLICE, BINS = map(u64, range(9))


@inline
def derive_unsigned(key: int, counter: int) -> int:
    """`derive`, for a counter that is unsigned already, or is lanes."""
    z = key + (counter + u64(1)) * STEP
    z = (z ^ (z >> u64(30))) * FIRST
    z = (z ^ (z >> u64(27))) * SECOND
    return z ^ (z >> u64(31))


@inline
def derive(key: int, counter: int) -> int:
    """64 random bits, which also serve as the key of a further stream."""
    return derive_unsigned(key, u64(counter))


@inline
def scramble(key: int, counter: int) -> int:
    """32 random bits, for hot loops: the high half needs only one of `derive`'s two rounds."""
    z = counter * STEP + key
    return ((z ^ (z >> HALF)) * FIRST) >> HALF


@inline
def factor_key(key: int, replicate: int, factor: int) -> int:
    """The root of all that is random in one factor of one replicate."""
    return derive(derive(key, u64(replicate)), u64(factor))


@inline
def below(bits: int, size: int) -> int:
    """floor(size · bits / 2**64) for size < 2**32: uniform to one part in 2**32 or better."""
    return ((bits >> HALF) * (size & LOW) + scale(bits & LOW, size)) >> HALF


@helper
def shuffle(key: int, out: Array) -> None:
    """A uniform random permutation of range(len(out)), by inside-out Fisher–Yates."""
    out_of_line()
    for i in range(0, len(out), WIDTH):  # each place first holds its own draw
        store(out, i, below(derive_unsigned(key, count_from(i)), count_from(i + 1)))
    for i in range(u64(len(out))):
        j = out[i]
        out[i] = out[j]
        out[j] = i
