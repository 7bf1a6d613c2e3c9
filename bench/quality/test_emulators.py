"""What a better design buys: the error of a Gaussian process that is fitted to it."""

import warnings
from statistics import median

import numpy as np
import pytest
from functions import circuit, piston
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import qsudoku as qs
from conftest import record

SEEDS = range(15)
FUNCTIONS = {
    "borehole": (qs.integrand("borehole"), 8),
    "piston": (piston, 7),
    "circuit": (circuit, 6),
}


def error(f, points):
    """The root mean square error on new points, over the function's standard deviation."""
    factors = points.shape[1]
    kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(factors), (0.01, 1000), nu=2.5)
    fit = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True).fit(points, f(points))
    new = np.random.default_rng(0).random((5000, factors))
    return np.sqrt(np.mean((fit.predict(new) - f(new)) ** 2)) / f(new).std()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_ten_runs_for_each_factor(name):
    f, factors = FUNCTIONS[name]

    def latin(seed):
        return qs.design(factors, runs=10 * factors, method="latin", seed=seed)

    designs = {
        "Latin": latin,
        "Sobol'": lambda seed: qmc.Sobol(factors, rng=seed).random(10 * factors),
    }
    for metric in ("maxpro", "min-distance", "centered"):
        designs[metric] = lambda seed, metric=metric: qs.optimize(latin(seed), metric)
    with warnings.catch_warnings(action="ignore"):
        for label, make in designs.items():
            errors = [error(f, np.asarray(make(seed))) for seed in SEEDS]
            detail = f"{100 * min(errors):.2g} to {100 * max(errors):.2g}%"
            record(f"{name}, {label}: error of the fit", 100 * median(errors), "%", detail=detail)
