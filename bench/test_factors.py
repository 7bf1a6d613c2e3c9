"""Factors with distributions, on one thread."""

import numpy as np
import pytest
from scipy import stats

import qsudoku as qs
from conftest import record, seconds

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


TABLED = [stats.gamma(2), stats.beta(2, 5), stats.t(5), stats.gumbel_r()]


@pytest.mark.parametrize("count", [8, 256])
@pytest.mark.parametrize("frozen", TABLED, ids=lambda frozen: frozen.dist.name)
def test_against_rvs(race, frozen, count):
    """Both make a new array. SciPy gets NumPy's `Generator`, which is its quicker source."""
    rows = OUT.size // count
    factors = {f"x{j}": frozen for j in range(count)}
    ours = qs.design(factors, runs=2**30, method="sobol", seed=1)
    race(
        f"{count} factors of {frozen.dist.name}{frozen.args}",
        lambda: ours.points(0, rows, workers=1),
        ("SciPy's rvs", lambda: frozen.rvs((rows, count), random_state=RNG), {"least": 2}),
        rounds=5,
        values=OUT.size,
    )


def test_a_table_for_each_factor(race):
    shapes, rows = np.linspace(1.5, 9, 256), OUT.size // 256
    factors = {f"x{j}": stats.gamma(shape) for j, shape in enumerate(shapes)}
    ours = qs.design(factors, runs=2**30, method="sobol", seed=1)
    together = stats.gamma(shapes)
    record(
        "256 tables of gamma: making them", seconds(lambda: ours.points(0, rows, workers=1)), " s"
    )
    race(
        "256 factors of gamma, all different",
        lambda: ours.points(0, rows, workers=1),
        ("SciPy's rvs", lambda: together.rvs((rows, 256), random_state=RNG), {"least": 2}),
        rounds=5,
        values=OUT.size,
    )


def test_correlated_normals(race):
    matrix = np.full((8, 8), 0.5) + np.eye(8) / 2
    peer = "NumPy", lambda: RNG.multivariate_normal(np.zeros(8), matrix, ROWS), {"least": 1.5}
    race(
        "correlated normals",
        filler(design(stats.norm(), correlation=matrix)),
        peer,
        values=OUT.size,
    )
