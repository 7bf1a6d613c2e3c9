"""The decorators that compile and cache every kernel."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from qsudoku_kernels.toolkit.cache import KernelCache
from qsudoku_kernels.toolkit.compiler import Pipeline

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


def _dispatcher(function: Callable[..., Any], **own: bool) -> Any:
    """As `numba.njit`, which would return the plain function under NUMBA_DISABLE_JIT."""
    options = _OPTIONS | own | {"nopython": True}
    return CPUDispatcher(function, targetoptions=options, pipeline_class=Pipeline)


def kernel(function: Function) -> Function:
    """Compile an entry point on first use, and cache it on disk where that is possible."""
    dispatcher = _dispatcher(function)
    with contextlib.suppress(OSError):  # no source to read
        dispatcher._cache = KernelCache(function)
    return cast("Function", dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Calling it from Python would crash."""
    return cast("Function", _dispatcher(function, no_cpython_wrapper=True))


def inline(function: Function) -> Function:
    """Compile a helper that is always inlined, so that the loop around it can vectorise."""
    return cast("Function", _dispatcher(function, no_cpython_wrapper=True, forceinline=True))
