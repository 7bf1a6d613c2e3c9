"""Searching for orders that have enough squares."""

import math
from collections.abc import Callable, Iterator

from qsudoku.squares.constructions import MAX_ORDER, square_count
from qsudoku.squares.fields import factorise

MAX_RUNS = MAX_ORDER**2


def root(value: int, direction: int) -> int:
    """The square root, rounded up if the direction is 1, and down if it is -1."""
    return math.isqrt(value - 1) + 1 if direction > 0 else math.isqrt(value)


def quotient(value: int, divisor: int, direction: int) -> int:
    """value / divisor, rounded in the direction."""
    return -(-value // divisor) if direction > 0 else value // divisor


def nearest(
    start: int,
    direction: int,
    squares: int,
    *,
    step: int = 1,
    most: int = MAX_ORDER,
    count: Callable[[int], int] = square_count,
    coprime_to: int = 1,
) -> int | None:
    """The first multiple of `step`, from `start` up or down, that has this many squares."""
    if step > most or math.gcd(step, coprime_to) > 1:
        return None
    if squares > 2:  # every prime power in the order must exceed the number of squares
        for prime, exponent in factorise(step):
            while prime**exponent <= squares:
                step, exponent = step * prime, exponent + 1
    least = max(2, squares + 1)
    start = max(start, least) if direction > 0 else min(start, most)
    first = quotient(start, step, direction) * step
    orders = range(first, most + 1, step) if direction > 0 else range(first, least - 1, -step)
    return next((v for v in orders if count(v) >= squares and math.gcd(v, coprime_to) == 1), None)


def pairs(
    runs: int, direction: int, squares: int, *, step: int = 1, coprime: bool = False
) -> Iterator[tuple[int, int]]:
    """Orders (m, n), with `step` dividing m, for which (m·n)² is at or beyond `runs`.

    For each possible smaller order, these have the nearest larger one. So they include the nearest
    product of all, and the smallest m within any distance of it.
    """
    order = root(runs, direction)
    small = 1
    while (found := nearest(small + 1, 1, squares, most=math.isqrt(MAX_ORDER))) is not None:
        small = found
        start, most = quotient(order, small, direction), MAX_ORDER // small
        avoid = small if coprime else 1
        m = nearest(start, direction, squares, step=step, most=most, coprime_to=avoid)
        if m:
            yield m, small
        if small % step == 0:
            n = m if step == 1 else nearest(start, direction, squares, most=most, coprime_to=avoid)
            if n:
                yield small, n
        if small * small >= order and (direction < 0 or m):
            return
