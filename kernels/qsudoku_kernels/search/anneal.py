"""Simulated annealing by swaps of ranks, among the moves that keep a design's guarantees.

No temperature is given. Each kind of move steers its own, so that a set share of the uphill moves
is taken. That needs no knowledge of the metric's scale.

A metric is given as `pairs` or as `moments`. With neither, the search lowers the imbalance of
`cells`; with either, it never raises that. Numba does not compile a branch for what is None.
"""

from typing import Any, NamedTuple

from qsudoku_kernels.points.stream import derive
from qsudoku_kernels.search import cell_costs, correlation_costs, pair_costs
from qsudoku_kernels.search.state import Cells, Costs, Moments, Pairs, Ranks
from qsudoku_kernels.toolkit.instructions import HALF, LOW, scale, split
from qsudoku_kernels.toolkit.jit import Array, helper, i64, inline, kernel, u64

#: A change of imbalance that is less than this is only rounding.
ROUNDING = 1e-6


class Moves(NamedTuple):
    """For each factor, how wide the intervals are within which runs may swap."""

    #: In ranks, for any two runs.
    across: Array
    #: In cells, for two runs of one slice.
    within: Array
    #: Rows of (factor, width, the coarser width, whether one slice moves alone), in ranks. Two
    #: intervals within a coarser one may change places.
    relabellings: Array
    #: The factors in which to try swaps.
    factors: Array
    #: (factors, ranks): two ranks swap only if these are equal. It is empty for no such rule.
    bins: Array


class Stage(NamedTuple):
    """Swaps to try, the share of the uphill ones to take, and how fast to steer towards it."""

    key: Any
    swaps: int
    uphill: float
    steering: float
    costs: Costs
    #: Its one entry starts at 0, and carries on.
    temperature: Array


@inline
def _first_cell(ranks: Ranks, run: int) -> int:
    """Where the cells of a run's slice start."""
    return split(run, ranks.cells)[0] * ranks.cells if ranks.stride > 1 else 0


@inline
def _nearby(place: int, width: int, random: int, far: bool) -> int:
    """Another place in the same interval. Near ones are far more likely, unless `far`."""
    u, own = i64(random & u64(0xFFFF)) / 65536.0, split(place, width)[1]
    if far:
        other = i64((width - 1) * u)
        return place - own + other + (other >= own)
    offset = 1 + i64((width - 1) * ((u * u) * (u * u)) * 0.5)
    offset = -offset if random & u64(0x1_0000) else offset
    return place + offset if 0 <= own + offset < width else place - offset


@inline
def _judge(imbalance: float, change: float, stage: Stage, random: int) -> bool:
    """Metropolis's rule, with a piecewise linear logarithm that is the same on every CPU."""
    if not stage.costs.whole.weight:
        change = imbalance - ROUNDING
    elif abs(imbalance) > ROUNDING:
        return imbalance < 0.0
    temperature = stage.temperature
    if change <= 0.0:
        return True
    allowance, bits = 0.0, (random & LOW) | u64(1)
    while bits < u64(1 << 31):
        allowance, bits = allowance + 1.0, bits << u64(1)
    if temperature[0] == 0.0:
        temperature[0] = change * stage.uphill
    taken: bool = change < temperature[0] * (allowance + 2.0 - i64(bits) / 2.0**31)
    temperature[0] *= 1.0 + stage.steering * (stage.uphill - taken)
    if temperature[0] > 1e30:
        temperature[0] = 1e30
    return taken


@inline
def _change(
    pairs: Pairs | None, moments: Moments | None, costs: Costs, f: int, a: int, b: int
) -> float:
    if pairs is not None:
        return pair_costs.change(pairs, costs, f, a, b)
    if moments is not None:
        return correlation_costs.change(moments, costs, f, a, b, bool(0))
    return 0.0


@inline
def _swap(
    pairs: Pairs | None,
    moments: Moments | None,
    cells: Cells | None,
    ranks: Ranks,
    costs: Costs,
    f: int,
    a: int,
    b: int,
) -> float:
    """Returns what it adds to the imbalance."""
    imbalance, rank_a, rank_b = 0.0, i64(ranks.of_run[f, a]), i64(ranks.of_run[f, b])
    differ = True
    if cells is not None:
        differ = cells.levels[f, rank_a] != cells.levels[f, rank_b]
        imbalance = cell_costs.change(cells, ranks, f, a, b, bool(1))
    if differ:
        if pairs is not None:
            pair_costs.swap(pairs, f, a, b)
        if moments is not None:
            correlation_costs.change(moments, costs, f, a, b, bool(1))
    for run, rank in ((a, rank_b), (b, rank_a)):
        ranks.of_run[f, run], ranks.run_at[f, rank] = rank, run
        ranks.run_in_cell[f, _first_cell(ranks, run) + split(rank, ranks.stride)[0]] = run
    return imbalance


