"""Periodic Latin hypercubes, as starting points for the least distance in few factors.

The family is that of Husslage, Rennen, van Dam and den Hertog (2011): multiples of p modulo n + 1,
or modulo n with a shift q each time that they would repeat.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.tasks import spans
from qsudoku.designs.seeds import stream_key
from qsudoku_kernels.search.periodic import climb

_POOL_VALUES, _MOST_TRIES = 2**24, 2**16


def suits(runs: int, factors: int) -> bool:
    """Whether a periodic design could win, and is quick to judge."""
    return factors <= (7 if runs <= 1000 else 3)


def _parameters(runs: int, every_shift: bool) -> Iterator[tuple[int, int, int, int]]:
    """(modulus, p, q, the first value) of each sequence that is a permutation."""
    for p in range(1, runs // 2 + 2):
        if math.gcd(p, runs + 1) == 1:
            yield runs + 1, p, 0, p - 1
        common = math.gcd(p, runs)
        shifts = range(1 - p, p) if every_shift else sorted({1 - p, -1, 1})
        for q, first in itertools.product(shifts if common > 1 else [0], (p - 1, p)):
            if math.gcd(q, common) == 1:
                yield runs, p, q, first


def _pool(runs: int, every_shift: bool) -> Array:
    """The sequences, or an even share of them where they are too many."""
    found = list(_parameters(runs, every_shift))
    kept, i = (
        np.array(found[:: -(-len(found) * runs // _POOL_VALUES)], np.int32),
        np.arange(runs, dtype=np.int32),
    )
    pool = np.empty((len(kept), runs), np.uint16)
    for start, stop in spans(0, len(kept), 1 + 2**16 // runs):
        modulus, p, q, first = kept[start:stop].T[:, :, None]
        pool[start:stop] = (first + i * p + i // (modulus // np.gcd(p, modulus)) * q) % modulus
    return pool


def periodic_ranks(
    runs: int, factors: int, key: np.uint64, tries: int, check: Callable[[], None]
) -> Array:
    """The best (factors, runs) that this many tries find."""
    pool = _pool(runs, factors == 2 and runs <= 400)
    each, best, columns = (
        min(_MOST_TRIES, tries, 2 * factors * len(pool)),
        -1,
        np.empty(0, np.int64),
    )
    for restart in range(tries // each):
        check()
        chosen = np.array(
            [int(stream_key(int(key), restart, f)) % len(pool) for f in range(1, factors)]
        )
        distance = climb(pool, stream_key(int(key), restart), each, chosen)  # type: ignore[arg-type]
        if distance > best:
            best, columns = distance, chosen
    return np.vstack([np.arange(runs), pool[columns]])
