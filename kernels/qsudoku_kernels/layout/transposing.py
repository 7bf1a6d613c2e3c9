"""From column-major tiles to row-major rows."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qsudoku_kernels.toolkit.instructions import prefetch_to_write
from qsudoku_kernels.toolkit.jit import Array, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH

# How far ahead of its stores the loop fetches its output, in values.
_AHEAD = 512


def transposed(builder: Any, lines: list[Any]) -> list[Any]:
    """Emit the transpose of eight vectors."""
    for bit in (1, 2, 4):  # exchange this bit of the line's number with that of the lane's
        lines = [
            builder.shuffle_vector(
                lines[k & ~bit],
                lines[k | bit],
                ir.VectorType(ir.IntType(32), WIDTH)(
                    [WIDTH * bool(i & bit) + (i & ~bit | k & bit) for i in range(WIDTH)]
                ),
            )
            for k in range(WIDTH)
        ]
    return lines


def _transpose_block(_typing: Any, source: Any, _from: Any, target: Any, _to: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(context.get_data_type(source.dtype), WIDTH)

        def pointers(kind: Any, array: Any, place: Any) -> list[Any]:
            data = context.make_array(kind)(context, builder, array).data
            first, step = (builder.extract_value(place, k) for k in (0, 1))
            offsets = (builder.add(first, builder.mul(step, step.type(k))) for k in range(WIDTH))
            return [builder.bitcast(builder.gep(data, [at]), vector.as_pointer()) for at in offsets]

        lines = [builder.load(at, align=1) for at in pointers(source, *arguments[:2])]
        targets = pointers(target, *arguments[2:])
        for line, at in zip(transposed(builder, lines), targets, strict=True):
            builder.store(line, at, align=1)

    place = types.UniTuple(types.int64, 2)
    return types.none(source, place, target, place), emit


# Eight lines of eight values. Each side is a flat array, and (its first index, its stride).
_block = cast("Callable[[Array, Any, Array, Any], None]", intrinsic(_transpose_block))


@kernel
def to_rows(columns: Array, stride: int, width: int, out: Array) -> None:
    """out[i·width + j] = columns[j·stride + i], for as many rows as `out` holds."""
    rows = len(out) // width
    blocked = rows - rows % WIDTH if width >= WIDTH else 0
    for i in range(0, blocked, WIDTH):
        for first in range(0, width, WIDTH):
            j = min(first, width - WIDTH)  # the last block overlaps the one before
            for line in range(first, first + WIDTH):
                prefetch_to_write(out, i * width + line * WIDTH + _AHEAD)
            _block(columns, (j * stride + i, stride), out, (i * width + j, width))
    for i in range(u64(blocked), u64(rows)):
        for j in range(u64(width)):
            out[i * u64(width) + j] = columns[j * u64(stride) + i]
