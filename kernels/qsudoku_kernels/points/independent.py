"""Independent uniform points, from the counter-based generator."""

from typing import Any

from qsudoku_kernels.points import stream
from qsudoku_kernels.points.digits import point
from qsudoku_kernels.points.storing import CACHED_VALUES, lead_in, put
from qsudoku_kernels.points.stream import FIRST, SECOND, STEP, derive, factor_key
from qsudoku_kernels.points.target import Rows, Target, Units, column_of
from qsudoku_kernels.toolkit.instructions import fence
from qsudoku_kernels.toolkit.jit import Array, inline, kernel, u64
from qsudoku_kernels.toolkit.lanes import WIDTH, count_from, store


@inline
def _keys(key: int, replicate: int, factor: int) -> tuple[int, int]:
    root = factor_key(key, replicate, factor)
    return derive(root, stream.SHIFT), derive(root, stream.TWIST)


@inline
def _value(state: int, twist: int, units: Units) -> float:
    """SplitMix64's mixer, with a second key between its rounds.

    With one key, all columns would be stretches of one cycle of 2**64, and long ones would overlap.
    """
    z = (state ^ (state >> u64(30))) * FIRST + twist
    z = (z ^ (z >> u64(27))) * SECOND
    return point((z ^ (z >> u64(31))) >> (u64(64) - units.bits), units)


@kernel
def fill(key: Any, runs: int, rows: Rows, target: Target) -> None:
    """Consecutive runs of a design of `runs`."""
    far = min(rows.count, runs) >= 2**12 and rows.count * len(target.steps) >= CACHED_VALUES
    for factor in range(len(target.steps)):
        replicate, run, done = rows.replicate, rows.start, 0
        while done < rows.count:
            units, out = column_of(target, factor, done, min(runs - run, rows.count - done))
            (origin, twist), first = _keys(key, replicate, factor), lead_in(out)
            store(out, 0, _value(count_from(run) * STEP + origin, twist, units))
            state = count_from(run + first) * STEP + origin
            for i in range(first, len(out), WIDTH):
                put(out, i, _value(state, twist, units), far)
                state = state + u64(WIDTH) * STEP
            replicate, run, done = replicate + 1, 0, done + len(out)
    fence()


@kernel
def take(key: Any, replicate: int, runs: Array, target: Target) -> None:
    """Scattered runs of one replicate."""
    for factor in range(len(target.steps)):
        units, out = column_of(target, factor, 0, len(runs))
        origin, twist = _keys(key, replicate, factor)
        for i in range(len(runs)):
            out[i] = _value(u64(runs[i]) * STEP + origin, twist, units)
