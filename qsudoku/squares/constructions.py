"""Which squares exist at each order, and their codes (see `qsudoku_kernels.squares.codes`)."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import ImpossibleError, NoConstructionError
from qsudoku.base.words import counted
from qsudoku.squares.fields import factorise, multiples
from qsudoku_kernels.squares import codes as kinds

MAX_ORDER = 2**24

# Wilson's construction fails at 10, 14 and 30. The first two are developed from these rows,
# (row, column, first symbol, second symbol), over Z_(v − 3). Order 30 is the product 10 × 3.
_BASE_ROWS = {
    10: ((7, 0, 1, 4), (8, 0, 2, 1), (9, 0, 4, 2)),
    14: ((0, 1, 4, 6), (11, 0, 4, 1), (12, 0, 6, 2), (13, 0, 9, 8)),
}


def field_count(order: int) -> int:
    """The squares that the product of fields gives: MacNeish's min(qᵢ) − 1."""
    return int(min((prime**exponent - 1 for prime, exponent in factorise(order)), default=1))


def _has_special_pair(order: int) -> bool:
    return order % 4 == 2 and order >= 10


def square_count(order: int) -> int:
    """N(v): the mutually orthogonal Latin squares that qsudoku builds at this order."""
    return 2 if _has_special_pair(order) else field_count(order)


def require_squares(order: int, count: int) -> None:
    """Refuse more squares than qsudoku builds, and say whether they could exist at all."""
    have = square_count(order)
    if count <= have:
        return
    above = next(
        v for v in range(max(order, count + 1), 4 * (order + count)) if square_count(v) >= count
    )
    below = next((v for v in range(order, count, -1) if square_count(v) >= count), None)
    what = f"{count:,} mutually orthogonal Latin squares of order {order:,}"
    remedy = f"Order {order:,} has {counted(have, 'square')} here; for {count:,}, use order "
    remedy += f"{below:,} or {above:,}" if below else f"{above:,}"
    two_squares = all(p % 4 != 3 or k % 2 == 0 for p, k in factorise(order))
    no_plane = order == 10 or (order % 4 in (1, 2) and not two_squares)  # Lam; Bruck and Ryser
    if count >= order or order == 6 or (count == order - 1 and no_plane):
        raise ImpossibleError(f"{what} are impossible. {remedy}")
    raise NoConstructionError(f"there is no construction here for {what}. {remedy}")


def _code(kind: int, order: int, *parts: Sequence[int] | Array) -> Array:
    return np.concatenate([[kind, order], *parts]).astype(np.uint32)


def row_code(order: int) -> Array:
    """The code whose entry is its row."""
    return _code(kinds.ROW, order)


def column_code(order: int) -> Array:
    """The code whose entry is its column."""
    return _code(kinds.COLUMN, order)


def table_code(table: Array) -> Array:
    """The code of a square that is given in full."""
    return _code(kinds.TABLE, len(table), table.ravel())


def _field_code(order: int, index: int) -> Array:
    if order == 1:
        return row_code(1)
    radices = [prime for prime, exponent in factorise(order) for _ in range(exponent)]
    return _code(kinds.FIELD, order, [len(radices), *radices], multiples(order, index + 1))


_small_field_code = functools.lru_cache(maxsize=1024)(_field_code)


def field_code(order: int, index: int) -> Array:
    """L(x, y) = α·x + y, with α = index + 1."""
    return (_small_field_code if order <= 4096 else _field_code)(order, index)


def _small_pair(order: int, index: int) -> Array:
    x = np.arange(3)
    three = (x[:, None] + (index + 1) * x) % 3
    if order == 30:
        product: Array = 3 * _small_pair(10, index)[:, None, :, None] + three[None, :, None, :]
        return product.reshape(30, 30)
    group = order - 3
    table = np.empty((order, order), np.int64)
    table[group:, group:] = group + three
    turned = [row[i:] + row[:i] for row in _BASE_ROWS[order] for i in range(4)]
    base = np.array([(0, 0, 0, 0), *turned])
    for shift in range(group):
        rows = np.where(base < group, (base + shift) % group, base)
        table[rows[:, 0], rows[:, 1]] = rows[:, 2 + index]
    return table


def built_in_code(order: int, index: int) -> Array:
    """Square `index` of the N(v) at this order."""
    if not _has_special_pair(order):
        return field_code(order, index)
    if order in (10, 14, 30):
        return table_code(_small_pair(order, index))
    t = next(t for t in range(order // 3, 0, -1) if math.gcd(t, 6) == 1)
    return _code(kinds.WILSON, order, [t, index])


def pool(codes: Sequence[Array]) -> tuple[Array, Array]:
    """The codes end to end, and where each starts."""
    return np.concatenate(codes), np.cumsum([0, *map(len, codes[:-1])], dtype=np.int64)
