"""Values, steps, weights, constants, correlations, mixtures, and the fast distributions."""

import json
import pickle
import shutil
import warnings
from decimal import Decimal
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from hypothesis import given, strategies as st
from scipy import special, stats

import qsudoku as qs
from qsudoku.factors.fast import probabilities
from qsudoku.factors.parsing import parse_factors

RELEASED = Path(__file__).parents[1] / "data" / "release-59d9f5f"

EVERY = {
    "fixed": 3,
    "a": stats.norm(1, 2),
    "sand": qs.Share(0.2, "soil"),
    "k": qs.Choice([10, 20, 50], [2, 1, 1]),
    "clay": qs.Share(0, "soil"),
    "b": qs.LogRange(0.5, 8),
    "dose": qs.Steps(0, 1, 0.1),
    "silt": qs.Share(0.1, "soil"),
    "alloy": qs.Choice(["x", "y"], [1, 3]),
}
AS_FILE = """name,type,low,high,step,values,weights,group,correlation
fixed,constant,,,,3,,,
a,norm,,,,loc=1|scale=2,,,b=0.8
sand,share,0.2,,,,,soil,
k,choice,,,,10|20|50,2|1|1,,
clay,share,,,,,,soil,
b,log,0.5,8,,,,,
dose,steps,0,1,0.1,,,,
silt,share,0.1,,,,,soil,
alloy,choice,,,,x|y,1|3,,
"""


def latin(factors, runs=1000, **options):
    return qs.design(factors, runs=runs, method="latin", **{"seed": 1} | options)


def version(design):
    design.to_parquet("v.parquet", overwrite=True)
    return json.loads(pq.read_metadata("v.parquet").metadata[b"qsudoku"])["format"]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("method", ["stacked", "folded"])
def test_every_kind_streams_and_comes_back(method, dtype):
    options = {"runs": 10_201, "method": method, "dtype": dtype, "seed": 1}
    design = qs.design(EVERY, correlation={("b", "a"): 0.8}, **options)
    points, runs = design[:], np.random.default_rng(1).integers(0, 10_201, 99)
    assert np.array_equal(np.concatenate(list(design.chunks(777))), points)
    assert np.array_equal(design[runs], points[runs])
    assert np.array_equal(design.replicates(3)[2], design.replicate(2))
    assert np.array_equal(design.unit, qs.design(7, **options))
    assert "No longer Latin: sand, clay, b and silt" in str(design)
    assert (version(design), qs.verify("v.parquet").ok) == (2, True)
    Path("f.csv").write_text(AS_FILE)
    frames = pd.read_csv("f.csv"), pd.read_csv("f.csv", index_col=0), pl.read_csv("f.csv")
    for factors in ("f.csv", {**qs.read_factors("f.csv")}, *frames):
        assert qs.design(factors, **options) == design
    for copy in (qs.load("v.parquet"), pickle.loads(pickle.dumps(design))):
        assert np.array_equal(copy, points)
    for frame in (design.to_pandas(), design.to_polars()):
        assert list(frame.columns) == ["run", "slice", *EVERY]
        assert (set(frame["alloy"]), set(frame["k"]), set(frame["fixed"])) == (
            {*"xy"},
            {10, 20, 50},
            {3},
        )
    qs.plot(design, "d.png", factors=["a", "b", "fixed", "silt", "alloy"])


@pytest.mark.parametrize(
    "values", [range(10, 40, 10), range(5, -5, -1), range(0, 10**12, 7), range(3, 4, 5)]
)
def test_a_range_gives_its_values(values):
    design = latin({"a": values}, 30)
    found = design["a"].astype(np.int64).tolist()
    assert found == design.to_polars()["a"].to_list()
    assert all(value in values for value in found)
    if len(values) < 99:
        assert found == latin({"a": list(values)}, 30).to_polars()["a"].to_list()


def test_released_files_with_units_verify_and_resume():
    assert qs.verify(RELEASED / "zeros").ok
    shutil.copytree(RELEASED / "unfinished-units", "d")
    factors = {"a": range(30, 0, -10), "n": stats.norm(), "w": stats.truncnorm(-1, 1)}
    latin(factors | {"l": stats.lognorm(3)}, 400, seed=7).to_parquet("d/", resume=True)
    assert qs.verify("d").ok


def test_format_1_is_written_wherever_it_can_say_everything():
    plain = {"a": qs.Choice(["x", "y"]), "b": qs.Steps(1, 5, 1), "c": stats.Normal(mu=1, sigma=2)}
    assert version(latin(plain, correlation=np.eye(3))) == 1
    assert latin(plain) == latin({"a": ["x", "y"], "b": range(1, 6), "c": stats.norm(1, 2)})


