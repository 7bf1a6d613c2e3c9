"""What a swap does to the balance of discrete factors, in O(factors).

The cost is a sum of (count − due)², over the cells of each pair's table and over the whole
combinations, in the design and in each slice. Where every factor is discrete, each run that repeats
another costs far more.
"""

from qsudoku_kernels.search.state import Cells, Ranks
from qsudoku_kernels.toolkit.jit import helper

#: Balance in the whole matters more.
SLICE_WEIGHT = 0.25


@helper
def _move_run(cells: Cells, run: int, step: int) -> tuple[float, float]:
    """Take a run to another combination. Returns what that adds to the squares and the repeats."""
    old, counts, slices = cells.combination[run], cells.counts, len(cells.counts) - 1
    new = cells.combination[run] = (old + step) % len(cells.due)
    counts[0, old] -= 1
    left, found, due = counts[0, old], counts[0, new], cells.due[new] - cells.due[old]
    counts[0, new] += 1
    squares = found - left - due
    if slices:
        own = 1 + run * slices // len(cells.combination)
        counts[own, old] -= 1
        squares += SLICE_WEIGHT * (counts[own, new] - counts[own, old] - due / slices)
        counts[own, new] += 1
    return 2.0 * squares, 1.0 * (found > 0) - 1.0 * (left > 0)


@helper
def change(cells: Cells, ranks: Ranks, f: int, a: int, b: int, apply: bool) -> float:
    """What a swap would add to the cost. With `apply`, the tables are brought up to date too."""
    rank_a, rank_b = ranks.of_run[f, a], ranks.of_run[f, b]
    i, j, surplus = cells.levels[f, rank_a], cells.levels[f, rank_b], cells.surplus
    if i == j:
        return 0.0
    squares = repeats = 0.0
    for g in range(len(cells.paired) if i < len(surplus) else 0):
        if cells.paired[f, g]:
            k, m = cells.levels[g, ranks.of_run[g, a]], cells.levels[g, ranks.of_run[g, b]]
            if k != m:
                moved = (surplus[j, k] + surplus[i, m]) - (surplus[i, k] + surplus[j, m])
                squares += 2.0 * moved + 4.0
                if apply:
                    surplus[j, k] = surplus[k, j] = surplus[j, k] + 1.0
                    surplus[i, m] = surplus[m, i] = surplus[i, m] + 1.0
                    surplus[i, k] = surplus[k, i] = surplus[i, k] - 1.0
                    surplus[j, m] = surplus[m, j] = surplus[j, m] - 1.0
    step = cells.offsets[f, rank_b] - cells.offsets[f, rank_a]
    if step:
        of_a, of_b = _move_run(cells, a, step), _move_run(cells, b, -step)
        squares, repeats = squares + (of_a[0] + of_b[0]), of_a[1] + of_b[1]
        if not apply:
            _move_run(cells, b, step)
            _move_run(cells, a, -step)
    if apply:
        cells.totals[0] += squares
        cells.totals[1] += repeats
    return squares + cells.repeat_weight * repeats
