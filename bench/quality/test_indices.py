"""The error of Sobol' indices beside SALib's, and the coverage of their intervals."""

import functools

import numpy as np
import published
import pytest
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample
from scipy.stats import gmean

import qsudoku as qs
from conftest import record

pytestmark = pytest.mark.filterwarnings("ignore:The variance of")

SIZES, SEEDS = (256, 512, 1024, 2048, 4096), 20


def by_quadrature(f, nodes):
    """The first and total orders, by a product of Gauss's rules, which no sampler has a part in."""
    x, weights = np.polynomial.legendre.leggauss(nodes)
    axes = range(f.factors)
    grid = np.array(np.meshgrid(*[(x + 1) / 2] * f.factors, indexing="ij", copy=False))
    y = f(grid.reshape(f.factors, -1).T).reshape(grid.shape[1:])

    def mean(values, over):
        for axis in sorted(over, reverse=True):
            values = np.tensordot(values, weights / 2, (axis, 0))
        return values

    y = y - mean(y, axes)
    alone = [mean(mean(y, {*axes} - {j}) ** 2, [0]) for j in axes]
    without = [mean(mean(y, [j]) ** 2, axes[:-1]) for j in axes]
    variance = mean(y**2, axes)
    return np.array([alone, variance - np.array(without)]) / variance


def of_a_product(spreads):
    """From each factor's variance over its squared mean."""
    whole = np.prod(1 + spreads)
    return np.array([spreads, spreads * whole / (1 + spreads)]) / (whole - 1)


@functools.cache
def case(name):
    """A function, and its exact indices."""
    if name.startswith("sobol-g"):
        f = qs.integrand("sobol-g", int(name.split()[-1]))
        return f, of_a_product(1 / 3 / (1 + np.arange(f.factors) / 2) ** 2)
    if name == "discontinuous":  # a product of exponentials, of which two are cut off
        f, j = qs.integrand(name, 5), np.arange(1, 6)
        a, u = 4.3 / j / (1 / j).sum(), np.where(j <= 2, j * (5**0.5 - 1) / 2 % 1, 1)
        return f, of_a_product(a / 2 / np.tanh(a * u / 2) - 1)
    nodes = {"ishigami": 30, "borehole": 5, "wing-weight": 4, "Piston": 6}.get(name, 8)
    f = {model.name: model for model in published.bounded()}.get(name) or qs.integrand(name)
    return f, by_quadrature(f, nodes)


def ours(f, seed):
    results = (qs.sensitivity(f, f.factors, runs=runs, seed=seed) for runs in SIZES)
    return [(result.first_order, result.total_order) for result in results]


def salibs(f, seed):
    """Each of its samples is the start of the larger ones."""
    names = [f"x{j}" for j in range(f.factors)]
    problem = {"num_vars": f.factors, "names": names, "bounds": [[0, 1]] * f.factors}
    y = f(sample(problem, SIZES[-1], calc_second_order=False, seed=seed))
    starts = (y[: runs * (f.factors + 2)] for runs in SIZES)
    results = (analyze(problem, own, calc_second_order=False, num_resamples=2) for own in starts)
    return [(result["S1"], result["ST"]) for result in results]


def ratio(name):
    f, exact = case(name)

    def errors(method):
        found = np.array([method(f, seed) for seed in range(1, SEEDS + 1)])
        return np.sqrt(np.mean((found - exact) ** 2, axis=(0, 2, 3)))

    return gmean(errors(ours) / errors(salibs))


@pytest.mark.parametrize(
    ("what", "names", "most"),
    [
        ("four standard functions", ("ishigami", "borehole", "wing-weight", "sobol-g 8"), 0.35),
        ("others", ("Piston", "OTLCircuit", "Friedman6D", "discontinuous", "sobol-g 20"), None),
    ],
)
def test_error(what, names, most):
    ratios = {name: ratio(name) for name in names}
    detail = ", ".join(f"{name} {own:.2f}" for name, own in ratios.items())
    value = gmean(list(ratios.values()))
    record(f"indices, {what}: RMS error over SALib's", value, "x", most=most, detail=detail)


@pytest.mark.parametrize(("replicates", "runs"), [(1, 2048), (8, 256)])
def test_coverage(replicates, runs):
    shares = {}
    for name in ("ishigami", "borehole", "sobol-g 8", "discontinuous"):
        (f, exact), covered = case(name), []
        for seed in range(100):
            found = qs.sensitivity(f, f.factors, runs=runs, replicates=replicates, seed=seed)
            low, high = np.stack([found.first_order_interval, found.total_order_interval], axis=1)
            covered.append((low <= exact + 1e-12) & (exact <= high))
        shares[name] = 100 * np.mean(covered)
    detail = ", ".join(f"{name} {share:.0f}%" for name, share in shares.items())
    what = f"indices, {replicates} x {runs:,} runs: least coverage of 95% intervals"
    record(what, min(shares.values()), "%", least=90, detail=detail)
