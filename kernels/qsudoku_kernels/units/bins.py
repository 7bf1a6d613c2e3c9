"""From strata to bins, in place."""

from typing import Any, NamedTuple

import numpy as np

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.stream import derive, factor_key
from qsudoku_kernels.toolkit.jit import Array, i64, inline, kernel, u64


class Place(NamedTuple):
    """Where a column of values lies: its first run, in a design of `runs` strata."""

    key: Any
    replicate: int
    start: int
    factor: int
    runs: int


@inline
def _bin(rank: int, bins: int, offset: int, runs: int) -> int:
    """floor((rank·bins + offset) / runs). The product may wrap; the small remainder is exact."""
    guess = i64((rank * float(bins) + offset) / runs)
    rest = i64(u64(rank) * u64(bins) + u64(offset) - u64(guess) * u64(runs))
    return guess if 0 <= rest < runs else guess + rest // runs


@kernel
def to_bins(values: Array, place: Place, bins: int, first: int) -> None:
    """first + the bin of each value, for runs from `start` on into the following replicates.

    A stratum that straddles two bins must not follow its own jitter, or counts could differ by two.
    One random offset for the whole factor decides them all, which keeps the bins equally likely.
    Where bins outnumber runs, the jitter adds whole bins to it, short of the next stratum's.
    """
    (key, replicate, start, factor, runs), done = place, 0
    while done < len(values):
        own = values[done : done + runs - start]
        random = derive(factor_key(key, replicate, factor), stream.BINS)
        offset, choices = i64(random % u64(bins)), bins // runs
        if offset < choices * runs:
            offset %= runs
        else:
            choices = 1
        for i in range(u64(len(own))):
            scaled = np.float64(own[i]) * runs
            rank = i64(scaled)
            chosen = min(i64((scaled - rank) * choices), choices - 1)
            own[i] = first + _bin(rank, bins, offset, runs) + chosen
        done, replicate, start = done + len(own), replicate + 1, 0


@kernel
def to_weighted_bins(values: Array, place: Place, edges: Array) -> None:
    """The bin of each value, where bin k ends at edges[k], the last at 1.

    This is systematic sampling: the strata share one random offset. So each count is its
    expectation rounded up or down, and each run falls in a bin with just that bin's probability.
    """
    (key, replicate, start, factor, runs), done = place, 0
    while done < len(values):
        own = values[done : done + runs - start]
        random = derive(factor_key(key, replicate, factor), stream.BINS)
        offset = (i64(random >> u64(32)) + 0.5) / 2.0**32
        for i in range(u64(len(own))):
            position = (i64(np.float64(own[i]) * runs) + offset) / runs
            low, width = 0, len(edges)
            while width > 1:  # with no branch to mispredict
                half = width >> 1
                low, width = low + half * (edges[u64(low + half - 1)] <= position), width - half
            own[i] = low
        done, replicate, start = done + len(own), replicate + 1, 0


@kernel
def to_systematic(values: Array, place: Place, out: Array) -> None:
    """Move every value to the same random spot in its stratum, for bins too many to list."""
    (key, replicate, start, factor, runs), done = place, 0
    while done < len(values):
        count = min(runs - start, len(values) - done)
        random = derive(factor_key(key, replicate, factor), stream.BINS)
        offset = (i64(random >> u64(12)) + 0.5) / 2.0**52
        for i in range(u64(done), u64(done + count)):
            out[i] = (i64(np.float64(values[i]) * runs) + offset) / runs
        done, replicate, start = done + count, replicate + 1, 0
