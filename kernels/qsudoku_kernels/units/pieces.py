"""Any distribution's quantiles, from a table of polynomials.

Let p = min(u, 1 − u). Its exponent and leading bits pick one of 16 pieces in each octave, counted
down from ½, and its other bits are the polynomial's argument, from −½ at the piece's inner end to ½
at its outer. Row 2k of the table serves piece k below the median, and row 2k + 1 above it.
"""

import math
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qsudoku_kernels.layout.transposing import transposed
from qsudoku_kernels.toolkit.instructions import out_of_line
from qsudoku_kernels.toolkit.jit import Array, inline, kernel, u64
from qsudoku_kernels.toolkit.lanes import (
    WIDTH,
    Lanes,
    bits_as_float,
    float_as_bits,
    if_less,
    load,
    store,
    total,
)
from qsudoku_kernels.units.quantiles import Bounds

#: A row holds a polynomial's terms, highest first. It is one vector, and one line of the cache.
TERMS = WIDTH

#: The bits of p that lie below those of its piece, and the bits of ½.
PIECE_SHIFT, MEDIAN = u64(48), u64(0x3FE0_0000_0000_0000)

_ONE = u64(0x3FF0_0000_0000_0000)


def _gather_terms(_typing: Any, table: Any, rows: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        first = builder.bitcast(data, ir.VectorType(ir.DoubleType(), TERMS).as_pointer())
        index = ir.IntType(32)
        places = (builder.extract_element(arguments[1], index(lane)) for lane in range(WIDTH))
        lines = [builder.load(builder.gep(first, [place]), align=1) for place in places]
        return context.make_tuple(builder, signature.return_type, transposed(builder, lines))

    return types.UniTuple(Lanes(types.float64), TERMS)(table, rows), emit


# Term k of each lane's row, for every k. Eight loads and a transpose are far quicker than 64 loads.
_terms = cast("Callable[[Array, int], Any]", intrinsic(_gather_terms))


@inline
def _standard(u: float, table: Array) -> float:
    """Every probability past the table, and anything that is no probability, gets its last row."""
    depth = MEDIAN - float_as_bits(min(u, 1.0 - u))
    row = (depth >> PIECE_SHIFT << u64(1)) | ((MEDIAN - float_as_bits(u)) >> u64(63))
    t = bits_as_float((depth << u64(16) >> u64(12)) | _ONE) - 1.5
    a, b, c, d, e, f, g, h = _terms(table, min(row, u64(len(table) - 1)))
    square = t * t
    upper, lower = (a * t + b) * square + (c * t + d), (e * t + f) * square + g * t
    return (upper * (square * square) + lower) + h  # type: ignore[no-any-return]


@kernel
def from_pieces(column: Array, table: Array, bounds: Bounds, spare: Array, missed: Array) -> int:
    """Take a column to its quantiles, in place. `spare` holds one vector.

    A value whose row is NaN, or whose size would reach the limit, is left as it was. This lists
    their places in `missed`, and returns their number.
    """
    out_of_line()
    (loc, scale, low, high, limit), found = bounds, 0
    for i in range(0, len(column), WIDTH):
        count = min(WIDTH, len(column) - i)
        if count == WIDTH:
            u = load(column, i)
        else:
            for k in range(WIDTH):
                spare[u64(k)] = column[u64(i + min(k, count - 1))]
            u = load(spare, 0)
        x = _standard(u, table) * scale + loc
        size, within = abs(x), min(max(x, low), high)
        if total(size) < limit:
            store(column, i, within)
            continue
        store(spare, 0, if_less(size, limit, within, math.nan))
        for k in range(count):
            if math.isnan(spare[u64(k)]):
                missed[u64(found)] = i + k
                found += 1
            else:
                column[u64(i + k)] = spare[u64(k)]
    return found
