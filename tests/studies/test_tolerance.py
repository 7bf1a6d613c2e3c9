"""`qs.estimate`, and the rule behind it."""

import itertools
import math
import pickle

import numpy as np
import pyarrow.parquet as pq
import pytest
from distributed import Client
from scipy import stats

import qsudoku as qs
from qsudoku.methods.vectors import find_vector
from qsudoku.output.footer import read_content
from qsudoku.output.location import Location
from qsudoku.studies import ladder
from qsudoku.studies.saved import read_results

SMOOTH, JUMP = qs.integrand("gaussian", 3), qs.integrand("discontinuous", 3)
LOGNORMAL = {"a": stats.lognorm(1), "b": (0, 1)}


def product(x):
    return x.prod(axis=1)


def simplex(x):
    return x.sum(axis=1) < 1


def unconverged(match, *arguments, **settings):
    with pytest.warns(UserWarning, match=f"has not converged.*{match}"):
        found = qs.estimate(*arguments, seed=1, **settings)
    assert not found.converged
    assert "NOT CONVERGED" in str(found)
    return found


@pytest.mark.parametrize(
    ("f", "factors", "mean", "rtol"),
    [
        (SMOOTH, 3, SMOOTH.mean, 1e-5),
        (JUMP, 3, JUMP.mean, 1e-2),
        (product, LOGNORMAL, math.exp(0.5) / 2, 1e-2),
        (lambda x: x.sum(axis=1) < 0.002**0.5, 2, 1e-3, 0.3),
    ],
    ids=["smooth", "jump", "lognormal", "rare"],
)
def test_estimates_are_within_their_tolerance(f, factors, mean, rtol):
    found = [qs.estimate(f, factors, rtol=rtol, seed=seed) for seed in range(40)]
    low, high = np.array([own.confidence_interval for own in found]).T
    assert all(own.converged for own in found)
    assert (high - low <= rtol * (high + low)).all()
    assert sum(abs(own.mean - mean) <= rtol * mean for own in found) >= 36
    assert ((low <= mean) & (mean <= high)).sum() >= 34


def test_a_step_that_every_replicate_misses_is_not_taken_for_accuracy():
    def error(step):
        found = qs.estimate(lambda x: np.exp(x[:, 0]) + (x[:, 1] < step), 2, atol=1e-4, seed=1)
        return abs(found.mean - (math.e - 1 + step))

    assert sum(error((k + 0.06) / 251) <= 1e-4 for k in range(20, 220, 10)) >= 18


@pytest.mark.parametrize(
    ("f", "factors", "rtol", "method"),
    [
        (SMOOTH, 3, 1e-7, "folded"),
        (simplex, 3, 3e-3, "sobol"),
        (product, LOGNORMAL, 3e-3, "sobol"),
        (lambda x: np.exp(x.mean(axis=1)), 41, 3e-6, "sobol"),
    ],
    ids=["smooth", "jump", "unbounded", "many factors"],
)
def test_it_chooses_and_evaluates_no_point_twice(f, factors, rtol, method):
    seen, reports = [], []

    def watched(x):
        seen.append(x[:, 0] + 1j * x[:, 1])
        return f(x)

    rough = qs.estimate(watched, factors, rtol=30 * rtol, seed=1)
    before = str(rough)
    found = rough.refine(rtol=rtol, progress=lambda *report: reports.append(report))
    assert (found.converged, found.method, str(rough)) == (True, method, before)
    assert f"Method: {method}" in str(found)
    assert all(own.runs % 2 for own in found.rounds if own.method == "folded")
    points = np.concatenate(seen)
    assert len(np.unique(points)) == len(points) == found.evaluations > rough.evaluations
    assert reports == sorted(reports)
    assert reports[-1] == (found.evaluations,) * 2
    assert found.refine(rtol=2 * rtol).evaluations == found.evaluations


@pytest.mark.parametrize("method", ["sobol", "random", "folded", "lattice", "latin", "twisted"])
def test_the_mean_is_that_of_a_study_of_the_last_design(method):
    found = qs.estimate(
        SMOOTH, 3, rtol=1e-5 if method in ("sobol", "folded") else 4e-3, method=method, seed=2
    )
    design = qs.design(3, runs=found.runs, method=method, seed=2)
    again = qs.study(SMOOTH, design, replicates=found.replicates)
    assert {own.method for own in found.rounds} == {method}
    assert found.mean == pytest.approx(again.mean, rel=1e-14)
    assert found.standard_error >= again.standard_error * (1 - 1e-6)


def test_every_kind_of_factor():
    factors = {
        "a": qs.LogRange(1, math.e),
        "b": qs.Choice([1, 4], weights=[2, 1]),
        "c": 7,
        "d": qs.Steps(0, 1, 0.25),
        "e": range(3),
        "p": qs.Share(),
        "q": qs.Share(),
        "u": (0, 1),
        "v": (0, 1),
    }
    found = qs.estimate(
        lambda x: x[:, :2].prod(axis=1) + x[:, 2:6].sum(axis=1) + x[:, 7] * x[:, 8],
        factors,
        correlation={("u", "v"): 0.6},
        atol=1e-3,
        seed=1,
    )
    assert found.mean == pytest.approx(2 * (math.e - 1) + 9 + 0.25 + 0.6 / 12, abs=2e-3)


