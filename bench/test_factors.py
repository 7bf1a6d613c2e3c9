"""Factors with distributions, on one thread."""

import numpy as np
import pytest
from scipy import stats

import qsudoku as qs

RNG, ROWS = np.random.default_rng(1), 2**19
OUT = np.ones((ROWS, 8), order="F")


def design(distribution, **options):
    factors = dict.fromkeys("abcdefgh", distribution)
    return qs.design(factors, slices=16, min_runs=10**7, seed=1, **options)


def filler(rows):
    return lambda: rows.points(0, ROWS, out=OUT, workers=1)


def test_normal(race):
    normal = "NumPy", lambda: RNG.standard_normal(out=OUT.T), {"least": 2}
    race("normal factors", filler(design(stats.norm(1, 2))), normal, values=OUT.size)


def test_lognormal(race):
    lognormal = "NumPy", lambda: RNG.lognormal(0, 0.5, OUT.size), {"least": 2}
    race("lognormal factors", filler(design(stats.lognorm(0.5))), lognormal, values=OUT.size)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.uniform(1, 2),
        stats.triang(0.3),
        stats.expon(),
        stats.weibull_min(1.5),
        stats.truncnorm(-1, 2),
        stats.truncnorm(-1, np.inf),
    ],
    ids=lambda frozen: f"{frozen.dist.name}{frozen.args}",
)
def test_against_ppf(race, frozen):
    ours = design(frozen)

    def through_scipy():
        for column in filler(ours.unit)().T:
            column[:] = frozen.ppf(column)

    peer = "the unit cube and SciPy's ppf", through_scipy, {"least": 5}
    race(f"{frozen.dist.name}{frozen.args}", filler(ours), peer, rounds=3, values=OUT.size)


def test_correlated_normals(race):
    matrix = np.full((8, 8), 0.5) + np.eye(8) / 2
    peer = "NumPy", lambda: RNG.multivariate_normal(np.zeros(8), matrix, ROWS), {"least": 1.5}
    race(
        "correlated normals",
        filler(design(stats.norm(), correlation=matrix)),
        peer,
        values=OUT.size,
    )
