"""Storing long columns at the speed of memory."""

from qsudoku_kernels.toolkit.jit import Array, i64, inline, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, store, store_past_cache

#: More values than this would only push each other out of the cache, so they go straight to memory.
CACHED_VALUES = 3 * 2**20


@inline
def lead_in(out: Array) -> int:
    """The length of a first step, after which no store straddles cache lines."""
    return WIDTH - i64(out.ctypes.data // u64(out.itemsize)) % WIDTH


@inline
def put(out: Array, start: int, points: float, far: bool) -> None:
    """Store a vector. With `far` it must be aligned, and a `fence` must follow the last."""
    if far and start + WIDTH <= len(out):
        store_past_cache(out, start, points)
    else:
        store(out, start, points)
