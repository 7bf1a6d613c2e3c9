"""Refusing what cannot fit in memory, before the system kills the process for it."""

import math
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from qsudoku.base.arguments import Array
from qsudoku.base.errors import TooLargeError
from qsudoku.base.limits import available_memory
from qsudoku.base.words import byte_size

_WORTH_ASKING = 32 * 2**20


def require_memory(size: int, what: str, remedy: str) -> None:
    """Refuse `what` if it needs more bytes than are available."""
    if size > _WORTH_ASKING and size > (available := available_memory()):
        raise TooLargeError(
            f"{what} would take {byte_size(size)}, but {byte_size(available)} of memory is "
            f"available. {remedy}"
        )


def affordable(workers: int, each: int) -> int:
    """As many of the workers as fit in half the free memory, at `each` bytes; and at least one."""
    if workers * each <= _WORTH_ASKING:
        return workers
    return max(1, min(workers, available_memory() // 2 // each))


def allocate(
    shape: tuple[int, ...], dtype: DTypeLike, remedy: str, order: Literal["C", "F"] = "C"
) -> Array:
    """An empty array, or a refusal that gives its size and the remedy."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    what = "an array of " + " × ".join(f"{length:,}" for length in shape)
    require_memory(size, what, remedy)
    try:
        return np.empty(shape, dtype, order)
    except MemoryError:
        raise TooLargeError(
            f"{what} would take {byte_size(size)}, which this process may not have. {remedy}"
        ) from None


def on_cache_lines(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    """An empty array that starts on a cache line, so that no vector in it straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)