@pytest.mark.parametrize("use", [np.asarray, lambda d: d[[0]], lambda d: qs.study(lambda x: x, d)])
def test_numbers_that_reach_arrays_as_indices_warn_once(use):
    design = latin({"k": [10, 20, 50]}, 6)
    with warnings.catch_warnings(action="error"):
        design.to_parquet("d.parquet")
        qs.verify("d.parquet"), design.unit[:], design.to_pandas(), latin({"k": [0, 1, 2]})[:]
    with pytest.warns(UserWarning, match="qs.Choice") as seen:
        use(design), use(design.replicate(1))
    assert [warning.filename for warning in seen] == [__file__]


@given(st.lists(st.integers(0, 9), min_size=1, max_size=9).filter(any), st.integers(1, 99))
def test_counts_are_within_one_of_their_expectations(weights, runs):
    design = latin({"k": qs.Choice(range(len(weights)), weights)}, runs)
    for values in design.replicates(4)[..., 0].astype(int):
        expected = runs * np.array(weights) / sum(weights)
        assert np.abs(np.bincount(values, minlength=len(weights)) - expected).max() < 1


@pytest.mark.parametrize("jitter", [True, False])
def test_weighted_estimates_are_unbiased(jitter):
    design = latin({"k": qs.Choice([10, 20, 50], [0.15, 0.8, 0.05])}, 3, jitter=jitter)
    found = qs.study(lambda x: x[:, 0], design, replicates=40_000)
    assert abs(found.mean - 20) < 4 * found.standard_error < 0.15


@given(st.integers(-999, 999), st.integers(1, 99), st.integers(0, 40), st.integers(-25, 6))
def test_steps_print_as_typed(first, step, count, exponent):
    typed = [Decimal(first + k * step).scaleb(exponent) for k in range(count + 1)]
    steps = qs.Steps(float(typed[0]), float(typed[-1]), float(Decimal(step).scaleb(exponent)))
    assert sorted(latin({"s": steps}, count + 1)["s"]) == list(map(float, typed))


def test_steps_of_a_third():
    assert sorted(latin({"s": qs.Steps(0, 1, 1 / 3)}, 4)["s"]) == [0, 1 / 3, 2 / 3, 1]


def test_a_constant_costs_no_runs_and_changes_no_value():
    plain = {"a": (0, 5), "b": range(3), "c": (0, 1), "d": (1, 2)}
    design = qs.design({"z": 0.1, **plain, "y": 7}, min_runs=9, seed=1)
    assert np.array_equal(design[:, 1:5], qs.design(plain, min_runs=9, seed=1))
    assert (design.runs, set(design["z"]), qs.verify(design).ok) == (9, {0.1}, True)
    assert qs.measure(design, "maxpro") == qs.measure(design.unit[:], "maxpro")
    assert qs.compare(lambda x: x[:, 5] + x[:, 3], design)["sobol"].mean == pytest.approx(
        7.5, abs=0.01
    )


def test_correlations_keep_each_distribution_and_the_other_factors():
    factors = {"a": stats.expon(), "u": (2, 3), "b": (0, 1), "c": stats.gamma(2), "k": range(5)}
    wanted = np.eye(5)
    for i, j, value in ((0, 2, 0.8), (0, 3, -0.5), (2, 3, -0.2)):
        wanted[i, j] = wanted[j, i] = value
    design, plain = (latin(factors, 100_000, correlation=c) for c in (wanted, None))
    points = design[:]
    np.testing.assert_allclose(stats.spearmanr(points)[0], wanted, atol=0.01)
    assert np.array_equal(points[:, [0, 1, 4]], plain[:, [0, 1, 4]])
    assert stats.kstest(points[:, 2], "uniform").pvalue > 0.01
    assert stats.kstest(points[:, 3], factors["c"].cdf).pvalue > 0.01
    named = pd.DataFrame(wanted, list(factors), list(factors)).iloc[::-1, [3, 2, 1, 0, 4]]
    assert latin(factors, 100_000, correlation=named) == design
    found = qs.compare(lambda x: x[:, 0] * x[:, 2], latin(factors, 256, correlation=wanted))
    assert np.ptp([contender.mean for contender in found]) < 0.02
    twins = latin(["a", "b"], correlation={("a", "b"): -1})[:]
    np.testing.assert_allclose(twins.sum(axis=1), 1, atol=1e-14)


def test_shares_are_uniform_over_their_mixtures():
    lows = np.array([0.1, 0, 0.3, 0.05])
    points = latin(dict(zip("abcd", map(qs.Share, lows), strict=True)), 20_000)[:]
    np.testing.assert_allclose(points.sum(axis=1), 1, atol=1e-15)
    assert (points >= lows).all()
    parts = (points - lows) / 0.55
    for column, law in [
        *((x, stats.beta(1, 3)) for x in parts.T),
        (parts[:, 0] + parts[:, 3], stats.beta(2, 2)),
    ]:
        assert stats.kstest(column, law.cdf).pvalue > 1e-3


