"""The decorators that compile and cache every kernel."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from qsudoku_kernels.toolkit.cache import KernelCache

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Casts. Unsigned indices skip the negative-index check, which would stop vectorisation.
u64 = cast("Callable[[Any], int]", np.uint64)
i64 = cast("Callable[[Any], int]", np.int64)

# All are set on every function, since a callee inherits unset options from its first caller.
# Kernels never allocate, so `_nrt=False` can drop the reference counting on array views.
_OPTIONS = {
    "nogil": True,
    "fastmath": False,
    "error_model": "numpy",
    "forceinline": False,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile an entry point on first use, and cache it on disk where that is possible."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # nowhere to write, or no source to read
        dispatcher._cache = KernelCache(function)
    return cast("Function", dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Calling it from Python would crash."""
    return cast("Function", numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a helper that is always inlined, so that the loop around it can vectorise."""
    compiled = numba.njit(no_cpython_wrapper=True, **_OPTIONS | {"forceinline": True})(function)
    return cast("Function", compiled)
