"""Rank correlations between factors."""

import numpy as np
import pandas as pd
import pytest
from factor_helpers import first_words, latin
from scipy import stats

import qsudoku as qs

ABC = dict.fromkeys("abc", (0, 1))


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


def test_correlations_on_the_command_line(command):
    flags = "design --factors 3 --runs 25 --seed 1 -o d.parquet --correlation"
    assert "No longer Latin: x2" in command(f"{flags} x0,x2=-0.8").out
    assert qs.load("d.parquet") == qs.design(3, runs=25, seed=1, correlation={("x0", "x2"): -0.8})
    assert all(command(f"{flags} {bad}").code == 2 for bad in ("x0=1", "x0,x1=high", "x0,y=0.1"))


@pytest.mark.parametrize(
    ("make", "words"),
    [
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
    ],
    ids=first_words,
)
def test_bad_correlations(make, words):
    with pytest.raises(qs.RequestError, match=words):
        make()
