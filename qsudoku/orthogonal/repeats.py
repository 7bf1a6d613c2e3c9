"""Arrays with few repeated runs, made of smaller ones: for sizes well above the fewest."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.orthogonal.bounds import Demand, rao_bound, unit
from qsudoku.orthogonal.groups import mixed, plus
from qsudoku.orthogonal.plans import plan

#: The (columns, runs) array of a smaller size, with the most levels first.
Builder = Callable[[int], Array]

_MOST_SIZES, _TRIALS_FOR_EACH = 64, 16


def _codes(array: Array) -> Array:
    """A 64-bit name for each run."""
    codes = np.zeros(array.shape[1:], np.uint64)
    for column in array:
        codes = mixed(codes + column.astype(np.uint64) + np.uint64(1))
    return codes


def equal_pairs(array: Array) -> int:
    """The pairs of runs that are the same."""
    counts = np.unique(_codes(array), return_counts=True)[1]
    return int((counts * (counts - 1)).sum()) // 2


def fewest_equal_pairs(runs: int, demand: Demand) -> int:
    """What is left when every combination is used as often as any other, or once more."""
    total = math.prod(level**count for level, count in demand)
    whole, rest = divmod(runs, total)
    return total * math.comb(whole, 2) + rest * whole


def _shifts_of(piece: Array, levels: list[int], count: int) -> Iterator[Array]:
    """The piece plus a scattered element in each column, this many times."""
    step = max(1, min(256, 2**20 // piece.size))
    for first in range(0, count, step):
        bits = mixed(np.arange(first * len(levels), (first + step) * len(levels), dtype=np.uint64))
        shifts = (bits.reshape(step, -1) >> np.uint64(40)).astype(np.int32) % levels
        own = zip(levels, piece, shifts.T, strict=True)
        yield np.array([plus(s, column, shift[:, None]) for s, column, shift in own], np.int16)


def _translates(runs: int, demand: Demand, build: Builder) -> Array | None:
    """Shifted copies of a small array that share no run, beside one other that makes up the size.

    A size that divides the full factorial comes first, since a linear array's cosets tile it.
    """
    levels = [level for level, count in demand for _ in range(count)]
    step, total = unit(demand), math.prod(levels)
    every = range(-(-rao_bound(demand) // step) * step, runs, step)[:_MOST_SIZES]
    sizes = [size for size in every if plan(size, demand)]
    splits = itertools.product(sorted(sizes, key=lambda size: total % size > 0), [0, *sizes])
    size, rest = next(((a, b) for a, b in splits if a + b <= runs and (runs - b) % a == 0), (0, 0))
    if not size:
        return None
    found = [build(rest)] if rest else []
    spare: list[Array] = []
    taken, wanted = {code for own in found for code in _codes(own).tolist()}, (runs - rest) // size
    for batch in _shifts_of(build(size), levels, _TRIALS_FOR_EACH * (wanted + 64)):
        for k, codes in enumerate(_codes(batch).tolist()):
            if taken.isdisjoint(codes):
                found.append(batch[:, k].copy())
                taken.update(codes)
                if not (wanted := wanted - 1):
                    return np.hstack(found)
            elif len(spare) < wanted:
                spare.append(batch[:, k].copy())
    return np.hstack(found + spare[:wanted])


def rearranged(runs: int, demand: Demand, build: Builder) -> Iterator[Array]:
    """Other arrays of this size. The full factorial less an orthogonal array is one too."""
    total = math.prod(level**count for level, count in demand)
    whole, rest = divmod(runs, total)
    if 2 * rest > total and plan(total - rest, demand):
        factorial, left_out = build(total), build(total - rest)
        if not equal_pairs(left_out):
            kept = factorial[:, ~np.isin(_codes(factorial), _codes(left_out))]
            yield np.hstack([np.tile(factorial, whole), kept])
    if whole and plan(rest, demand):
        yield np.hstack([np.tile(build(total), whole), build(rest)])
    elif whole > 1 and plan(total + rest, demand):
        yield np.hstack([np.tile(build(total), whole - 1), build(total + rest)])
    elif (translates := _translates(runs, demand, build)) is not None:
        yield translates
