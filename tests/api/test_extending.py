"""More runs for a finished experiment, and measuring any tool's design."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, strategies as st
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.stats import qmc

import naive
import qsudoku as qs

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
