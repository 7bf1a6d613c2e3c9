"""Verifying all that a lazy square, or a set of them, claims."""

import itertools
import math
import random
from collections.abc import Callable, Iterable, Iterator

from qsudoku.base.words import counted
from qsudoku.checks import square_counts as counts
from qsudoku.checks.report import Check, Report
from qsudoku.squares.grid import Square
from qsudoku.squares.product import QuasiSudoku
from qsudoku.squares.sets import Mols, are_own

LazySquares = Square | Mols | QuasiSudoku

_SECONDS_PER_CELL = 4e-9
_SAMPLED_SQUARES, _SAMPLED_LINES = 3, 64
_SAMPLED_CELLS = 2**32


def _count(squares: LazySquares) -> int:
    return 1 if isinstance(squares, Square) else len(squares)


def seconds(squares: LazySquares, workers: int, memory: int) -> float:
    """Roughly how long a full check takes."""
    cells, count = squares.order**2, _count(squares)
    pairs = math.comb(count, 2) * (
        max(1, cells / 8 / memory / 4) + 4 * isinstance(squares, QuasiSudoku)
    )
    return (cells * _SECONDS_PER_CELL / workers + 1e-4) * (3 * count + pairs)


def verify_squares(squares: LazySquares, sampled: bool, workers: int, memory: int) -> Report:
    """Count each claim, in every square or in a sample of squares, lines and subsquares."""
    rng, order, chosen = random.Random(0), squares.order, range(_count(squares))
    indices = sorted(rng.sample(chosen, min(len(chosen), _SAMPLED_SQUARES))) if sampled else chosen
    lines = (
        [(i, i + 1) for i in rng.sample(range(order), min(order, _SAMPLED_LINES))]
        if sampled
        else None
    )

    def square(k: int) -> Square:
        if isinstance(squares, QuasiSudoku):
            return squares.square(k)
        return squares if isinstance(squares, Square) else squares[k]

    def check(
        claim: str, cases: Iterable[tuple[int, ...]], fault: Callable[..., str | None]
    ) -> Check:
        for case in cases:
            if found := fault(*case):
                which = " and ".join(map(str, case))
                return Check(claim, f"square{'s' if case[1:] else ''} {which}: {found}")
        return Check(claim)

    def not_orthogonal(j: int, k: int) -> str | None:
        return counts.not_orthogonal(square(j), square(k), workers, memory)

    def checks() -> Iterator[Check]:
        each = [(k,) for k in indices]
        if order == 1 and isinstance(squares, Mols) and are_own(squares):
            yield Check("there is something to count", "a square of order 1 cannot fail any check")
        yield check(
            "each square is Latin", each, lambda k: counts.not_latin(square(k), workers, lines)
        )
        if len(indices) > 1 and not (sampled and order**2 > _SAMPLED_CELLS):
            yield check(
                "every two are orthogonal", itertools.combinations(indices, 2), not_orthogonal
            )
        if not isinstance(squares, QuasiSudoku):
            return
        m, n = squares.m, squares.n
        corners = [(rng.randrange(n), rng.randrange(m))] if sampled else None
        yield check(
            f"each {m:,} × {n:,} subsquare holds each symbol once",
            each,
            lambda k: counts.tile_repeat(None, square(k), m, n, workers, corners),
        )
        for projection in ("component", "modular")[
            : (len(indices) > 1) * (1 + (math.gcd(m, n) == 1))
        ]:
            yield check(
                f"every two are doubly orthogonal under the {projection} projection",
                itertools.permutations(indices, 2),
                lambda j, k, projection=projection: counts.tile_repeat(
                    squares.projected(j, onto="m", projection=projection),
                    squares.projected(k, onto="n", projection=projection),
                    m,
                    n,
                    workers,
                    corners,
                ),
            )

    notes = []
    if sampled:
        notes.append(
            f"sampled {counted(len(indices), 'square')}, in up to {_SAMPLED_LINES} rows and columns"
        )
        if order**2 > _SAMPLED_CELLS:
            notes.append("orthogonality cannot be sampled at this order, so it was not counted")
    title = f"{counted(_count(squares), 'square')} of order {order:,}"
    return Report(title, tuple(checks()), sampled, tuple(notes))
