"""Orthogonal arrays for any levels."""

import functools
import random
import statistics

import pytest

import qsudoku as qs
from conftest import in_new_process, record, seconds
from qsudoku.orthogonal.bounds import demand_of, in_short, unit

WARM = 'qs.design(3, method="orthogonal", min_runs=8)[:]; qs.orthogonal_array("2^4")'


def test_small_arrays():
    rng, times = random.Random(1), {}
    qs.orthogonal_array("2^4")
    while len(times) < 200:
        kinds = sorted(rng.sample([2, 3, 4, 5, 6, 7, 8], rng.randint(1, 3)))
        levels = [s for s in kinds for _ in range(rng.randint(1, 60 // s**2 + 2))]
        text = in_short(demand_of(levels))
        if unit(demand_of(levels)) <= 144 and text not in times:
            times[text] = seconds(functools.partial(qs.orthogonal_array, levels))
    slowest = max(times, key=times.get)
    detail = f"{slowest}; the median is {statistics.median(times.values()):.2g} s"
    record("the slowest of 200 small arrays", times[slowest], " s", most=0.1, detail=detail)


@pytest.mark.parametrize(("levels", "factors"), [(2, 1000), (7, 300)])
def test_wide_designs(levels, factors):
    named = f'{{f"f{{j}}": qs.Integers(1, {levels}) for j in range({factors})}}'
    elapsed, peak = in_new_process(f'qs.design({named}, method="orthogonal")[:]', WARM)
    record(f"{factors:,} factors of {levels} levels", elapsed, " s", most=2)
    record(f"{factors:,} factors of {levels} levels: memory", peak, " MB", most=300)
