"""SciPy's distributions as factors."""

import numpy as np
import pytest
from factor_helpers import first_words, latin, version
from scipy import special, stats

import qsudoku as qs
from qsudoku.factors.fast import probabilities
from qsudoku.factors.parsing import parse_factors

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


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: latin({"a": stats.Normal}), "a class"),
        (lambda: latin({"a": stats.exp(stats.Normal())}), "cannot be stored by name.*icdf"),
    ],
    ids=first_words,
)
def test_bad_distributions(make, words):
    with pytest.raises(qs.RequestError, match=words):
        make()


@pytest.mark.parametrize("law", [stats.gamma(1e8, loc=-1e8), stats.lognorm(1e-7, loc=-1)])
def test_a_file_of_scipys_own_values_verifies_where_loc_cancels_them(law, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("qsudoku.factors.distributions.Distribution._table", None)
        qs.design({"x": law}, runs=5000, method="latin", seed=1).to_parquet("scipy.parquet")
    assert qs.verify("scipy.parquet").ok
