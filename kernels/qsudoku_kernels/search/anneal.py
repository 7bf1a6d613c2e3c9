"""Simulated annealing by swaps of ranks, among the moves that keep a design's guarantees.

No temperature is given. Each kind of move steers its own, so that a set share of the uphill moves
is taken. That needs no knowledge of the metric's scale.
"""

from typing import Any, NamedTuple

from qsudoku_kernels.counting.pairs import DISTANCE
from qsudoku_kernels.points.stream import derive
from qsudoku_kernels.search import correlation_costs, pair_costs
from qsudoku_kernels.search.state import CORRELATION, Costs, State
from qsudoku_kernels.toolkit.instructions import HALF, LOW, scale, split
from qsudoku_kernels.toolkit.jit import Array, helper, i64, inline, kernel, u64


class Ranks(NamedTuple):
    """Each is (factors, runs): a run's rank, a rank's run, and the run in each cell of each slice.

    A cell is `stride` ranks wide: S where the slices are Latin, and else 1, as for a single slice.
    """

    of_run: Array
    run_at: Array
    run_in_cell: Array
    stride: int


class Moves(NamedTuple):
    """For each factor, how wide the intervals are within which runs may swap."""

    #: In ranks, for any two runs.
    across: Array
    #: In cells, for two runs of one slice.
    within: Array
    #: Rows of (factor, width, the coarser width, whether one slice moves alone), in ranks. Two
    #: intervals within a coarser one may change places.
    relabellings: Array


class Stage(NamedTuple):
    """Swaps to try, the share of the uphill ones to take, and how fast to steer towards it."""

    key: Any
    swaps: int
    uphill: float
    steering: float
    relabel: bool
    #: Stop once every squared distance exceeds this, unless it is 0.
    record: float


@helper
def _change(state: State, costs: Costs, f: int, a: int, b: int) -> float:
    if state.kind == CORRELATION:
        return correlation_costs.change(state, costs, f, a, b, bool(0))
    return pair_costs.change(state, costs, f, a, b)


@helper
def _swap(state: State, costs: Costs, ranks: Ranks, f: int, a: int, b: int) -> None:
    if state.kind == CORRELATION:
        correlation_costs.change(state, costs, f, a, b, bool(1))
    else:
        pair_costs.record(state, f, a, b)
    state.x[f, a], state.x[f, b] = state.x[f, b], state.x[f, a]
    ranks.of_run[f, a], ranks.of_run[f, b] = ranks.of_run[f, b], ranks.of_run[f, a]
    for run in (a, b):
        rank = i64(ranks.of_run[f, run])
        ranks.run_at[f, rank] = run
        ranks.run_in_cell[f, _first_cell(state, ranks, run) + split(rank, ranks.stride)[0]] = run


@inline
def _first_cell(state: State, ranks: Ranks, run: int) -> int:
    """Where the cells of a run's slice start."""
    return split(run, state.slice_runs)[0] * state.slice_runs if ranks.stride > 1 else 0


@inline
def _nearby(place: int, width: int, random: int) -> int:
    """Another place in the same interval. Near ones are far more likely."""
    u = i64(random & u64(0xFFFF)) / 65536.0
    offset, own = 1 + i64((width - 1) * ((u * u) * (u * u)) * 0.5), split(place, width)[1]
    offset = -offset if random & u64(0x1_0000) else offset
    return place + offset if 0 <= own + offset < width else place - offset


@inline
def _judge(change: float, stage: Stage, random: int, temperature: Array) -> bool:
    """Metropolis's rule, with a piecewise linear logarithm that is the same on every CPU."""
    if change <= 0.0:
        return True
    allowance, bits = 0.0, (random & LOW) | u64(1)
    while bits < u64(1 << 31):
        allowance, bits = allowance + 1.0, bits << u64(1)
    if temperature[0] == 0.0:
        temperature[0] = change * stage.uphill
    taken: bool = change < temperature[0] * (allowance + 2.0 - i64(bits) / 2.0**31)
    temperature[0] *= 1.0 + stage.steering * (stage.uphill - taken)
    temperature[0] = min(temperature[0], 1e30)
    return taken


@helper
def _relabel(
    state: State, costs: Costs, ranks: Ranks, row: Array, stage: Stage, key: int, temperature: Array
) -> int:
    """Exchange two intervals pair by pair, and undo that if it is not taken. Returns the work."""
    f, width, coarser, alone = row[0], row[1], row[2], row[3]
    one = i64(scale(key, u64(state.runs // width)))
    other, holders, origin = _nearby(one, coarser // width, key >> HALF), ranks.run_at[f], 0
    if alone:
        holders, width = ranks.run_in_cell[f], width // ranks.stride
        origin = _first_cell(state, ranks, i64(scale(derive(key, 0), u64(state.runs))))
    change = 0.0
    for undoing in range(2):
        for i in range(width):
            a, b = i64(holders[origin + one * width + i]), i64(holders[origin + other * width + i])
            change += 0.0 if undoing else _change(state, costs, f, a, b)
            _swap(state, costs, ranks, f, a, b)
        if undoing or _judge(change, stage, derive(key, 1), temperature):
            break
    return 6 * i64(width)


@helper
def _row_within(state: State, limit: float, first: int) -> int:
    """A point that has another within the limit, or -1. The last one found is the likeliest."""
    for i in range(state.runs):
        a = first + i - (state.runs if first + i >= state.runs else 0)
        if pair_costs.over(DISTANCE, state.pairs[a], 0, state.size) <= limit:
            return a
    return -1


@kernel
def anneal(
    state: State, costs: Costs, ranks: Ranks, moves: Moves, stage: Stage, temperature: Array
) -> int:
    """Returns the swaps tried. The one entry of `temperature` starts at 0, and carries on."""
    done = close = 0
    while done < stage.swaps:
        choice, random = derive(stage.key, u64(2 * done)), derive(stage.key, u64(2 * done + 1))
        if stage.relabel:
            row = moves.relabellings[i64(scale(choice, u64(len(moves.relabellings))))]
            done += _relabel(state, costs, ranks, row, stage, random, temperature)
            continue
        f, a = i64(scale(choice, u64(len(state.x)))), i64(scale(choice >> HALF, u64(state.runs)))
        rank, across, within, done = (
            i64(ranks.of_run[f, a]),
            moves.across[f],
            moves.within[f],
            done + 1,
        )
        if within > 1 and (across == 1 or random >> u64(62)):
            cell = _nearby(split(rank, ranks.stride)[0], within, random >> HALF)
            b = i64(ranks.run_in_cell[f, _first_cell(state, ranks, a) + cell])
        elif across > 1:
            b = i64(ranks.run_at[f, _nearby(rank, across, random >> HALF)])
        else:
            continue
        if _judge(_change(state, costs, f, a, b), stage, random, temperature):
            _swap(state, costs, ranks, f, a, b)
            close = _row_within(state, stage.record, close) if stage.record else 0
            if close < 0:
                break
    return done
