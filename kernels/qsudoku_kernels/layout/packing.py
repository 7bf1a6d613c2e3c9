"""Parquet's bit packing, and its encoding of integers by their differences."""

from qsudoku_kernels.toolkit.instructions import out_of_line, view
from qsudoku_kernels.toolkit.jit import Array, helper, i64, kernel, u64

BLOCK, MINIBLOCKS = 256, 4

#: fastparquet misreads differences that are packed wider than this.
WIDEST = 28


@helper
def _varint(value: int, out: Array, at: int) -> int:
    """A signed number, zigzagged."""
    rest = u64((value << 1) ^ (value >> 63))
    while rest >= u64(128):
        out[at], rest, at = rest | u64(128), rest >> u64(7), at + 1
    out[at] = rest
    return at + 1


@helper
def _pack(values: Array, width: int, out: Array) -> None:
    out_of_line()
    held, bits, at = u64(0), u64(0), 0
    for i in range(u64(len(values))):
        held, bits = held | (u64(values[i]) << bits), bits + u64(width)
        while bits >= u64(8):
            out[u64(at)], held, bits, at = held, held >> u64(8), bits - u64(8), at + 1
    while at < len(out):
        out[u64(at)], held, at = held, u64(0), at + 1


@kernel
def pack_bits(values: Array, width: int, out: Array) -> None:
    """Each value in `width` bits, lowest first. What is left of `out` is cleared."""
    _pack(values, width, out)


@kernel
def pack_differences(values: Array, steps: Array, out: Array) -> int:
    """The blocks of DELTA_BINARY_PACKED. Returns their bytes, or -1 if one would be too wide.

    `steps` holds BLOCK integers, and `out` four bytes for each value and 2·BLOCK more of them.
    """
    at, size = i64(0), i64(BLOCK // MINIBLOCKS)
    for start in range(1, len(values), BLOCK):
        later, earlier = view(values, start, BLOCK), view(values, start - 1, BLOCK)
        least, most = 2**62, -(2**62)
        for i in range(u64(len(later))):
            step = i64(later[i]) - i64(earlier[i])
            least, most = step if step < least else least, step if step > most else most
        if most - least >= 1 << WIDEST:
            return -1
        widths = _varint(least, out, at)
        at = widths + MINIBLOCKS
        for k in range(MINIBLOCKS):
            first, union, width = u64(k * size), 0, 0
            count = len(view(later, k * size, size)) if most > least else 0
            for i in range(u64(count)):
                steps[i] = i64(later[first + i]) - i64(earlier[first + i]) - least
                union |= steps[i]
            while union >> width:
                width += 1
            if width:
                _pack(view(steps, 0, count), width, view(out, at, width * size // 8))
            out[widths + k], at = width, at + width * size // 8
    return at
