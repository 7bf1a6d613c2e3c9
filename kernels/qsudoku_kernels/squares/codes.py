"""Entries, rows and columns of one Latin square, from its code.

A code is a uint32 array: the kind, the order v, and then

    FIELD   k, the k prime radices of the additive group (least significant first), and α·x for
            each x. The entry is α·x + y, added digit by digit.
    WILSON  t, and which square of the pair this is.
    TABLE   the v² entries, row by row.
    ROW     nothing. The entry is x.
    COLUMN  nothing. The entry is y.

ROW and COLUMN are not Latin. They let an array's first two columns share the code of the rest.
A code may be followed by unrelated words, so that many can lie in one pool.
A buffer for a row or column has WIDTH spare words, which may be overwritten.
"""

import numpy as np

from qsudoku_kernels.toolkit.instructions import out_of_line, split, view, wrap
from qsudoku_kernels.toolkit.jit import Array, helper, i64, inline, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, count_from, load, repeat, store

FIELD, WILSON, TABLE, ROW, COLUMN = range(5)

# A square of order 4 that is orthogonal to its transpose, with 3 in its corner.
_FOUR = np.array([0, 2, 3, 1, 3, 1, 0, 2, 1, 3, 2, 0, 2, 0, 1, 3])


@inline
def _reduce(value: int, size: int) -> int:
    return value - size if value >= size else value


@inline
def times_alpha(code: Array, x: int) -> int:
    """α·x, in a FIELD code."""
    return i64(code[u64(3 + i64(code[2]) + x)])


@inline
def is_cyclic(code: Array) -> bool:
    """Whether each row counts up by one, modulo the order."""
    return bool(code[0] == COLUMN or (code[0] == FIELD and code[2] == 1))


@inline
def _add(code: Array, x: int, y: int) -> int:
    order = i64(code[1])
    if order & (order - 1) == 0:
        return x ^ y
    last = 2 + i64(code[2])
    total, weight = 0, 1
    for position in range(3, last):
        radix = i64(code[position])
        x, x_digit = split(x, radix)
        y, y_digit = split(y, radix)
        total += weight * _reduce(x_digit + y_digit, radix)
        weight *= radix
    return total + weight * _reduce(x + y, i64(code[last]))


@helper
def _wilson(code: Array, r: int, c: int) -> int:
    """Wilson's construction at order 3t + u, on a transversal design over Z_t."""
    out_of_line()
    t, step = i64(code[2]), i64(code[3]) + 1
    u = i64(code[1]) - 3 * t
    if r >= 3 * t and c >= 3 * t:
        return 3 * t + (r - 3 * t + step * (c - 3 * t)) % u
    a, x, b, y = r // 3, r % 3, c // 3, c % 3
    if r >= 3 * t:
        x, a = 3, _reduce(r - 2 * t - b, t)
    elif c >= 3 * t:
        y, b = 3, _reduce(c - 2 * t - a, t)
    e = _reduce(a + b, t)
    z = _FOUR[4 * x + y if step == 1 else 4 * y + x] if e < u else (x + step * y) % 3
    block = _reduce(e + b, t)  # a + 2b in the first square, and a + 3b in the second
    return 3 * t + e if z == 3 else 3 * (block if step == 1 else _reduce(block + b, t)) + z


@helper
def _other_entry(code: Array, x: int, y: int) -> int:
    kind = code[0]
    if kind == WILSON:
        return _wilson(code, x, y)
    if kind == TABLE:
        return i64(code[2 + x * i64(code[1]) + y])
    return x if kind == ROW else y


@inline
def entry(code: Array, x: int, y: int) -> int:
    """The symbol in row x and column y."""
    return _add(code, times_alpha(code, x), y) if code[0] == FIELD else _other_entry(code, x, y)


@helper
def translate(code: Array, x: int, out: Array) -> None:
    """x + y for every y of a FIELD code, in O(1) each: every digit repeats the block before it."""
    out_of_line()
    order = i64(code[1])
    if order & (order - 1) == 0:
        for y in range(0, order, WIDTH):
            store(out, y, count_from(y) ^ u64(x))
        return
    size = i64(code[3])
    x, digit = split(x, size)
    for y in range(0, size, WIDTH):
        store(out, y, wrap(count_from(y + digit), u64(size)))
    for radix in view(code, 4, i64(code[2]) - 1):
        x, digit = split(x, i64(radix))
        for block in range(radix - 1, -1, -1):
            base, target = size * _reduce(digit + block, i64(radix)), view(out, size * block, size)
            for y in range(0, size, WIDTH):
                store(target, y, load(out, y) + u64(base))
        size *= radix


@helper
def row(code: Array, x: int, out: Array) -> None:
    """Row x, into the start of `out`."""
    out_of_line()
    kind, order = code[0], i64(code[1])
    if kind == FIELD:
        translate(code, times_alpha(code, x), out)
    elif kind >= ROW:
        for y in range(0, order, WIDTH):
            store(out, y, repeat(x) if kind == ROW else count_from(y))
    else:
        for y in range(order):
            out[u64(y)] = _other_entry(code, x, y)


@helper
def column(code: Array, y: int, weight: int, out: Array, spare: Array) -> None:
    """Column y times the weight, into the start of `out`. `spare` is as long as a column."""
    out_of_line()
    order = u64(code[1])
    if code[0] == FIELD:
        translate(code, y, spare)
        scaled = view(code, 3 + i64(code[2]), i64(order))
        for x in range(order):
            out[x] = weight * spare[scaled[x]]
    else:
        for x in range(order):
            out[x] = weight * _other_entry(code, i64(x), y)


@kernel
def entries(code: Array, rows: Array, columns: Array, out: Array) -> None:
    """The symbols in scattered cells."""
    for i in range(len(out)):
        out[i] = entry(code, rows[i], columns[i])
