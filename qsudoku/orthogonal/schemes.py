"""Difference schemes, one construction a function.

A scheme D(r, c, s) has r rows and c columns over the group of order s. The difference of any two
columns holds each element r/s times. A Hadamard matrix is a D(r, r, 2).
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.orthogonal.groups import divisors, is_prime_power, plus, powers, times
from qsudoku.orthogonal.stored import Table, circulants, tables
from qsudoku.squares.fields import factorise

# Larger schemes are only put together from smaller ones. No array has so many columns.
_MOST_DIRECT_ROWS = 2**13
# Every way to stack two schemes is tried, up to this many rows for each element of the group.
_MOST_STACKED = 64


class Scheme(NamedTuple):
    """A scheme that is computed on demand: `make(numbers)` has those columns, one to a row."""

    width: int
    make: Callable[[Array], Array]


def _numbers(count: int) -> Array:
    return np.arange(count, dtype=np.int32)


def _plain(rows: int, group: int) -> Scheme:
    """A column of zeros, and a balanced one if there is room."""
    return Scheme(1 + (rows % group == 0), lambda y: y[:, None] * (_numbers(rows) % group))


def _field(q: int, group: int) -> Scheme:
    """D(q, q, s): the multiplication table of a field, cut to its last digits."""
    return Scheme(q, lambda y: times(q, y[:, None], _numbers(q)) % group)


def _twice_a_field(q: int, group: int) -> Scheme:
    """D(2q, 2q, s) for odd q (Masuyama; Addelman and Kempthorne; Jungnickel).

    Between the two halves of the columns the difference is quadratic in the row x. It takes the
    squares in the upper rows, and in the lower ones those times the non-square g, from one origin.
    """

    def make(columns: Array) -> Array:
        x, (half, y) = _numbers(q), np.divmod(columns[:, None], q)
        one, g = np.array(1), powers(q)[1]
        four = np.array(4 % factorise(q)[0][0])
        over_four, over_g = (np.argmax(times(q, a, x) == 1) for a in (four, g))
        right = times(q, plus(q, g, one, -1), np.array(over_four))
        left = times(q, right, np.array(over_g))
        upper = plus(q, times(q, x, y), half * times(q, x, x))
        lower = times(q, upper, np.where(half, g, 1))
        lower = plus(q, lower, times(q, times(q, y, y), np.where(half, right, left)))
        return np.asarray(np.hstack([upper, lower]) % group)

    return Scheme(2 * q, make)


def _conference(q: int, columns: Array) -> Array:
    """Columns of Paley's matrix of order q + 1: 0 on the diagonal, else a quadratic character."""
    character = np.zeros(q, np.int8)
    character[powers(q)] = 1 - 2 * (np.arange(q - 1) % 2)
    core = character[plus(q, _numbers(q), np.maximum(columns[:, None] - 1, 0), -1)]
    core[columns == 0] = 1 if q % 4 == 1 else -1
    return np.column_stack([columns != 0, core])


def _paley_first(q: int) -> Scheme:
    """A Hadamard matrix of order q + 1, for q ≡ 3 mod 4."""
    return Scheme(q + 1, lambda columns: (_conference(q, columns) < 0).astype(np.int32))