FAST = [
    stats.norm(3, 0.01),
    stats.lognorm(2.5, -1, 7),
    stats.uniform(-1, 3),
    stats.expon(2, 5),
    *(stats.triang(c, 1, 2) for c in (0, 0.3, 1)),
    *(stats.weibull_min(c, 0, 3) for c in (0.2, 1.5, 40)),
    *(
        stats.truncnorm(a, b)
        for a, b in ((-1, 2), (-1, np.inf), (-np.inf, 0), (-9, 9), (3, np.inf))
    ),
    *(stats.truncnorm(a, b) for a, b in ((-12, -11), (0, 1e-9), (-3, 3.6), (45, 46), (0, 30))),
]


@pytest.mark.parametrize("frozen", FAST, ids=lambda f: f"{f.dist.name}{f.args}")
def test_quantiles_agree_with_scipy_out_to_the_last_stratum(frozen):
    tail = np.logspace(-51, -1, 3000, base=2)
    u = np.concatenate([tail, np.linspace(0, 1, 5001)[1:-1], 1 - tail])
    found, expected = (
        parse_factors({"x": frozen}).from_unit(u[:, None])[:, 0],
        frozen.ppf(u).clip(*frozen.support()),
    )
    assert (
        np.abs(found - expected)
        <= 1e-12 * np.maximum(np.abs(expected), np.ptp(frozen.interval(0.68)))
    ).all()
    single = latin({"x": frozen}, dtype="float32")["x"].astype(float)
    assert frozen.support()[0] <= single.min() <= single.max() <= frozen.support()[1]


def test_normal_probabilities():
    z = np.linspace(-30, 8, 10_001)
    np.testing.assert_allclose(probabilities(z), special.ndtr(z), rtol=1e-12)


def test_a_frozen_distribution_keeps_what_it_holds():
    frozen = stats.levy_stable(1.5, 0.8)
    usual = latin({"x": frozen}, 3)
    frozen.parameterization = "S0"
    design = latin({"x": frozen}, 3)
    assert (version(usual), version(design)) == (1, 2)
    np.testing.assert_allclose(qs.load("v.parquet")["x"], frozen.ppf(design.unit["x"]))
    assert not np.allclose(design, usual)
    frozen.dist.cdf_default_method = "fft-simpson"
    with pytest.raises(qs.RequestError, match="its own cdf_default_method"):
        latin({"x": frozen})


def test_scipys_newer_objects():
    variables = [stats.Normal(), stats.Normal(mu=1, sigma=2), stats.Uniform(a=-1, b=3)]
    variables += (
        [stats.Binomial(n=9, p=0.3), stats.Logistic()] if hasattr(stats, "Logistic") else []
    )
    for variable in variables:
        design = latin({"x": variable})
        np.testing.assert_allclose(design["x"], variable.icdf(design.unit["x"]), atol=1e-12)


def test_plain_numbers_need_no_apostrophe(command):
    Path("f.csv").write_text("name,values\nk,-1|+2.5e3|-1+1|-inf|-.5\n")
    rows = command("design --factors f.csv --slice-by T=-10,20 --runs 10 --method latin").out
    cells = {cell.strip('"') for row in rows.splitlines()[1:] for cell in row.split(",")[2:]}
    assert cells == {"-10", "20", "-1", "+2.5e3", "-.5", "'-1+1", "'-inf"}


def test_correlations_on_the_command_line(command):
    flags = "design --factors 3 --runs 25 --seed 1 -o d.parquet --correlation"
    assert "No longer Latin: x2" in command(f"{flags} x0,x2=-0.8").out
    assert qs.load("d.parquet") == qs.design(3, runs=25, seed=1, correlation={("x0", "x2"): -0.8})
    assert all(command(f"{flags} {bad}").code == 2 for bad in ("x0=1", "x0,x1=high", "x0,y=0.1"))


