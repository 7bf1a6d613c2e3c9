"""Every continuous distribution in SciPy, against its own `ppf`, out to the last stratum."""

import time

import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont

import qsudoku as qs
from conftest import record
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.quantile_table import QuantileTable
from qsudoku_kernels.units.quantiles import Bounds

SECONDS = 0.5  # of the processor, for each distribution; the slowest get fewer points
POINTS = 8000
STANDARD = Bounds(0.0, 1.0, -np.inf, np.inf, 1e300)

# Shapes that strain a table: steep powers, heavy tails, kinks, and mass far from zero.
HARD = [
    *(("gamma", (a,)) for a in (0.01, 0.1, 1e6)),
    *(("beta", ab) for ab in ((0.05, 0.05), (0.5, 0.5), (1, 1e9), (1e5, 1e5))),
    *(("t", (df,)) for df in (0.2, 1, 1e6)),
    *(("genextreme", (c,)) for c in (-3, 0, 3)),
    *(("lognorm", (s,)) for s in (1e-6, 10)),
    *(("weibull_min", (c,)) for c in (0.1, 500)),
    *(("trapezoid", cd) for cd in ((0, 1), (0.25, 0.25 + 1e-6), (0.01, 0.99))),
    ("laplace_asymmetric", (1.0001,)),
    ("foldnorm", (0,)),
    ("vonmises", (200,)),
]


def probabilities(count):
    """Both last strata, and then by turns any point, and a point at any depth of a tail."""
    rng = np.random.default_rng(1)
    tails = 2 ** rng.uniform(-51, -1, count)
    tails = np.where(rng.random(count) < 0.5, tails, 1 - tails)
    return np.append([2.0**-51, 1 - 2.0**-51], np.column_stack([rng.random(count), tails]))


def batches(u):
    """Larger and larger ones, until the time is up."""
    start, began = 0, time.process_time()
    while start < len(u) and (start < 6 or time.process_time() - began < SECONDS):
        yield u[start : 2 * start + 2]
        start = 2 * start + 2


def sweep(frozen):
    """The worst error over the value or the scale, the table's share of the mass, the points."""
    scale, table = Distribution.from_frozen(frozen), QuantileTable(frozen)
    worst, tabled = 0.0, []
    table.apply(np.array([0.5]), STANDARD)  # compiling is not to use up the time
    for u in batches(probabilities(POINTS)):
        found = u.copy()
        ours = ~np.isin(np.arange(len(u)), table.apply(found, STANDARD))
        expected = frozen.ppf(u[ours])
        size = np.maximum(np.abs(expected), scale.spread())
        worst = np.max(np.abs(found[ours] - expected) / size, initial=worst)
        tabled += ours.tolist()
    some = probabilities(POINTS)[: min(len(tabled), 100) : 3]
    first, again = some.copy(), some[::-1].copy()
    table.apply(first, STANDARD), QuantileTable(frozen).apply(again, STANDARD)
    assert np.array_equal(first, again[::-1]), "a value depends on the others that were asked for"
    return worst, np.mean(tabled[2::2]), len(tabled)


@pytest.mark.filterwarnings("ignore")
def test_every_continuous_distribution():
    named = {name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)}
    assert named <= {name for name, _ in distcont}
    found = {f"{name}{shapes}": sweep(getattr(stats, name)(*shapes)) for name, shapes in distcont}
    hard = {f"{name}{shapes}": sweep(getattr(stats, name)(*shapes)) for name, shapes in HARD}
    for what, cases in (("SciPy's examples", found), ("hard shapes", hard)):
        name = max(cases, key=lambda name: cases[name][0])
        points = sum(case[2] for case in cases.values())
        detail = f"{name}; {points:,} points of {len(cases)} distributions"
        record(f"{what}: worst error of a quantile", cases[name][0], "", most=1e-10, detail=detail)
        partly = [name.split("(")[0] for name, case in cases.items() if case[1] < 0.9]
        record(f"{what}: a tenth or more left to SciPy", len(partly), "", detail=", ".join(partly))
        assert cases[name][0] <= 1e-10, name


@pytest.mark.filterwarnings("ignore")
def test_every_distribution_as_a_factor():
    """Moved and scaled, alone and correlated, in both types, and in the last strata."""
    refused = []
    for name, shapes in distcont:
        frozen = getattr(stats, name)(*shapes, loc=-3, scale=0.1)
        factors, (low, high) = {"u": (0, 1), "x": frozen}, frozen.support()
        for dtype, correlation in (("float32", None), ("float64", {("u", "x"): 0.5})):
            options = {"method": "latin", "dtype": dtype, "correlation": correlation, "seed": 1}
            found = qs.design(factors, runs=3, **options)["x"].astype(float)
            expected = frozen.ppf(qs.design(["u", "x"], runs=3, **options)["x"].astype(float))
            tolerance = 2e-7 if dtype == "float32" else 1e-10
            np.testing.assert_allclose(found, expected, tolerance, 0.1 * tolerance, err_msg=name)
            assert low <= found.min() <= found.max() <= high, name
        try:
            first, last = Distribution.from_frozen(frozen).from_unit(probabilities(0))
        except qs.RequestError:
            refused.append(name)
        else:
            assert low <= first < last <= high, name
    record("SciPy has no value in a last stratum", len(refused), "", detail=", ".join(refused))
