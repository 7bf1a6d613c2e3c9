"""One suite for every method. The guarantees are written out here, and counted by `naive`."""

import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import naive
import qsudoku as qs
from qsudoku.methods import METHODS
from qsudoku.metrics.formulas import METRICS

LATTICES = ("lattice", "folded")

pytestmark = pytest.mark.filterwarnings("ignore:a slice of")


def squares(order):
    return 2 if order % 4 == 2 and order > 6 else field_squares(order)


def field_squares(order):
    return min(p**k for p, k in naive.prime_powers(order)) - 1


def most_factors(method, m=None, n=None, runs=None, **_):
    if method in ("latin", "sobol", "random", "orthogonal"):
        return 5
    if method in LATTICES:
        return min(5, max(1, sum(math.gcd(z, runs) == 1 for z in range(runs)) // 2))
    if method in ("field", "stacked"):
        return field_squares(n) + 1 if method == "field" else squares(n) + 2
    return min(squares(m), squares(n)) + {"paper-oa": 2, "paper-sudoku": 0, "twisted": 1}[method]


ORDERS = [(2, 2), (2, 3), (4, 3), (3, 4), (5, 4), (5, 5), (6, 5), (8, 7), (4, 9), (10, 3), (3, 18)]
ORDERS += [(12, 5), (3, 16), (3, 25), (2, 31), (27, 4)]
REQUESTS = [
    *(
        {"method": method, "m": m, "n": n, "projection": projection}
        for method in ("paper-oa", "paper-sudoku")
        for m, n in ORDERS
        for projection in ("component", "modular")
        if projection == "component" or np.gcd(m, n) == 1
    ),
    *(
        {"method": "twisted", "m": m, "n": n, "slices": slices}
        for m, n in ORDERS
        for slices in range(1, m + 1)
        if m % slices == 0
    ),
    *(
        {"method": "field", "n": n, "slices": slices}
        for n, counts in {
            2: (1, 2, 4),
            3: (1, 9),
            4: (2, 8, 16),
            5: (5, 25),
            6: (4, 9),
            7: (7,),
        }.items()
        for slices in counts
    ),
    *({"method": "field", "n": n, "slices": s} for n, s in ((8, 32), (9, 27), (10, 20), (12, 18))),
    *(
        {"method": "stacked", "n": n, "slices": slices}
        for n in (2, 3, 4, 6, 7, 9, 10, 12, 14, 22)
        for slices in (1, 3, 10)
    ),
    *(
        {"method": method, "runs": runs, "slices": slices}
        for runs, slices in ((1, 1), (2, 2), (101, 1), (13, 13), (105, 15), (64, 16), (90, 1))
        for method in LATTICES
    ),
    *(
        {"method": method, "runs": runs, "slices": slices}
        for runs, slices in ((4099, 1), (15_000, 3), (8400, 4200), (4099, 4099), (4160, 8))
        for method in LATTICES
    ),
    {"method": "stacked", "n": 2, "slices": 4100},
    {"method": "stacked", "n": 130, "slices": 2},
    *(
        {"method": "latin", "runs": runs, "slices": slices}
        for runs, slices in (
            (1, 1),
            (7, 7),
            (30, 3),
            (4096, 1),
            (4097, 1),
            (15000, 3),
            (8200, 4100),
        )
    ),
    *(
        {"method": "sobol", "runs": runs, "slices": slices}
        for runs, slices in ((1, 1), (2, 2), (64, 1), (128, 4), (256, 8), (4096, 1), (8192, 4096))
    ),
    *(
        {"method": "random", "runs": runs, "slices": slices}
        for runs, slices in ((1, 1), (7, 7), (30, 3), (4099, 1), (15_000, 3))
    ),
    *(
        {"method": "orthogonal", "runs": runs, "slices": slices}
        for runs, slices in ((8, 1), (36, 3), (18, 1), (100, 2), (48, 1), (144, 4), (343, 7))
    ),
    {"method": "orthogonal", "runs": 32_800, "slices": 4100},
]


def name(request):
    return "-".join(map(str, request.values()))


def expected(design):
    """(in each slice?, factors, grid) for all that the method promises."""
    method, m, n, factors = design.method, design.m, design.n, range(design.factors)
    if method == "random":
        return
    for in_slices, runs in ((False, design.runs), (True, design.runs // design.slices)):
        if method == "sobol" and (side := naive.finest_sobol_grid(design.factors, runs)) > 1:
            yield from (
                (in_slices, pair, (side, side)) for pair in itertools.combinations(factors, 2)
            )
    for j in factors:
        yield False, (j,), (design.runs,)
        if method != "paper-oa":
            yield True, (j,), (design.runs // design.slices,)
    for i, j in itertools.permutations(factors if n else (), 2):
        if i < j:
            yield False, (i, j), ((m or 1) * n,) * 2
        in_each_slice = method in ("field", "stacked", "orthogonal")
        if i < j and (in_each_slice or (method == "paper-oa" and 2 not in (i, j))):
            yield True, (i, j), (n, n)
        if (method, i) in (("paper-oa", 2), ("paper-sudoku", 0)):
            yield True, (i, j), (m, n)
        if method == "twisted":
            yield True, (i, j), (m * n, n)
    if method == "field":
        for three in itertools.combinations(factors, 3):
            yield False, three, (n,) * 3
        for four in itertools.combinations(factors[: field_squares(n)], 4):
            yield False, four, (n,) * 4


def test_every_method_is_covered():
    assert {request["method"] for request in REQUESTS} == set(METHODS)


@pytest.mark.parametrize("asked", REQUESTS, ids=name)
def test_guarantees_hold_and_are_the_ones_stated(asked):
    for seed, factors in enumerate({1, most_factors(**asked)}):
        design = qs.design(factors, seed=seed, **asked)
        points, promised = np.asarray(design), set(expected(design))
        assert points.shape == (design.runs, factors)
        assert ((points > 0) & (points < 1)).all()
        for in_slices, columns, grid in promised:
            for part in np.split(points[:, columns], design.slices if in_slices else 1):
                assert naive.is_even(part, grid), (in_slices, columns, grid)
        stated = {
            (g.scope == "slice", columns, g.grid)
            for g in design.guarantees
            for columns in g.combinations()
        }
        assert stated == {claim for claim in promised if design.slices > 1 or not claim[0]}
        assert qs.verify(design).ok


@pytest.mark.parametrize("asked", [r for r in REQUESTS if "n" in r], ids=name)
def test_one_factor_too_many_is_refused(asked):
    most = most_factors(**asked)
    with pytest.raises(qs.RequestError, match=f"at most {most} factor"):
        qs.design(most + 1, **asked)


@pytest.mark.parametrize("asked", REQUESTS[::3], ids=name)
def test_values_ignore_how_they_are_asked_for(asked):
    design = qs.design(most_factors(**asked), seed=5, **asked)
    points, rng = np.asarray(design), np.random.default_rng(0)
    for size in (max(1, design.runs // 37), 1000):
        assert np.array_equal(np.concatenate(list(design.chunks(size))), points)
    runs = rng.integers(0, design.runs, 300)
    assert np.array_equal(design[runs], points[runs])
    assert np.array_equal(design.points(out=np.empty(design.shape)), points)
    assert np.array_equal(design.slice(-1), points[-design.runs // design.slices :])
    assert np.array_equal(pickle.loads(pickle.dumps(design)), points)
    if asked["method"] != "orthogonal":  # its columns are chosen together
        assert np.array_equal(qs.design(1, seed=5, **asked), points[:, :1])
    batch = design.replicates(3)
    assert np.array_equal(batch[0], points)
    assert np.array_equal(batch[2], design.replicate(2))
    assert np.array_equal(design.replicates(2, start=1), batch[1:])
    assert not (batch[1] == points).any()
    many = design.replicates(9, start=1, workers=1)  # enough to reach the kernel for batches
    assert np.array_equal(many, [design.replicate(r)[:] for r in range(1, 10)])


@pytest.mark.parametrize("asked", [r for r in REQUESTS if r["method"] != "random"][::5], ids=name)
def test_options_keep_every_point_in_its_stratum(asked):
    factors = most_factors(**asked)
    design = qs.design(factors, seed=2, **asked)
    ranks = np.floor(np.asarray(design) * design.runs)
    centred = np.asarray(qs.design(factors, seed=2, jitter=False, **asked))
    np.testing.assert_allclose(centred, (ranks + 0.5) / design.runs, rtol=1e-15)
    single = np.asarray(qs.design(factors, seed=2, dtype="float32", **asked))
    assert single.dtype == np.float32
    assert np.array_equal(np.floor(single * np.float32(design.runs)), ranks)


LARGE = [
    {"method": "twisted", "m": 16, "n": 37, "slices": 4},
    {"method": "field", "n": 25, "slices": 5},
    {"method": "paper-oa", "m": 23, "n": 27},
    {"method": "paper-sudoku", "m": 139, "n": 4, "projection": "modular"},
    {"method": "stacked", "n": 521, "slices": 2},
    {"method": "stacked", "n": 514, "slices": 2},
    {"method": "orthogonal", "runs": 2 * 401**2, "slices": 2},
    {"method": "latin", "runs": 300_000, "slices": 3},
    {"method": "folded", "runs": 1_100_001, "slices": 3},
    {"method": "sobol", "runs": 2**20, "slices": 4},
    {"method": "random", "runs": 1_100_001, "slices": 3},
]


@pytest.mark.parametrize("asked", LARGE, ids=name)
def test_threads_share_a_design_and_its_tables(asked):
    design = qs.design(3, seed=1, **asked)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda workers: design.points(workers=workers), (1, 2, 3, 7)))
    assert all(np.array_equal(points, found[0]) for points in found)
    runs = np.random.default_rng(0).integers(0, design.runs, 2000)
    assert np.array_equal(design[runs], found[0][runs])
    assert np.array_equal(design.replicates(2)[1], design.replicate(1))
    is_latin = np.arange(design.runs) == np.sort(np.floor(found[0] * design.runs), axis=0).T
    assert is_latin.all() == (design.method != "random")
    assert qs.verify(design).ok
    assert len(pickle.dumps(design)) < 1000


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("factors", [1, 7, 8, 11, 17])
def test_row_major_output(factors, dtype):
    design = qs.design(factors, runs=40_003, method="latin", dtype=dtype, seed=1)
    assert np.array_equal(design.points(out=np.empty(design.shape, dtype)), design)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("method", [method for method in METHODS if method != "random"])
def test_a_search_keeps_every_guarantee(method, metric):
    small = [r for r in REQUESTS if r["method"] == method and qs.design(1, **r).runs <= 420]
    improved = 0
    for asked in small[list(METRICS).index(metric) % 2 :: 2]:
        design = qs.design(most_factors(**asked), seed=3, **asked)
        better = qs.optimize(design, metric, effort=0.003, workers=1)
        points, improved = np.asarray(better), improved + (better != design)
        assert better.guarantees == design.guarantees
        for in_slices, columns, grid in set(expected(design)):
            for part in np.split(points[:, columns], design.slices if in_slices else 1):
                assert naive.is_even(part, grid), (asked, in_slices, columns, grid)
    assert improved