@pytest.mark.parametrize("runs", [36, 300_000])
def test_several_outputs_in_one_pass(runs):
    design, calls = latin(2, runs, slices=3), []

    def columns(x):
        calls.append(len(x))
        return np.column_stack([x[:, 0] * x[:, 1], x[:, 0] > 0.3])

    def run(f):
        return qs.study(f, design, replicates=3, per_slice=True)

    together = run(columns)
    assert sum(calls) == 3 * runs
    assert (together.estimates.shape, together.slice_estimates.shape) == ((3, 2), (3, 3, 2))
    for k in range(2):
        alone = run(lambda x, k=k: columns(x)[:, k])
        assert np.array_equal(together[k].slice_estimates, alone.slice_estimates)
        assert together.mean[k] == alone.mean
        assert together.confidence_interval[1][k] == pytest.approx(alone.confidence_interval[1])
    for f in (
        lambda x: tuple(columns(x).T),
        numba.njit(lambda x: (x[0] * x[1], x[0] > 0.3)),
        numba.njit(lambda x: np.array([x[0] * x[1], 1.0 * (x[0] > 0.3)])),
        lambda x: dict(zip(["area", "far"], columns(x).T, strict=True)),
    ):
        named = run(f)
        assert np.array_equal(named.estimates, together.estimates)
    assert "area" in str(named)
    assert named.to_arrow()["output"].to_pylist()[:3] == ["area", "far", "area"]


def test_several_outputs_are_saved_and_drawn_but_not_compared(command):
    qs.study(lambda x: x, latin(2, 16)).to_parquet("s.parquet")
    assert command("plot s.parquet -o s.png").code == 0
    with pytest.raises(qs.RequestError, match="2 outputs, and a comparison takes one"):
        qs.compare(lambda x: x, latin(2, 16))


def test_progress_true_shows_a_bar_wherever_it_is_taken(capsys):
    design = latin(2, 16)
    for work in (
        lambda **bar: design.to_parquet("d.parquet", **bar),
        lambda **bar: design.to_parquet("d/", **bar),
        lambda **bar: qs.verify(design, **bar),
        lambda **bar: qs.study(lambda x: x[:, 0], design, **bar),
        lambda **bar: qs.compare(lambda x: x[:, 0], design, **bar),
        lambda **bar: qs.optimize(design, "maxpro", effort=0.01, **bar),
        lambda **bar: qs.extend(design, 16, effort=0.01, **bar),
    ):
        work(progress=True)
        assert capsys.readouterr().err.endswith("#] 100%\n")


ABC = dict.fromkeys("abc", (0, 1))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: qs.Choice([1, 2], [1, -1]), "weight of 2 is negative.*0 or more"),
        (lambda: qs.Choice([1, 2], [1]), "2 values and 1 weights"),
        (lambda: qs.Choice([1, 2], [0, 0]), "every weight is 0"),
        (lambda: qs.Choice([1, 2], [1, np.nan]), "a weight must be"),
        (lambda: qs.Choice("ab"), "values must be a list"),
        (lambda: qs.Steps(0, 1, 0.3), "do not reach.*End at 0.9 or 1.2"),
        (lambda: qs.Steps(0, 1, 0), "never leads"),
        (lambda: qs.Steps(1, 0, 0.5), "never leads"),
        (lambda: qs.Share(1.2), "a fraction"),
        (lambda: latin({"a": qs.Share(0.6), "b": qs.Share(0.5)}), "a and b sum to 1.1.*below 1"),
        (lambda: latin({"a": qs.Share(), "b": qs.Share(group="g")}), "'a' is the only share"),
        (lambda: latin({"a": 1}), "every factor is a constant"),
        (lambda: latin(ABC | {"d": np.inf}), "'d'.*finite"),
        (lambda: latin({"a": qs.Choice([2**24 + 1, 0])}, dtype="f4"), "float32 cannot hold"),
        (lambda: latin({"a": qs.Steps(1, 2, 1e-9)}, dtype="f4"), "float32 cannot"),
        (lambda: latin(ABC, correlation={("a", "z"): 0.5}), "'z', which is no factor. Use a, b"),
        (lambda: latin(ABC, correlation={("a", "b"): 1.5}), "from -1 to 1"),
        (lambda: latin(ABC, correlation={("a", "a"): 0.5}), "with itself"),
        (lambda: latin(ABC, correlation={("a", "b"): 0.5, ("b", "a"): 0.4}), "given twice"),
        (lambda: latin(ABC | {"d": 1}, correlation={("a", "d"): 0.5}), "a constant or a share"),
        (
            lambda: latin(ABC, correlation={("a", "b"): 0.9, ("b", "c"): 0.9}),
            "no correlation matrix.*a, b and c",
        ),
        (lambda: latin(ABC, correlation={("a", "b"): 0.7, ("b", "c"): 0.7}), "no Gaussian copula"),
        (lambda: latin(ABC, correlation={("a", "b"): 1, ("b", "c"): 0.1}), "no correlation matrix"),
        (lambda: latin(ABC, correlation=np.eye(2)), "shape"),
        (lambda: latin(ABC, correlation=2 * np.eye(3)), "not covariances"),
        (lambda: latin({"a": stats.Normal}), "a class"),
        (lambda: latin({"a": stats.exp(stats.Normal())}), "cannot be stored by name.*icdf"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_bad_input(make, words):
    with pytest.raises(qs.RequestError, match=words):
        make()
