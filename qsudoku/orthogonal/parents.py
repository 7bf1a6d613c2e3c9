"""Parent arrays, one construction a function.

A column of s levels is a slot: it may be replaced by all the columns of any array of s runs. Every
array here is a parent with its slots so filled.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.orthogonal.groups import divisors, is_prime_power, plus
from qsudoku.orthogonal.schemes import Scheme, kronecker, scheme
from qsudoku.orthogonal.stored import Table, tables
from qsudoku.squares.sets import mols

# Groups of these orders have stored schemes, which are wider than the products of their parts.
_MIXED_GROUPS = (6, 12)
# In stored arrays of these runs and most levels, the last column settles any two 2-level ones' sum.
_SHIFTED_TWOS = (72, 12)


class Slots(NamedTuple):
    """`count` columns of `size` levels. `make(numbers)` has those columns, one to a row."""

    size: int
    count: int  # type: ignore[assignment]
    make: Callable[[Array], Array]


class Parent(NamedTuple):
    """Slots in ascending size, and a last one of `rows` levels, which is the run's number mod that.

    With a `tie`, the array in the last slot must have a further column, equal to the one that
    `tie` makes, and that column is lost.
    """

    slots: tuple[Slots, ...]
    rows: int
    tie: Slots | None = None


def _added(group: int, base: Array, shifts: Array) -> Array:
    """Every sum of an entry of the base and one of the shifts, which change faster."""
    return plus(group, base[:, :, None], shifts[:, None]).reshape(len(shifts), -1)


def _expanded(base: Slots, rows: int) -> Slots:
    """Each column of an array plus each column of a scheme (Wang and Wu 1991)."""
    own = scheme(rows, base.size)

    def make(numbers: Array) -> Array:
        return _added(base.size, base.make(numbers // own.width), own.make(numbers % own.width))

    return Slots(base.size, base.count * own.width, make)


def expansion(rows: int, group: int) -> Parent:
    """A scheme plus each element of its group, and the number of the scheme's row."""
    elements = Slots(group, 1, lambda _: np.arange(group, dtype=np.int32)[None])
    return Parent((_expanded(elements, rows),), rows)


def _hadamard(runs: int) -> Parent:
    """Each column of a Hadamard matrix, less its first."""
    own = scheme(runs, 2)
    columns = Slots(
        2, own.width - 1, lambda numbers: own.make(numbers + 1) ^ own.make(numbers[:1] * 0)
    )
    return Parent((columns,), 1)


def _stored(table: Table, rows: int) -> Parent:
    """A stored array, expanded by schemes of this many rows."""
    slots, first = [], 0
    for size, count in table.levels:
        base = Slots(size, count, functools.partial(_from_column, table, first))
        slots.append(_expanded(base, rows))
        first += count
    return Parent(tuple(slots), rows)


def _from_column(table: Table, first: int, numbers: Array) -> Array:
    return table.columns(first + numbers)


def _stored_with_four(table: Table) -> Parent:
    """Two columns of 2 levels join, where the last column settles their sum. That slot loses it."""
    (_, twos), *middle, (rows, _) = table.levels
    columns = table.columns(np.arange(len(table.text)))
    columns = columns[:, np.argsort(columns[-1], kind="stable").reshape(rows, -1).T.ravel()]
    (a, b), slots, first = columns[:2], [], 2
    for size, count in [(2, twos - 2), *middle]:
        slots.append(Slots(size, count, columns[first:].__getitem__))
        first += count
    slots.append(Slots(4, 1, (2 * a + b)[None].__getitem__))
    tie = Slots(2, 1, (a ^ b)[None, :rows].__getitem__)
    return Parent(tuple(sorted(slots, key=lambda own: own.size)), rows, tie)


def _squares(order: int, rows: int) -> Parent:
    """The row, the column and the symbols of orthogonal Latin squares, expanded likewise."""
    squares = mols(order)

    def make(numbers: Array) -> Array:
        row, column = np.divmod(np.arange(order**2), order)
        found = [(row, column)[k] if k < 2 else np.ravel(squares[k - 2]) for k in numbers.tolist()]
        return np.array(found, np.int32)

    return Parent((_expanded(Slots(order, len(squares) + 2, make), rows),), rows)


def _merged(rows: int, group: int, part: int, lost: int) -> Parent:
    """An expansion in which some columns join one of the last slot, for part·group levels.

    The scheme is a Kronecker sum. Its first outer column, with every inner one, says no more than
    the inner row and one shifted column do. In a Hadamard matrix the first two may go, for one
    more bit, and that keeps twice as many where the outer order could not be halved.
    """
    inner_rows = part // lost
    outer, inner = scheme(rows // inner_rows, group), scheme(inner_rows, group)
    both, skipped = kronecker(outer, inner, group), lost * inner.width
    elements = np.arange(group, dtype=np.int32)[None]

    def tie(_: Array) -> Array:
        ends = outer.make(np.array([0, lost - 1], np.int32))
        bit = np.repeat(ends[:1] ^ ends[1:], inner_rows, axis=1)
        return np.asarray(bit * inner_rows + np.arange(rows) % inner_rows)

    def joined(numbers: Array) -> Array:
        shifted = _added(group, elements, both.make(numbers))
        return np.asarray(shifted + group * np.tile(tie(numbers), group))

    rest = Scheme(both.width - skipped, lambda numbers: both.make(numbers + skipped))
    others = Slots(group, rest.width, lambda own: _added(group, elements, rest.make(own)))
    return Parent((others, Slots(part * group, 1, joined)), rows, Slots(part, 1, tie))


def _mergers(runs: int, levels: tuple[int, ...]) -> Iterator[Parent]:
    for level in levels:
        for group in filter(is_prime_power, divisors(level)[:-1]):
            rows, part = runs // group, level // group
            for lost in (2, 1) if group == 2 and part % 2 == 0 else (1,):
                is_useful = group in levels and scheme(rows * lost // part, group).width > 2
                if is_useful:
                    yield _merged(rows, group, part, lost)


@functools.lru_cache(maxsize=2**12)
def parents(runs: int, levels: tuple[int, ...]) -> tuple[Parent, ...]:
    """Those that may serve columns of these levels, each of which divides the runs."""

    def serves(size: int) -> bool:
        return any(size % level == 0 for level in levels)

    # Larger groups seldom add anything, save the next power of two: 8 levels hold 4^1 2^4.
    most = math.lcm(*levels)
    sizes = [s for s in divisors(most) if is_prime_power(s) or s in (*levels, *_MIXED_GROUPS)]
    if most % 2 == 0:
        sizes.append(2 * (most & -most))
    found = [expansion(runs // s, s) for s in sizes if serves(s) and runs % s == 0 and s < runs]
    found += [_hadamard(runs)] if levels == (2,) else []
    found += _mergers(runs, levels)
    for table in tables():
        fits = not table.group and runs % table.rows == 0
        if fits and all(math.gcd(size, most) > 1 for size, _ in table.levels):
            found.append(_stored(table, runs // table.rows))
            if (runs, table.levels[-1][0]) == _SHIFTED_TWOS and 4 in levels:
                found.append(_stored_with_four(table))
    for order in levels:
        if runs % order**2 == 0 and not is_prime_power(order):
            found.append(_squares(order, runs // order**2))
    return tuple(found)