@helper
def _row_within(pairs: Pairs, limit: float, first: int) -> int:
    """A point that has another within the limit, or -1. The last one found is the likeliest."""
    for i in range(pairs.runs):
        a = first + i - (pairs.runs if first + i >= pairs.runs else 0)
        if pair_costs.over(pairs, pairs.entries[a], i64(0), pairs.size) <= limit:
            return a
    return -1


@kernel
def swap_runs(
    pairs: Pairs | None,
    moments: Moments | None,
    cells: Cells | None,
    ranks: Ranks,
    moves: Moves,
    stage: Stage,
    record: float | None,
) -> int:
    """Returns the swaps tried. It stops once every squared distance exceeds a `record` above 0."""
    close, runs = i64(0), ranks.of_run.shape[1]
    for done in range(stage.swaps):
        choice, random = derive(stage.key, u64(2 * done)), derive(stage.key, u64(2 * done + 1))
        f = moves.factors[scale(choice, u64(len(moves.factors)))]
        a, across, within = i64(scale(choice >> HALF, u64(runs))), moves.across[f], moves.within[f]
        rank, far, imbalance, change = i64(ranks.of_run[f, a]), bool(0), 0.0, 0.0
        if cells is not None:
            far = cells.few[f]
        if within > 1 and (across == 1 or random >> u64(62)):
            cell = _nearby(split(rank, ranks.stride)[0], within, random >> HALF, far)
            b = i64(ranks.run_in_cell[f, _first_cell(ranks, a) + cell])
        elif across > 1:
            b = i64(ranks.run_at[f, _nearby(rank, across, random >> HALF, far)])
        else:
            continue
        if len(moves.bins) and moves.bins[f, rank] != moves.bins[f, ranks.of_run[f, b]]:
            continue
        matters = True
        if cells is not None:
            imbalance = cell_costs.change(cells, ranks, f, a, b, bool(0))
            differ = cells.levels[f, rank] != cells.levels[f, ranks.of_run[f, b]]
            matters = differ and abs(imbalance) <= ROUNDING
        if matters:
            change = _change(pairs, moments, stage.costs, f, a, b)
        if _judge(imbalance, change, stage, random):
            _swap(pairs, moments, cells, ranks, stage.costs, f, a, b)
            if record is not None:
                close = _row_within(pairs, record, close) if record else 0  # type: ignore[arg-type]
                if close < 0:
                    return done + 1
    return stage.swaps


@kernel
def relabel(
    pairs: Pairs | None,
    moments: Moments | None,
    cells: Cells | None,
    ranks: Ranks,
    moves: Moves,
    stage: Stage,
) -> None:
    """Exchange two intervals pair by pair, and undo that if it is not taken."""
    done, runs, rows = 0, ranks.of_run.shape[1], moves.relabellings
    while done < stage.swaps:
        choice, key = derive(stage.key, u64(2 * done)), derive(stage.key, u64(2 * done + 1))
        row = scale(choice, u64(len(rows)))
        f, width, coarser, alone = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        one = i64(scale(key, u64(runs // width)))
        other = _nearby(one, coarser // width, key >> HALF, bool(0))
        holders, origin, imbalance, change = ranks.run_at[f], 0, 0.0, 0.0
        if alone:
            holders, width = ranks.run_in_cell[f], width // ranks.stride
            origin = _first_cell(ranks, i64(scale(derive(key, u64(0)), u64(runs))))
        for undoing in range(2):
            for i in range(origin, origin + width):
                a, b = i64(holders[i + one * width]), i64(holders[i + other * width])
                change += 0.0 if undoing else _change(pairs, moments, stage.costs, f, a, b)
                imbalance += _swap(pairs, moments, cells, ranks, stage.costs, f, a, b)
            if undoing or _judge(imbalance, change, stage, derive(key, u64(1))):
                break
        done += 6 * width
