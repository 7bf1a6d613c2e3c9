"""Every stored table, scheme and plan, counted with nothing of the package's."""

import itertools
import json
import math
import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import naive
import qsudoku as qs
from qsudoku.orthogonal import stored
from qsudoku.orthogonal.bounds import demand_of, impossibility
from qsudoku.orthogonal.plans import assemble, plan, plans
from qsudoku.orthogonal.schemes import scheme

TABLES = json.loads(Path(stored.__file__).with_name("tables.json").read_text())
TAGUCHI = (
    "4: 2^3; 8: 2^7; 9: 3^4; 12: 2^11; 16: 2^15; 16: 4^5; 18: 2^1 3^7; 25: 5^6; 27: 3^13; "
    "32: 2^31; 32: 2^1 4^9; 36: 2^11 3^12; 36: 2^3 3^13; 50: 2^1 5^11; 54: 2^1 3^25; 64: 2^63; "
    "64: 4^21; 81: 3^40"
)
# One for each construction and for each way to combine them.
OTHERS = (
    "12: 2^4 3; 12: 2^2 6; 20: 2^19; 24: 2^13 3 4; 24: 2^11 4 6; 28: 2^27; 40: 2^25 4 5; "
    "48: 2^33 3 8; 48: 4^12 12; 54: 3^20 6 9; 56: 2^37 4 7; 64: 4^7 8^6; 72: 3^24 24; "
    "72: 2^44 3^12 4; 90: 3^30 30; 98: 7^14 14; 100: 5^20 20; 100: 10^4; 108: 3^44 9 12; "
    "144: 4^36 36; 162: 9^18 18; 196: 14^4; 343: 7^57; 1008: 2^1000; 2401: 7^300; "
    "36: 2^27 3; 36: 3^6 6^3; 72: 2^19 3^20 4 6; 72: 2^14 3^3 4 6^6; 72: 2^15 3^7 4 6^5; "
    "72: 2^10 3^20 4 6^2; 72: 2^8 3^12 4 6^4; 92: 2^91; 96: 4^20 24; 100: 2^51 5^3; 184: 2^180 4"
)


def levels_in(text):
    terms = (term.partition("^") for term in text.split())
    return [int(level) for level, _, count in terms for _ in range(int(count or 1))]


def is_orthogonal(columns, levels):
    """Whether each level of each column meets each level of every other equally often."""
    marks = np.vstack(
        [own == np.arange(s)[:, None] for own, s in zip(columns, levels, strict=True)]
    )
    marks, sizes = marks.astype(np.float32), np.repeat(levels, levels)
    owners = np.repeat(range(len(levels)), levels)
    is_due = marks @ marks.T * np.outer(sizes, sizes) == marks.shape[1]
    return bool((is_due | (owners[:, None] == owners)).all())


def is_scheme(columns, group):
    radices = [p for p, k in naive.prime_powers(group) for _ in range(k)][::-1]
    digits = np.array(np.unravel_index(columns, radices))
    gaps = (digits[:, :, None] - digits[:, None]) % np.reshape(radices, (-1, 1, 1, 1))
    gaps = np.sort(np.ravel_multi_index(tuple(gaps), radices))
    is_due = (gaps == np.arange(gaps.shape[2]) * group // gaps.shape[2]).all(axis=2)
    return bool((is_due | np.eye(len(columns), dtype=bool)).all())


@pytest.mark.parametrize("name", TABLES)
def test_every_stored_table_is_what_it_claims(name):
    columns = np.array([[int(digit, 36) for digit in own] for own in TABLES[name]["columns"]])
    group, levels = TABLES[name]["scheme_over"], (columns.max(axis=1) + 1).tolist()

    def holds():
        if "circulants" in TABLES[name]:
            shifts = range(1, columns.shape[1])
            return all((np.roll(columns, k, 1) == columns).mean() == 0.5 for k in shifts)
        return is_scheme(columns, group) if group else is_orthogonal(columns, levels)

    assert holds()
    if "circulants" in TABLES[name]:
        order = columns.size
        assert is_orthogonal(
            qs.orthogonal_array([2] * (order - 1), runs=order).T, [2] * (order - 1)
        )
    elif not group:
        assert levels == sorted(levels)
        assert plan(columns.shape[1], demand_of(levels))
    columns[-1, 1] = (columns[-1, 1] + 1) % (group or levels[-1])
    assert not holds()


@pytest.mark.parametrize("group", [2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 25])
def test_every_small_scheme_is_one(group):
    for rows in [*range(group, 112, group), 67 * group, 71 * group]:
        own = scheme(rows, group)
        columns = own.make(np.arange(own.width, dtype=np.int32)[:: 1 + own.width // 40])
        assert columns.shape[1] == rows
        assert is_scheme(columns, group), rows


@pytest.mark.parametrize("case", f"{TAGUCHI}; {OTHERS}".split("; "))
def test_known_arrays_have_their_own_size(case):
    runs, text = case.split(": ")
    array = qs.orthogonal_array(text)
    assert array.shape == (int(runs), len(levels_in(text)))
    assert is_orthogonal(array.T, levels_in(text))


def test_every_plan_of_random_requests_is_orthogonal():
    rng, count = random.Random(1), 0
    for _ in range(150):
        kinds = rng.sample([2, 2, 2, 3, 3, 4, 4, 5, 6, 8, 9, 10, 12], rng.randint(1, 3))
        levels = [s for s in kinds for _ in range(rng.randint(1, max(2, 24 // s)))]
        demand = demand_of(levels)
        runs = next((n for n in range(4, 1500) if plan(n, demand)), 0)
        for found in itertools.islice(plans(runs, demand), 5):
            columns, count = assemble(found), count + 1
            assert {s: len(own) for s, own in columns.items()} == Counter(levels)
            assert is_orthogonal(np.vstack(list(columns.values())), sorted(levels, reverse=True))
            assert impossibility(runs, demand) is None
    assert count > 200


@pytest.mark.parametrize(
    ("text", "runs", "strength"),
    [
        *(("2^4", 8, 3), ("2^8", 16, 3), ("3^4", 27, 3), ("2^12", 24, 3), ("2^32", 64, 3)),
        *(("2^5", 16, 4), ("2^6", 32, 5), ("4^6", 64, 3), ("3^10", 81, 3), ("2^7 4", 32, 3)),
    ],
)
def test_spare_columns_go_to_a_higher_strength(text, runs, strength):
    array, levels = qs.orthogonal_array(text, runs=runs), levels_in(text)
    for own in itertools.combinations(range(len(levels)), strength):
        cells = Counter(map(bytes, array[:, own].astype(np.uint8, order="C")))
        assert set(cells.values()) == {runs // math.prod(levels[j] for j in own)}


@pytest.mark.parametrize(
    ("text", "runs"),
    [
        *(("2^3", 8), ("2^3", 16), ("2^5", 12), ("2^3 3^2", 36), ("3^5", 18), ("2^20", 2**12)),
        *(("2^5", 24), ("3^4", 72), ("2^10", 200), ("3^7", 1800), ("2^4 3^2", 108), ("2^4", 100)),
    ],
)
def test_no_run_is_repeated_while_another_is_unused(text, runs):
    array = qs.orthogonal_array(text, runs=runs)
    assert len(array) == runs
    assert is_orthogonal(array.T, levels_in(text))
    assert len(np.unique(array, axis=0)) == min(runs, math.prod(levels_in(text)))
