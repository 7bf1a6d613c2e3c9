"""Counting a sample, where a full count would take hours.

No cell may be too full in any subset of the rows, so a fault found here is a real one.
"""

import math
import random

import numpy as np

from qsudoku.checks.counters import Overflow
from qsudoku.checks.full_count import in_words
from qsudoku.checks.subject import Chunk, Subject
from qsudoku.methods.guarantees import Guarantee, Scope

DEFAULT_ROWS = 2**21
_COMBINATIONS = 8


def _some_combinations(guarantee: Guarantee, rng: random.Random) -> list[tuple[int, ...]]:
    if guarantee.count <= _COMBINATIONS:
        return list(guarantee.combinations())
    return [guarantee.some_combination(rng) for _ in range(_COMBINATIONS)]


def _cells(chunk: Chunk, guarantee: Guarantee, factors: tuple[int, ...]) -> np.ndarray:
    positions, cells = chunk.view(guarantee.scope)
    for j, size in zip(factors, guarantee.grid, strict=True):
        cells = cells * size + np.minimum((positions[j] * size).astype(np.int64), size - 1)
    return cells


def count_sample(subject: Subject, rows: int, budget: int) -> dict[Guarantee, str]:
    """The first failure of each guarantee that fails, in random blocks and combinations.

    The sample is the same each time, so that a report can be repeated.
    """
    rng, (start, stop) = random.Random(0), subject.span
    rows = min(rows, budget // (8 * len(subject.names) + 56))
    size = max(1, min(subject.grain, rows // 4))
    starts = range(start, stop, size)
    chosen = sorted(rng.sample(starts, min(len(starts), max(1, rows // size))))
    scopes: set[Scope] = {guarantee.scope for guarantee in subject.guarantees}
    chunks = []
    for first in chosen:
        for chunk in subject.read(first, min(first + size, stop), None):
            views = {scope: chunk.view(scope) for scope in scopes}
            copies = {id(positions): positions.copy() for positions, _ in views.values()}
            kept = {scope: (copies[id(x)], groups) for scope, (x, groups) in views.items()}
            chunks.append(Chunk(chunk.row, chunk.count, kept.__getitem__))
    ends = np.cumsum([chunk.count for chunk in chunks])
    subject.notes.append(
        f"sampled {ends[-1]:,} of {stop - start:,} rows, and up to {_COMBINATIONS} combinations of "
        "factors for each guarantee"
    )
    failures: dict[Guarantee, str] = {}
    for guarantee in subject.guarantees:
        for factors in _some_combinations(guarantee, rng):
            cells = np.concatenate([_cells(chunk, guarantee, factors) for chunk in chunks])
            ordered, limit = np.sort(cells[cells >= 0]), guarantee.points
            if len(
                full := ordered[limit:][ordered[limit:] == ordered[: max(0, len(ordered) - limit)]]
            ):
                row = int(np.flatnonzero(cells == full[0])[limit])
                at = int(np.searchsorted(ends, row, side="right"))
                row += chunks[at].row + chunks[at].count - int(ends[at])
                group, cell = divmod(int(full[0]), math.prod(guarantee.grid))
                axes = [int(index) for index in np.unravel_index(cell, guarantee.grid)]
                failures[guarantee] = in_words(
                    subject, Overflow(guarantee, factors, group, axes, row)
                )
                break
    return failures
