"""The test functions, and their exact means."""

import numpy as np
import pytest
from scipy import integrate

import qsudoku as qs


@pytest.mark.parametrize(
    "f",
    [*qs.integrands(1), *qs.integrands(3), *qs.integrands(15)],
    ids=lambda f: f"{f.name}-{f.factors}",
)
def test_means_of_the_test_functions(f):
    result = qs.study(f, qs.design(f.factors, min_runs=4096, seed=1), replicates=30)
    if f.mean is None:  # no closed form: this is the published function's value at the centre
        centre = {"borehole": 70.8729, "wing-weight": 267.6247}[f.name]
        assert f(np.full((1, 15), 0.5))[0] == pytest.approx(centre, abs=1e-4)
    else:
        assert result.mean == pytest.approx(f.mean, abs=4 * result.standard_error + 1e-14)


def test_the_corner_peak_mean_is_exact():
    f = qs.integrand("corner-peak", 2)
    exact = integrate.dblquad(lambda x, y: f([[x, y]])[0], 0, 1, 0, 1, epsabs=1e-13)[0]
    assert f.mean == pytest.approx(exact, rel=1e-11)
