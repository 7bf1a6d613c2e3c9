"""The method `random`: independent along runs, factors and replicates."""

import numpy as np
import pytest
from scipy import stats

import naive
import qsudoku as qs

SHAPES = {"replicates": (2**15, 2, 2), "runs": (2, 2**15, 2), "factors": (2, 2, 2**15)}


@pytest.mark.parametrize("along", SHAPES)
def test_neighbours_are_independent_in_their_first_and_last_digits(along):
    replicates, runs, factors = SHAPES[along]
    values = qs.design(factors, runs=runs, method="random", seed=1).replicates(replicates)
    chances = []
    for shift in (3, 26, 50):
        digits = np.moveaxis(
            np.floor(values * 2**shift).astype(int) % 8, np.argmax(values.shape), 0
        )
        for lag in (1, 2, 8, 64):
            blocks = digits.reshape(-1, 4, lag, 2, 2)
            fours = sum(blocks[:, k] * 8**k for k in range(4))
            chances.append(stats.chisquare(np.bincount(fours.ravel(), minlength=8**4)).pvalue)
        across = sum(digits.reshape(-1, 4)[:, k] * 8**k for k in range(4))
        chances.append(stats.chisquare(np.bincount(across, minlength=8**4)).pvalue)
    assert 1e-4 < min(chances) < max(chances) < 1 - 1e-4


def test_values_are_those_of_the_plain_formula():
    design, runs = qs.design(3, runs=2**48, method="random", seed=1), range(2**47 - 20, 2**47 + 20)
    expected = [[naive.random_value(1, 2, j, run) for j in range(3)] for run in runs]
    assert design.replicate(2)[runs.start : runs.stop].tolist() == expected


def test_means_vary_as_those_of_independent_points_do():
    means = qs.design(2, runs=100, method="random", seed=1).replicates(4000).mean(axis=1)
    assert means.var() == pytest.approx(1 / 1200, rel=0.05)


def test_it_promises_nothing_and_verify_says_so():
    design = qs.design({"t": (0, 5), "k": ["a", "b"]}, runs=30, slices=3, method="random", seed=1)
    design.to_parquet("d.parquet")
    assert design.guarantees == design.slice(1).guarantees == ()
    for report in (qs.verify(design), qs.verify("d.parquet"), qs.verify(design, sample=True)):
        assert report.ok
        assert "promises nothing" in str(report)
    with pytest.raises(qs.RequestError, match="no strata"):
        qs.design(2, runs=5, method="random", jitter=False)
