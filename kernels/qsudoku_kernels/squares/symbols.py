"""Symbols of product squares, along rows, along columns and in run order."""

from typing import NamedTuple

from qsudoku_kernels.squares.codes import column, row
from qsudoku_kernels.toolkit.instructions import split, view, wrap
from qsudoku_kernels.toolkit.jit import Array, helper, i64, kernel, u64


class Square(NamedTuple):
    """Cell (p, s), (q, t) holds α·A(p, q) + β·B(s, t), reduced by the modulus unless that is 0.

    `outer` and `inner` are the codes of A and B. The cell's column is n·q + t, and its row m·s + p
    if reordered, or else n·p + s. A square that is no product has m = 1.
    """

    outer: Array
    inner: Array
    m: int
    n: int
    alpha: int
    beta: int
    modulus: int
    reordered: bool


class Work(NamedTuple):
    """Weighted lines of A and of B, and a spare one. Each has max(m, n) + WIDTH words."""

    a: Array
    b: Array
    spare: Array


@helper
def _weigh(line: Array, weight: int, modulus: int) -> None:
    if modulus:
        for i in range(u64(len(line))):
            line[i] = split(i64(line[i]) * weight, modulus)[1]
    elif weight != 1:
        for i in range(u64(len(line))):
            line[i] *= weight


@helper
def combine(outer: Array, inner: Array, modulus: int, out: Array) -> None:
    """out[i, j] = outer[i] + inner[j], flat, reduced by the modulus unless that is 0."""
    for i in range(len(outer)):
        base, target = u64(outer[i]), view(out, i * len(inner), len(inner))
        if modulus:
            for j in range(u64(len(inner))):
                target[j] = wrap(base + u64(inner[j]), u64(modulus))
        else:
            for j in range(u64(len(inner))):
                target[j] = base + u64(inner[j])


@helper
def row_parts(square: Square, index: int, work: Work) -> None:
    """Put in `work` the weighted rows of A and B that make row `index`."""
    outer, inner, m, n, alpha, beta, modulus, reordered = square
    if reordered:
        s, p = split(index, m)
    else:
        p, s = split(index, n)
    row(outer, p, work.a)
    row(inner, s, work.b)
    _weigh(view(work.a, 0, m), alpha, modulus)
    _weigh(view(work.b, 0, n), beta, modulus)


@helper
def square_row(square: Square, index: int, work: Work, out: Array) -> None:
    """Row `index`."""
    m, n = square.m, square.n
    row_parts(square, index, work)
    combine(view(work.a, 0, m), view(work.b, 0, n), square.modulus, out)


@helper
def square_column(square: Square, index: int, work: Work, out: Array) -> None:
    """Column `index`."""
    outer, inner, m, n, alpha, beta, modulus, reordered = square
    q, t = split(index, n)
    a, b, spare = view(work.a, 0, m), view(work.b, 0, n), work.spare
    column(outer, q, 1, a, spare)
    column(inner, t, 1, b, spare)
    _weigh(a, alpha, modulus)
    _weigh(b, beta, modulus)
    if reordered:
        a, b = b, a
    combine(a, b, modulus, out)


@kernel
def fill_rows(square: Square, first: int, work: Work, out: Array) -> None:
    """The rows from `first` on."""
    for i in range(len(out)):
        square_row(square, first + i, work, out[i])


@kernel
def fill_runs(square: Square, start: int, work: Work, out: Array) -> None:
    """The symbols of the runs ((q·n + s)·m + p)·n + t from `start` on."""
    outer, inner, m, n, alpha, beta, modulus, _ = square
    a, b, spare = view(work.a, 0, m), view(work.b, 0, n), work.spare
    subsquare, position = split(start, m * n)
    (q, s), (p, t) = split(subsquare, n), split(position, n)
    done = 0
    while done < len(out):
        if s == 0 or done == 0:
            column(outer, q, 1, a, spare)
            _weigh(a, alpha, modulus)
        row(inner, s, work.b)
        _weigh(b, beta, modulus)
        while p < m and done < len(out):
            width = min(n - t, len(out) - done)
            rows = min(m - p, split(len(out) - done, n)[0]) if width == n else 1
            combine(view(a, p, rows), view(b, t, width), modulus, view(out, done, len(out)))
            done, p, t = done + rows * width, p + rows, 0
        q, s, p = (q + 1, 0, 0) if s + 1 == n else (q, s + 1, 0)