def _paley_second(q: int) -> Scheme:
    """A Hadamard matrix of order 2(q + 1), for q ≡ 1 mod 4."""

    def make(columns: Array) -> Array:
        signs, half = _conference(q, columns // 2), columns[:, None] % 2
        upper, lower = np.where(signs == 0, half, signs < 0), (signs == 0) | ((signs < 0) ^ half)
        return np.hstack([upper, lower]).astype(np.int32)

    return Scheme(2 * q + 2, make)


def _goethals_seidel(sequences: Table) -> Scheme:
    """A Hadamard matrix of 4 × 4 blocks: circulant on the diagonal, and back-circulant off it."""
    length = sequences.rows

    def make(columns: Array) -> Array:
        (a, i), (b, j) = (
            np.divmod(columns[:, None], length),
            np.divmod(_numbers(4 * length), length),
        )
        is_negated = np.array([[0, 0, 0, 0], [1, 0, 0, 1], [1, 1, 0, 0], [1, 0, 1, 0]], np.int32)
        place = np.where(a == b, j - i, np.where(a * b == 0, i + j, -i - j)) % length
        return np.asarray(sequences.columns(_numbers(4))[a ^ b, place] ^ is_negated[a, b])

    return Scheme(4 * length, make)


def _scarpis(q: int, power: int, group: int) -> Scheme:
    """A square scheme of order (q + 1)·qᵗ from one of order q + 1, for t up to 3.

    Scarpis gave t = 1 for Hadamard matrices, and de Launey the orders for any group. Each step
    repeats every entry of the last step's new columns q times. It adds, for each point of the plane
    and each new column of the step before that, a column that picks from the core of the small
    scheme by the line through that point in each of the q + 1 directions.
    """

    def make(columns: Array) -> Array:
        small = scheme(q + 1, group).make(_numbers(q + 1))
        small = plus(group, small, small[:1], -1)
        small = plus(group, small, small[:, :1], -1)
        core, (u, v) = small[1:, 1:], np.divmod(_numbers(q * q), q)
        lines = np.column_stack([plus(q, times(q, u[:, None], _numbers(q)), v[:, None]), u])
        along = np.column_stack([np.repeat(u[:, None], q, axis=1), v])
        slopes = times(q, _numbers(q)[:, None], _numbers(q))
        shifts = [  # for each new column of the step before last: by direction, and within it
            np.zeros((1, q + 1, 1), np.int32),
            np.repeat(slopes[:, None], q + 1, axis=1),
        ]
        if power == 3:
            shifts.append(plus(q, slopes[along][..., None], slopes[lines][:, :, None]))
        older, newer = small[:1], small[1:]
        for step in range(power):
            shift = shifts[step].reshape(len(older), 1, q + 1, -1)
            picked = core[plus(q, lines[:, :, None], shift)].reshape(len(older), q * q, -1)
            signs = np.repeat(older, picked.shape[2] // older.shape[1], axis=1)[:, None]
            older, newer = newer, plus(group, picked, signs).reshape(-1, picked.shape[2])
        return np.vstack([np.repeat(older, q, axis=1), newer])[columns]

    return Scheme((q + 1) * q**power, make)


def _each(part: Scheme, columns: Array) -> Array:
    distinct, back = np.unique(columns, return_inverse=True)
    return np.asarray(part.make(distinct)[back])


def kronecker(outer: Scheme, inner: Scheme, group: int) -> Scheme:
    """D(r·r', c·c', s): every sum of an entry of each. The inner rows and columns change faster."""

    def make(columns: Array) -> Array:
        a, b = _each(outer, columns // inner.width), _each(inner, columns % inner.width)
        return plus(group, a[:, :, None], b[:, None]).reshape(len(columns), -1)

    return Scheme(outer.width * inner.width, make)


def _stack(upper: Scheme, lower: Scheme) -> Scheme:
    """D(r + r', c, s): one above the other."""
    return Scheme(
        min(upper.width, lower.width), lambda own: np.hstack([upper.make(own), lower.make(own)])
    )


def _product(low: Scheme, high: Scheme, low_group: int) -> Scheme:
    """D(r·r', c, s·s'): pairs of entries, as in MacNeish's product."""

    def make(columns: Array) -> Array:
        pairs = low.make(columns)[:, :, None] + low_group * high.make(columns)[:, None]
        return np.asarray(pairs.reshape(len(columns), -1))

    return Scheme(min(low.width, high.width), make)


def _square_schemes(rows: int, group: int) -> Iterator[Scheme]:
    """Those that a formula gives, over a group whose order is a prime power."""
    prime = factorise(group)[0][0]
    if is_prime_power(rows) and rows < group**2:
        yield _field(rows, group)
    if rows > _MOST_DIRECT_ROWS:
        return
    if prime > 2 and rows % 2 == 0 and is_prime_power(rows // 2):
        yield _twice_a_field(rows // 2, group)
    if group == 2 and rows % 4 == 0 and is_prime_power(rows - 1):
        yield _paley_first(rows - 1)
    if group == 2 and rows % 8 == 4 and is_prime_power(rows // 2 - 1):
        yield _paley_second(rows // 2 - 1)
    if group == 2 and rows in circulants():
        yield _goethals_seidel(circulants()[rows])
    for q in filter(is_prime_power, divisors(rows)):
        for power in (1, 2, 3):
            if rows == (q + 1) * q**power and scheme(q + 1, group).width == q + 1:
                yield _scarpis(q, power, group)


def _cuts(rows: int, group: int) -> Sequence[int]:
    """The rows of the upper of two stacked schemes. Of many rows, the lower takes whole blocks."""
    if rows <= _MOST_STACKED * group:
        return range(group, rows // 2 + 1, group)
    block = next(group**k for k in itertools.count(2) if group**k >= 32)
    return [block + rows % block] if rows % block and rows > 2 * block else []


def _constructions(rows: int, group: int) -> Iterator[Scheme]:
    """In order of preference. Kronecker sums come first, since linear arrays alias least."""
    for inner in divisors(rows)[1:-1]:
        yield kronecker(scheme(rows // inner, group), scheme(inner, group), group)
    if is_prime_power(group):
        yield from _square_schemes(rows, group)
    else:
        low = pow(*factorise(group)[0])
        for part in divisors(rows):
            yield _product(scheme(part, low), scheme(rows // part, group // low), low)
    for table in tables():
        if (table.rows, table.group) == (rows, group):
            yield Scheme(len(table.text), table.columns)
    yield _plain(rows, group)
    for upper in _cuts(rows, group):
        yield _stack(scheme(upper, group), scheme(rows - upper, group))


@functools.lru_cache(maxsize=2**14)
def scheme(rows: int, group: int) -> Scheme:
    """The widest scheme that these constructions give."""
    if rows % group:
        return _plain(rows, group)
    best = Scheme(0, np.empty_like)
    for found in _constructions(rows, group):
        if found.width == rows:
            return found
        best = found if found.width > best.width else best
    return best