def test_every_output_must_converge():
    found = qs.estimate(lambda x: {"easy": SMOOTH(x), "hard": simplex(x)}, 3, rtol=1e-2, seed=1)
    low, high = found.confidence_interval
    assert (high - low <= 2e-2 * found.mean).all()
    assert found["hard"].mean == pytest.approx(1 / 6, rel=2e-2)
    with pytest.raises(qs.RequestError, match="Refine the one"):
        found["hard"].refine(rtol=1e-3)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_units_of_an_output_do_not_matter(scale):
    plain, scaled = (
        qs.estimate(lambda x, s=s: s * SMOOTH(x), 3, rtol=1e-6, seed=1) for s in (1, scale)
    )
    assert scaled.evaluations == plain.evaluations


def test_what_a_lattice_integrates_exactly_converges_at_once():
    found = qs.estimate(lambda x: 1 + np.cos(2 * np.pi * x[:, 0]), 2, rtol=1e-12, seed=1)
    assert (found.mean, found.evaluations) == (pytest.approx(1, rel=1e-14), 6 * (127 + 251))


def test_threads_and_dask_give_the_same_bits():
    def run(**where):
        return qs.estimate(simplex, 3, rtol=2e-2, seed=1, **where).to_arrow()

    with Client(
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        n_workers=1,
        dashboard_address=None,
        set_as_default=False,
    ) as client:
        assert run() == run(workers=3) == run(client=client)


@pytest.mark.parametrize("method", ["auto", "sobol", "latin"])
@pytest.mark.parametrize("budget", [600, 3000, 50_000])
def test_the_budget_is_kept_and_mostly_used(method, budget):
    found = unconverged(
        "Raise max_evaluations", SMOOTH, 3, rtol=1e-12, method=method, max_evaluations=budget
    )
    assert budget / 2 < found.evaluations <= budget
    assert found.refine(rtol=1e-2, max_evaluations=10**6).converged


@pytest.mark.parametrize("tolerance", [{"rtol": 0.5}, {"atol": 1.0}])
@pytest.mark.parametrize("factors", [1, {"z": stats.norm()}])
def test_no_event_is_never_convergence(tolerance, factors):
    found = unconverged(
        "can be missed", lambda x: x[:, 0] > 9, factors, max_evaluations=50_000, **tolerance
    )
    assert (found.mean, found.confidence_interval) == (0, (-math.inf, math.inf))


@pytest.mark.parametrize("factors", [{"a": (-1, 1), "b": (0, 1)}, {"a": stats.norm(), "b": (0, 1)}])
def test_a_mean_of_zero_is_told_to_use_atol(factors):
    found = unconverged("Give atol", product, factors, rtol=1e-4)
    assert found.evaluations < found.goal.max_evaluations / 20
    assert found.refine(atol=1e-3).converged


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({}, "Give rtol=1e-3"),
        *(({"rtol": bad}, "rtol must be a positive") for bad in (0, -1, math.nan, "1e-3", True)),
        ({"rtol": 1e-3, "atol": math.inf}, "leave atol out"),
        ({"rtol": 1e-3, "max_evaluations": 100}, "to at least 552"),
        ({"rtol": 1e-3, "method": "halton"}, "one of 'auto'"),
        ({"rtol": 1e-3, "confidence": 95}, "such as 0.95"),
        ({"rtol": 1e-3, "factors": qs.design(3, runs=49)}, "give the design to qs.study"),
    ],
)
def test_bad_requests(settings, remedy):
    with pytest.raises(qs.RequestError, match=remedy):
        qs.estimate(SMOOTH, **{"factors": 3} | settings)


def test_it_is_saved_pickled_and_drawn():
    def f(x):
        return {"y": SMOOTH(x), "k": 0 * x[:, 0]}

    found = unconverged("k: All", f, 3, rtol=1e-3, max_evaluations=20_000)
    found.to_parquet("e.parquet")
    table = pq.read_table("e.parquet").to_pydict()
    assert (table["output"], table["converged"]) == (["y", "k"], [True, False])
    assert table["mean"] == found.mean.tolist()
    assert read_content(Location.of("e.parquet"))[0]["format"] == 3
    for again in (read_results(Location.of("e.parquet")), pickle.loads(pickle.dumps(found))):
        assert str(again) == str(found)
    lines = qs.plot(found, "e.png").axes[0].lines
    assert lines[-2].get_xdata()[-1] == found.evaluations
    assert lines[-1].get_ydata()[0] == 1e-3 * found["y"].mean


def test_the_ladder_has_primes_and_the_vectors_of_the_search():
    sizes = list(ladder.sizes())
    assert all((size % np.arange(2, math.isqrt(size) + 1)).all() for size in sizes)
    assert all(1.3 < b / a < 1.5 for a, b in itertools.pairwise(sizes))
    for size in (31, 251, 1021):
        assert find_vector((size,), len(ladder.VECTORS[size])) == ladder.VECTORS[size]
