"""Arithmetic in the shape that the processor runs fastest. Nothing here changes a result."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from qsudoku_kernels.toolkit.jit import Array, i64, inline, u64

LOW = u64(0xFFFF_FFFF)
HALF = u64(32)


def _wide_vectors(_typing: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> None:
        # llvmlite's own `add` refuses attributes that it does not list.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')

    return types.none(), emit


def _out_of_line(_typing: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> None:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("optsize")

    return types.none(), emit


def _prefetcher(to_write: int, nearness: int) -> Any:
    def typer(_typing: Any, array: Any, _index: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
            data = context.make_array(array)(context, builder, arguments[0]).data
            address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
            hints = [cgutils.int32_t(hint) for hint in (to_write, nearness, 1)]  # 1: as data
            kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
            builder.call(function, [address, *hints])

        return types.none(array, types.uint64), emit

    return intrinsic(typer)


def _fence(_typing: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> None:
        builder.fence("seq_cst")

    return types.none(), emit


def _view(_typing: Any, array: Any, _start: Any, _length: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        whole, start, length = arguments
        part = context.make_array(array)(context, builder, whole)
        start = builder.select(builder.icmp_unsigned("<", start, part.nitems), start, part.nitems)
        rest = builder.sub(part.nitems, start)
        part.nitems = builder.select(builder.icmp_unsigned("<", length, rest), length, rest)
        part.shape = builder.insert_value(part.shape, part.nitems, 0)
        part.data = builder.gep(part.data, [start])
        return part._getvalue()

    return (array(array, types.int64, types.int64), emit) if array.layout == "C" else None


#: Lets LLVM vectorise the calling function's loops to 512 bits; it stops at 256 by default.
wide_vectors = cast("Callable[[], None]", intrinsic(_wide_vectors))

#: Keeps the calling function apart and small: not inlined, unrolled or vectorised, except by its
#: own `Lanes`. Each caller optimises its callees again, so this saves seconds of compiling.
out_of_line = cast("Callable[[], None]", intrinsic(_out_of_line))

#: Make every store so far visible to other threads.
fence = cast("Callable[[], None]", intrinsic(_fence))

#: Start to fetch array[index] into the second-level cache. Any index is harmless.
prefetch = cast("Callable[[Array, int], None]", _prefetcher(0, 2))

#: The same into the first-level cache, to be written.
prefetch_to_write = cast("Callable[[Array, int], None]", _prefetcher(1, 3))

#: array[start : start + length] of a contiguous vector, for arguments that are not negative. It
#: takes five instructions, where a slice takes dozens, each of which must also be compiled.
view = cast("Callable[[Array, int, int], Array]", intrinsic(_view))


@inline
def split(value: int, size: int) -> tuple[int, int]:
    """divmod for 0 <= value <= 2**48, where a float division is exact and several times faster."""
    quotient = i64((value + 0.5) / size)
    return quotient, value - quotient * size


@inline
def wrap(value: int, size: int) -> int:
    """value mod size for unsigned value < 2·size, with no branch."""
    return min(value, value - size)


@inline
def scale(fraction: int, size: int) -> int:
    """floor(size · fraction / 2**32), from the low 32 bits of each: one vector multiply."""
    return ((fraction & LOW) * (size & LOW)) >> HALF


@inline
def times_modulo(a: int, b: int, size: int) -> int:
    """a·b mod size, for a·b / size < 2**40. The product may wrap; the small remainder is exact."""
    rest = i64(u64(a) * u64(b) - u64(i64(float(a) * float(b) * (1.0 / size))) * u64(size))
    return rest + size if rest < 0 else rest - size if rest >= size else rest
