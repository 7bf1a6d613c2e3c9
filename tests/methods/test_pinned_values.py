"""The values themselves: against references, at extreme sizes, and pinned for ever."""

import hashlib
import json
import os
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import naive
import qsudoku as qs
from conftest import python

PINNED = json.loads((Path(__file__).parents[1] / "data" / "pinned-hashes.json").read_text())


def digest(request):
    """A hash of a design's first and last runs."""
    request = dict(request)
    replicate = request.pop("replicate", 0)
    if isinstance(request["factors"], dict):
        kinds = {"log": qs.LogRange, "integers": qs.Integers, "range": lambda *pair: pair}
        kinds |= {"choice": qs.Choice, "steps": qs.Steps, "share": qs.Share, "constant": float}
        kinds["log integers"] = lambda low, high: qs.Integers(low, high, log=True)
        named = request["factors"].items()
        request["factors"] = {name: kinds[kind](*bounds) for name, (kind, *bounds) in named}
    if "correlation" in request:
        request["correlation"] = {(a, b): value for a, b, value in request["correlation"]}
    design = qs.design(**request).replicate(replicate)
    values = np.concatenate([design[:3000], design[-3000:]])
    return hashlib.sha256(values.astype(values.dtype.newbyteorder("<")).tobytes()).hexdigest()[:32]


@pytest.mark.parametrize("case", PINNED, ids=lambda case: case["hash"][:6])
def test_pinned_hashes(case):
    """These may never change: a seed gives the same values in every release."""
    assert digest(case["request"]) == case["hash"]
    if "vector" in case:
        assert list(qs.design(**case["request"]).vector) == case["vector"]


def test_a_generic_processor_gives_the_same_values():
    cases = [case for case in PINNED if "dtype" not in case["request"]]
    code = f"from test_pinned_values import digest; print(*(digest(c['request']) for c in {cases}))"
    found = python(code, NUMBA_CPU_NAME="generic", PYTHONPATH=os.pathsep.join(sys.path))
    assert found.split() == [case["hash"] for case in cases]


@pytest.mark.parametrize(
    ("m", "n", "slices", "runs"),
    [
        (5, 3, 5, range(0, 225, 7)),
        (3, 29, 1, range(0, 7569, 601)),
        (257, 263, 257, (2**31 - 1, 2**31, 2**32 - 1, 2**32, (257 * 263) ** 2 - 1)),
    ],
)
def test_twisted_follows_the_formula(m, n, slices, runs):
    design = qs.design(2, m=m, n=n, slices=slices, method="twisted", seed=9)
    for run in runs:
        expected = [naive.twisted_value(9, m, n, slices, factor, run) for factor in (0, 1)]
        assert design[run].tolist() == expected
        start = max(0, run - 100)
        assert design[start : run + 100][run - start].tolist() == expected


@pytest.mark.parametrize("projection", ["component", "modular"])
@pytest.mark.parametrize(("m", "n"), [(4, 3), (5, 8), (9, 4)])
def test_the_papers_design_relabels_its_array(m, n, projection):
    q, s, p, t = naive.run_order(m, n)
    first, second = (
        n * naive.field_square(m, k)[p, q] + naive.field_square(n, k)[s, t] for k in (1, 2)
    )
    onto_m = first % m if projection == "modular" else first // n
    columns = [(m * s + p, s), (n * q + t, t), (first, onto_m), (second, second % n)]
    points = np.asarray(qs.design(4, m=m, n=n, method="paper-oa", projection=projection, seed=3))
    for x, (symbols, projected) in zip(points.T, columns, strict=True):
        assert naive.same_partition(np.floor(x * m * n), symbols)
        assert naive.same_partition(np.floor(x * (projected.max() + 1)), projected)


@pytest.mark.parametrize(
    "asked",
    [
        {"method": "field", "n": 4096, "slices": 16},
        {"method": "twisted", "m": 4093, "n": 4099, "slices": 4093},
        {"method": "stacked", "n": 16381, "slices": 2**20},
        {"method": "latin", "runs": 2**48, "slices": 4},
        {"method": "latin", "runs": 2**48 - 59},
    ],
    ids=lambda asked: asked["method"],
)
def test_runs_of_the_largest_designs_stay_in_their_strata(asked):
    design, centred = (qs.design(1, seed=1, jitter=jitter, **asked) for jitter in (True, False))
    assert design.runs > 0.999 * 2**48
    ranks = []
    for middle in (2**31, 2**32, design.runs - 2000):
        start, stop = middle - 2000, middle + 2000
        x = design[start:stop][:, 0]
        assert np.array_equal(design[np.arange(start, stop)][:, 0], x)
        assert ((x > 0) & (x < 1)).all()
        exact = [int(Fraction(value) * design.runs) for value in x]
        assert exact == [int(Fraction(value) * design.runs) for value in centred[start:stop][:, 0]]
        assert exact == np.floor(x * design.runs).tolist()
        ranks += exact
    assert len(set(ranks)) == len(ranks)


def test_a_level_of_a_huge_design_spreads_over_its_ranks():
    m = n = 1009
    design = qs.design(1, m=m, n=n, slices=m, method="twisted", seed=1)
    q, s = np.divmod(np.arange(m * n), n)
    runs = ((q * n + s) * m + (5 - q) % m) * n + (7 - s) % n  # wherever p + q = 5 and s + t = 7
    ranks = np.sort(np.floor(design[runs, 0] * design.runs))
    assert ranks[0] % (m * n) == 0
    assert np.array_equal(ranks - ranks[0], np.arange(m * n))


@pytest.mark.parametrize("runs", [2**22, 2**22 - 3, 2**21 - 1])
def test_float32_stays_in_its_strata_up_to_its_limit(runs):
    x = qs.design(1, runs=runs, method="latin", dtype=np.float32, seed=1)[:, 0]
    assert np.array_equal(np.sort(np.floor(x * np.float32(runs))), np.arange(runs))
    assert np.array_equal(np.floor(x.astype(float) * runs), np.floor(x * np.float32(runs)))
    assert 0 < x.min() < x.max() < 1


def test_seeds():
    def make(seed):
        return qs.design(2, runs=36, seed=seed)

    drawn = make(None)
    assert np.array_equal(make(drawn.seed), drawn)
    assert make(None).seed != drawn.seed
    for source in (np.random.default_rng, np.random.SeedSequence):
        assert make(source(1)) == make(source(1)) != make(source(2))
    generator = np.random.default_rng(1)
    assert make(generator) != make(generator)
    assert not np.array_equal(make(2**64), make(0))
