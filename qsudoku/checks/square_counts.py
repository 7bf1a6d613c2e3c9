"""Counts on squares, made row by row: no square is ever held."""

import contextlib
import itertools
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from qsudoku.base.arguments import must_be, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.tasks import in_order, spans, worker_count
from qsudoku.squares.constructions import table_code
from qsudoku.squares.grid import Square, code_of, plain_square, work_for
from qsudoku.squares.product import check_projection
from qsudoku_kernels.counting import repeats

Item = TypeVar("Item")

DEFAULT_MEMORY = 128 * 2**20

# Cells in one task, so that Ctrl-C is prompt.
_TASK_CELLS = 2**26


def as_square(value: Any) -> Square:
    """A lazy square as it is; or a square array, with its symbols numbered in order from 0."""
    if isinstance(value, Square):
        return value
    try:
        table = np.asarray(value)
        symbols, numbered = np.unique(table, return_inverse=True)
    except (ValueError, TypeError):
        table = np.empty(0)
    if table.ndim != 2 or table.shape[0] != table.shape[1] or not table.size:
        raise must_be("a square", "lazy, or an array with as many rows as columns", value)
    return plain_square(table_code(numbered.reshape(table.shape)), len(symbols))


def _require_one_order(first: Square, second: Square) -> None:
    if first.order != second.order:
        raise RequestError(
            f"the squares must have one order, not {first.order:,} and {second.order:,}"
        )


def _reading(square: Square) -> repeats.Reading:
    code = code_of(square)
    return repeats.Reading(code, np.empty(square.order, np.uint32), work_for(code))


def _first(task: Callable[[Item], str | None], items: Iterable[Item], workers: int) -> str | None:
    with contextlib.closing(in_order(task, items, workers)) as results:
        return next(filter(None, results), None)


