"""More runs for a finished experiment, and measuring any tool's design."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, strategies as st
from scipy import stats
from scipy.spatial.distance import cdist, pdist
from scipy.stats import qmc

import naive
import qsudoku as qs
from qsudoku.api.designs import points_of

FACTORS = {
    "t": (300, 400),
    "rate": qs.LogRange(0.01, 1),
    "fixed": 2.5,
    "alloy": ["a", "b"],
    "k": qs.Choice([10, 20, 50], [2, 1, 1]),
    "dose": qs.Steps(0.1, 0.4, 0.1),
    "noise": stats.norm(),
    "count": stats.poisson(3),
    "sand": qs.Share(0.1),
    "clay": qs.Share(),
}
OLD = qs.design(FACTORS, runs=12, method="latin", seed=1)


def is_latin(points):
    return all(naive.is_even(column[:, None], (len(points),)) for column in points.T)


@given(st.integers(1, 12), st.integers(1, 30), st.integers(1, 3), st.booleans(), st.integers(0, 9))
def test_the_union_is_latin_whenever_it_can_be(old_runs, runs, factors, scramble, seed):
    old = qmc.LatinHypercube(factors, scramble=scramble, rng=seed).random(old_runs)
    new, total = qs.extend(old, runs, seed=seed, effort=0.001), old_runs + runs
    taken = [set(column) for column in np.floor(old.T * total)]
    possible = all(len(own) == old_runs for own in taken)
    for own, column in zip(taken, np.floor(new[:].T * total), strict=True):
        assert len(set(column) - own) == runs
    assert is_latin(np.vstack([old, new])) == possible == ("is a Latin" in str(new))
    assert possible or runs % old_runs
    assert qs.verify(new).ok


@pytest.mark.parametrize(
    "metric", ["min-distance", "maxpro", "centered", "wrap-around", "correlation"]
)
def test_the_search_improves_the_union(metric):
    old, rng = qmc.LatinHypercube(4, rng=1).random(20), np.random.default_rng(1)
    new = qs.extend(old, 20, metric=metric, seed=1, effort=0.2)[:]
    shuffled = [rng.permuted(new, axis=0) for _ in range(50)]
    if metric == "min-distance":
        assert cdist(old, new).min() > 1.4 * max(cdist(old, own).min() for own in shuffled)
    else:
        found, *others = qs.measure([np.vstack([old, own]) for own in (new, *shuffled)], metric)
        assert found < min(others)


def sources():
    OLD.to_parquet("old.parquet")
    OLD.to_csv("old.csv")
    frame = OLD.to_pandas().assign(result=1.5)
    frame.to_excel("old.xlsx")
    yield from ((old, None) for old in (OLD, "old.parquet"))
    yield from ((old, FACTORS) for old in (OLD[:], frame, OLD.to_polars(), "old.csv", "old.xlsx"))


def test_every_source_gives_runs_in_the_same_units():
    for old, factors in sources():
        new = qs.extend(old, 12, factors=factors, seed=1, effort=0.05)
        union = pd.concat([OLD.to_pandas(), new.to_pandas()])
        assert qs.verify(union.drop(columns="run"), factors=FACTORS).ok
        assert union["k"].value_counts().to_dict() == {10: 12, 20: 6, 50: 6}
        assert set(union["dose"].value_counts()) == {6}
        assert set(union["fixed"]) == {2.5}
        assert is_latin(((union["sand"].to_numpy() - 0.1) / 0.9)[:, None])
    new.to_parquet("new.parquet")
    assert (qs.load("new.parquet"), qs.verify("new.parquet").ok) == (new, True)
    assert str(qs.load("new.parquet")) == str(new)
    qs.plot(new, "new.png")


def test_correlations_carry_over():
    old = qs.design(["a", "b"], runs=100, correlation={("a", "b"): 0.9}, seed=1)
    assert stats.spearmanr(qs.extend(old, 100, seed=1, effort=0.05)[:])[0] == pytest.approx(
        0.9, abs=0.04
    )


@pytest.mark.parametrize(
    ("old", "factors", "words"),
    [
        ([[0.1, 0.2], [0.5, 1.5]], None, "row 1, x1 is 1.5, outside.*Give factors"),
        ([[0.1, 0.2], [np.nan, 0.5]], None, "row 1, x0 is missing"),
        (pl.DataFrame({"t": [350, None]}), {"t": (300, 400)}, "row 1, t is missing"),
        (pd.DataFrame({"t": [350, 401, 7]}), {"t": (300, 400)}, r"row 1, t is 401.*1 more"),
        (pd.DataFrame({"s": ["a", "z"]}), {"s": ["a", "b"]}, "row 1, s is 'z', outside"),
        ([[0.5, 0.5], [0.2, 0.2]], dict.fromkeys("ab", qs.Share()), "row 1, the shares"),
        (pd.DataFrame({"t": [0.5]}), {"u": (0, 1)}, "no column u"),
        (OLD, {"t": (0, 1)}, "states its own factors"),
        (OLD.unit.replicates(2), None, "several replicates"),
        (qs.sliced_oa(2, 3), None, "no points"),
        (qs.design(2, runs=2**20), None, "20,000 runs"),
    ],
    ids=range(11),
)
def test_bad_old_runs(old, factors, words):
    with pytest.raises(qs.RequestError, match=words):
        qs.extend(old, 4, factors=factors)


def test_the_commands(command):
    Path("slhd.csv").write_text("slice,a,b\n1,1,2\n1,3,4\n2,2,3\n2,4,1\n")
    centres = (np.array([[1, 2], [3, 4], [2, 3], [4, 1]]) - 0.5) / 4
    row = next(line for line in command("measure slhd.csv").out.splitlines() if "min-dist" in line)
    expected = qs.measure(centres, "min-distance"), 0.5**0.5
    assert list(map(float, row.split()[2:])) == pytest.approx(expected, rel=1e-5)
    done = command("extend slhd.csv --runs 8 --seed 1 -o more.csv")
    assert "The union of 12 runs is a Latin hypercube" in done.out
    assert is_latin(np.vstack([centres, pd.read_csv("more.csv")[["a", "b"]]]))
    assert "would lose its own" in command("extend slhd.csv --runs 4 -o slhd.csv --overwrite").err
    Path("bad.csv").write_text("a,b\n0.1,0.2\n0.3,7.5\n")
    assert "at line 3, b is 7.5" in command("extend bad.csv --runs 2").err
    qs.design(2, slices=2, runs=16, seed=1).to_parquet("d.parquet", replicates=3)
    assert "in 2 slices, as the mean of 3 replicates" in command("measure d.parquet").out


def quick(old, runs, **options):
    return qs.extend(old, runs, **{"seed": 1, "effort": 0.01} | options)


def latin(factors, runs, **options):
    return qs.design(factors, runs=runs, **{"method": "latin", "seed": 1} | options)


def distinct(*parts):
    return len(np.unique(np.vstack(parts), axis=0))


def test_the_form_and_the_order_of_the_old_runs_do_not_count():
    first, *others = (quick(old, 12, factors=factors) for old, factors in sources())
    frame = OLD.to_pandas()
    others += [quick(own, 12, factors=FACTORS) for own in (frame[::-1], [frame[5:], OLD[:5]])]
    assert all(np.array_equal(first, own) for own in others)


def test_an_extension_needs_the_runs_before_it():
    first = latin(2, 10)
    second = quick(first, 10)
    third = quick([first, second], 20)
    assert is_latin(np.vstack([first, second, third]))
    second.to_parquet("second.parquet")
    second.to_csv("second.csv")
    third.to_csv("third.csv")
    tables = "second.csv", second.to_pandas()[::-1], ["second.csv", "third.csv"]
    for alone in (second, "second.parquet", second.rows(0, 4), [second, third], *tables):
        with pytest.raises(qs.RequestError, match=r"would repeat them\. Give all the runs"):
            quick(alone, 10)
    doubtful = (second[:], 20), ([first, third], 40), ([first, "third.csv"], 40)
    for part, runs in doubtful:
        with pytest.warns(UserWarning, match=f"centres of {runs} strata, as .* of {runs} runs"):
            summary = str(quick(part, 10))
        assert "may repeat them" in summary
        assert "runs is a Latin" not in summary


@pytest.mark.parametrize(("old_runs", "runs"), [(10, 4), (8, 8), (10, 30), (6, 60)])
def test_the_table_of_an_extension_is_refused_alone(old_runs, runs):
    factors = {"t": (300, 400), "n": stats.norm(), "k": range(3)}
    quick(latin(factors, old_runs, dtype="float32"), runs).to_csv("more.csv")
    with pytest.raises(qs.RequestError, match=r"Give all the runs.*remove the column run"):
        quick("more.csv", 5, factors=factors)


@pytest.mark.parametrize("failed", [[19], [17, 18, 19], range(14, 20), range(0, 20, 2)], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_a_centred_design_with_failed_runs_is_no_extension(failed, seed):
    left = latin(3, 20, jitter=False, seed=seed).to_pandas().drop(index=list(failed))
    with pytest.warns(UserWarning, match="unless they failed"):
        new = quick(left, len(failed))
    assert is_latin(np.vstack([left[["x0", "x1", "x2"]], new]))


@pytest.mark.filterwarnings("error:runs lie at")
@pytest.mark.parametrize("method", ["folded", "lattice"])
@pytest.mark.parametrize("width", [1, 2])
def test_the_table_of_a_lattice_is_no_extension(method, width):
    for seed in range(10):
        old = qs.design(width, runs=13, method=method, seed=seed).to_pandas()
        assert "26 runs is a Latin hypercube" in str(quick(old, 13))


@pytest.mark.parametrize("seed", range(3))
def test_float32_gives_the_same_runs_from_its_text(seed):
    factors = {"r": qs.LogRange(0.01, 3), "b": stats.beta(2, 5), "t": (300, 400.7)}
    old = latin(factors, 24, dtype="float32", seed=seed)
    old.to_csv("old.csv")
    old.to_excel("old.xlsx")
    new = quick(old, 24)[:]
    assert np.array_equal(quick("old.xlsx", 24), new)
    assert np.allclose(quick("old.csv", 24, factors=factors), new, rtol=1e-5)


@pytest.mark.parametrize("runs", [1, 3, 7])
def test_one_centre_on_a_boundary_falls_alike_from_any_file(runs):
    factors = {f"b{k}": stats.beta(2, k) for k in range(3, 9)}
    old = latin(factors, 9, dtype="float32", jitter=False)
    old.to_csv("old.csv")
    assert np.allclose(quick("old.csv", runs, factors=factors), quick(old, runs), rtol=1e-5)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_correlated_discrete_factors_repeat_no_run(dtype):
    factors = {"dose": qs.Steps(0.1, 0.8, 0.1), "k": qs.Integers(1, 12), "c": 2.5}
    old = latin(factors, 20, correlation={("dose", "k"): 0.7}, dtype=dtype)
    new = quick(old, 20)
    assert distinct(old, new) == distinct(old) + 20
    assert stats.spearmanr(np.vstack([old, new])[:, :2]).statistic == pytest.approx(0.7, abs=0.15)
    new.to_parquet("new.parquet")
    assert qs.verify("new.parquet").ok


def test_a_correlation_is_given_or_missed_aloud():
    pairs = {("a", "b"): 0.8}
    old = latin(["a", "b", "c"], 40, correlation=pairs)
    old.to_csv("old.csv")
    with pytest.warns(UserWarning, match=r"a and b have a rank correlation of 0\.[78]"):
        quick("old.csv", 40)
    new = quick("old.csv", 40, correlation=pairs)
    assert stats.spearmanr(new["a"], new["b"]).statistic == pytest.approx(0.8, abs=0.1)
    assert np.array_equal(new, quick(old, 40))
    exact = qs.optimize(old, "correlation", effort=0.01)
    assert np.array_equal(quick(exact, 9), quick(exact.to_pandas(), 9, correlation=pairs))


@pytest.mark.filterwarnings("error")
def test_independent_runs_get_no_warning():
    for seed in range(10):
        quick(latin(3, 12, seed=seed)[:], 1)
        quick(latin(3, 12, seed=seed, jitter=False)[:], 1)


@pytest.mark.parametrize(("old_runs", "runs"), [(8, 4), (6, 3), (2, 2), (11, 1), (12, 12), (5, 14)])
@pytest.mark.parametrize("seed", range(3))
def test_discrete_factors_get_the_values_that_are_missing(old_runs, runs, seed):
    old = latin({"k": qs.Integers(1, 12), "x": (0, 1)}, old_runs, seed=seed)
    union = np.concatenate([old["k"], quick(old, runs, seed=seed)["k"]])
    assert np.ptp(np.bincount(union.astype(int) - 1, minlength=12)) <= 1


@given(st.lists(st.integers(2, 4), min_size=1, max_size=3), st.integers(1, 9), st.integers(0, 99))
def test_no_run_is_repeated_while_another_is_unused(counts, runs, seed):
    factors = {f"f{j}": range(count) for j, count in enumerate(counts)}
    rng = np.random.default_rng(seed)
    old = rng.integers(counts, size=(rng.integers(1, 6), len(counts)))
    new = quick(old, runs, factors=factors, seed=seed)
    assert distinct(old, new) == min(distinct(old) + runs, np.prod(counts))
    assert qs.verify(new).ok


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("runs", [7, 10, 30])
def test_extend_and_verify_agree_on_a_doubled_centred_design(dtype, runs):
    factors = {"t": (300.1, 400.7), "r": qs.LogRange(0.01, 3), "n": stats.norm(5, 2), "u": (0, 1)}
    old = latin(factors, runs, jitter=False, dtype=dtype)
    old.to_csv("old.csv")
    for source in (old, old[:], "old.csv"):
        new = quick(source, runs, factors=factors)
        assert f"The union of {2 * runs} runs is a Latin hypercube" in str(new)
        assert qs.verify(np.vstack([old, new]), factors=factors).ok


def test_the_figure_of_the_union_is_that_of_its_values():
    old = latin({"k": range(3), "x": (0, 1), "y": (0, 1)}, 9)
    new = quick(old, 6)
    least = pdist(np.vstack([old, new]) / [2, 1, 1]).min()
    assert f"The union's min-distance is {least:.4g}" in str(new)
    assert "18 runs is a Latin hypercube in x and y" in str(quick(old, 9))


INPUTS = {"site": ["north", "south", "east"], "coat": [False, True]}


@pytest.mark.parametrize(("lost", "runs"), [(0, 12), (0, 3), (0, 8), (2, 8)])
def test_qualitative_inputs_are_kept_and_filled_evenly(lost, runs):
    old = latin(["x", "y"], 24, slices=INPUTS)
    frame = old.to_pandas()[lost:]
    new = quick(frame if lost else old, runs, factors=["x", "y"])
    union = pd.concat([frame, new.to_pandas()])
    assert new.shape == (runs, 2)
    for columns in (["site", "coat"], ["slice", "site", "coat"], ["site"], ["coat"]):
        counts = union.value_counts(columns)
        assert counts[counts > 0].max() - counts[counts > 0].min() <= 1
    new.to_parquet("new.parquet")
    assert qs.verify("new.parquet").ok
    assert qs.load("new.parquet").to_pandas().equals(new.to_pandas())
    if runs == 12:
        assert new.settings(3) == old.settings(3)
        assert quick(frame, runs, factors=["x", "y"]).to_pandas().equals(new.to_pandas())
    else:
        with pytest.raises(qs.RequestError, match="no equal slices"):
            new.settings()


def test_an_extension_keeps_its_old_runs_for_a_picture():
    old = latin(3, 10)
    quick(old, 5).to_parquet("new.parquet")
    kept = points_of(qs.load("new.parquet")).method.old_points
    assert cdist(old[:], kept).min(axis=1).max() < 2e-5


@pytest.mark.parametrize("method", ["folded", "lattice"])
def test_extending_a_lattice_warns(method):
    with pytest.warns(UserWarning, match="worse for integrals"):
        quick(qs.design(2, runs=21, method=method, seed=1), 21)


def test_a_sequence_goes_on():
    first, every = (qs.design(FACTORS, runs=n, method="sobol", seed=1) for n in (16, 2**16))
    second = qs.extend(first, 10)
    second.to_parquet("second.parquet")
    for old in ([first, second], ["second.parquet", first], second):
        assert np.array_equal(qs.extend(old, 30_000), every[26:30_026])
    assert quick([first, every.rows(20, 24)], 4).method == "extension"