def not_latin(
    square: Square, workers: int, lines: Iterable[tuple[int, int]] | None = None
) -> str | None:
    """Where a square first fails to be Latin, among these spans of rows and columns or all."""
    if square.symbols != square.order:
        return f"it has {square.symbols:,} symbols, and its order is {square.order:,}"

    def task(item: tuple[tuple[int, int], bool]) -> str | None:
        span, columns = item
        seen = np.empty(square.order, np.uint8)
        line, at = repeats.repeat_in_lines(_reading(square), columns, *span, seen)
        r, c = (at, line) if columns else (line, at)
        kind = "column" if columns else "row"
        return None if line < 0 else f"cell ({r}, {c}) repeats a symbol of its {kind}"

    lines = lines or spans(0, square.order, max(1, _TASK_CELLS // square.order))
    return _first(task, itertools.product(lines, (False, True)), workers)


def tile_repeat(
    first: Square | None, second: Square, m: int, n: int, workers: int, corners: Any = None
) -> str | None:
    """Where an m × n subsquare repeats a symbol of `second`, or a pair of symbols of both."""
    symbols = second.symbols * (first.symbols if first else 1)
    if symbols != m * n:
        return f"there are {symbols:,} symbols or pairs, and a subsquare has {m * n:,} cells"
    _require_one_order(first or second, second)
    abreast = 1 if corners else max(1, min(m, DEFAULT_MEMORY // workers // symbols))

    def task(corner: tuple[int, int]) -> str | None:
        s, q = corner
        other, weight = (first, second.symbols) if first else (second, 0)
        seen = np.empty((min(abreast, m - q), symbols), np.uint8)
        r, c = repeats.repeat_in_tiles(
            _reading(other), _reading(second), weight, repeats.Tiles(m * s, n * q, m, n), seen
        )
        return None if r < 0 else f"cell ({r}, {c}) is a repeat within its subsquare"

    return _first(task, corners or itertools.product(range(n), range(0, m, abreast)), workers)


def _count_pairs(first: Square, second: Square, workers: int, memory: int) -> int:
    """The distinct pairs. Each task marks those of a range of the first square's symbols."""
    _require_one_order(first, second)
    row_words = -(-second.symbols // repeats.TILE) * repeats.TILE // 64
    rounds = -(-first.symbols * row_words * 8 // memory)
    size = -(-first.symbols // (rounds * workers))

    def task(span: tuple[int, int]) -> int:
        seen = np.zeros((span[1] - span[0]) * row_words, np.uint64)
        readings = _reading(first), _reading(second)
        for rows in spans(0, first.order, max(1, _TASK_CELLS // first.order)):
            if stopped:
                break
            repeats.mark_pairs(*readings, *rows, *span, seen)
        return sum(int(np.bitwise_count(seen[a:b]).sum()) for a, b in spans(0, len(seen), 2**20))

    stopped: list[bool] = []
    ranges = spans(0, first.symbols, size)
    return sum(in_order(task, ranges, workers, on_exit=lambda: stopped.append(True)))


def not_orthogonal(first: Square, second: Square, workers: int, memory: int) -> str | None:
    """Why two squares are not orthogonal, if they are not."""
    found = _count_pairs(first, second, workers, memory)
    cells = first.order**2
    if found == cells == first.symbols * second.symbols:
        return None
    return f"their {cells:,} cells hold {found:,} distinct pairs"


def _split(order: int, m: int, n: int) -> tuple[int, int]:
    m, n = whole("m", m), whole("n", n)
    if m * n != order:
        raise RequestError(f"m·n must be the order {order:,}, not {m:,} × {n:,} = {m * n:,}")
    return m, n


def is_latin(square: Any, *, workers: int | None = None) -> bool:
    """Whether each symbol is once in each row and column of a lazy square or an array.

    >>> import qsudoku as qs
    >>> qs.is_latin(qs.mols(6)[0]), qs.is_latin([[0, 1], [0, 1]])
    (True, False)
    """
    return not_latin(as_square(square), worker_count(workers)) is None


def is_quasi_sudoku(square: Any, m: int, n: int, *, workers: int | None = None) -> bool:
    """Whether a square is Latin, and each subsquare of m rows and n columns holds each symbol once.

    >>> import qsudoku as qs
    >>> squares = qs.quasi_sudoku(4, 3)
    >>> qs.is_quasi_sudoku(squares.square(0), 4, 3), qs.is_quasi_sudoku(squares.product(0), 4, 3)
    (True, False)
    """
    lazy, threads = as_square(square), worker_count(workers)
    m, n = _split(lazy.order, m, n)
    return not (not_latin(lazy, threads) or tile_repeat(None, lazy, m, n, threads))


def distinct_pairs(first: Any, second: Any, *, workers: int | None = None) -> int:
    """How many different pairs of symbols two squares show, one over the other.

    Orthogonal squares of order v show v². This takes 128 MiB at most, in passes if it must.

    >>> import qsudoku as qs
    >>> a, b = qs.mols(10)
    >>> qs.distinct_pairs(a, b), qs.distinct_pairs(a, a)
    (100, 10)
    """
    return _count_pairs(as_square(first), as_square(second), worker_count(workers), DEFAULT_MEMORY)


def are_orthogonal(first: Any, second: Any, *, workers: int | None = None) -> bool:
    """Whether two squares of order v, on v symbols each, show every pair of symbols once.

    >>> import qsudoku as qs
    >>> qs.are_orthogonal(*qs.mols(14))
    True
    """
    threads = worker_count(workers)
    return not_orthogonal(as_square(first), as_square(second), threads, DEFAULT_MEMORY) is None


def _project(square: Square, m: int, n: int, onto: int, modular: bool) -> Square:
    """The symbols n·a + b under Π_m (onto = 0) or Π_n (onto = 1)."""
    outer, inner, _, inner_order, alpha, beta, modulus, reordered = code_of(square)
    size = (m, n)[onto]
    if not modulus and (onto or modular):
        return Square(outer, inner, size, (alpha, beta), size, reordered)
    if not modulus and (alpha, beta, inner_order) == (n, 1, n):
        return Square(outer, inner, m, (1, 0), 0, reordered)
    table = np.asarray(square)
    return plain_square(table_code(table % size if onto or modular else table // n), size)


def are_doubly_orthogonal(
    first: Any,
    second: Any,
    m: int,
    n: int,
    *,
    projection: str = "component",
    workers: int | None = None,
) -> bool:
    """Whether two squares are orthogonal, and so are their m × n subsquares after projection.

    The first square is projected onto [m], and the second onto [n].

    >>> import qsudoku as qs
    >>> squares = qs.quasi_sudoku(4, 3)
    >>> qs.are_doubly_orthogonal(squares.square(0), squares.square(1), 4, 3, projection="modular")
    True
    """
    a, b, threads = as_square(first), as_square(second), worker_count(workers)
    m, n = _split(a.order, m, n)
    modular = check_projection(projection, m, n) == "modular"
    return not (
        not_orthogonal(a, b, threads, DEFAULT_MEMORY)
        or tile_repeat(_project(a, m, n, 0, modular), _project(b, m, n, 1, modular), m, n, threads)
    )
