"""The variance of SciPy's scrambled Sobol' over each method's, on functions that others wrote."""

import functools

import numpy as np
import published
import pytest
import qmcpy
from functions import asian_options, keister
from scipy import stats
from scipy.stats import gmean, qmc

import qsudoku as qs
from conftest import record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of even lattices' columns

SIZES = (2**10, 2**14)
SOBOL = functools.partial(qmc.Sobol, bits=52)
# Sobol's errors are rare and large, so it needs the most replicates.
SOBOL_REPLICATES, REPLICATES = 200, 30
LIMIT = 1e4


def odd(runs, factors, seed):
    return qs.design(factors, runs=runs - 1, method="folded", seed=seed).points(workers=1)


def nested(runs, factors, seed):
    """The first runs of a large design in many slices. No column depends on the later ones."""
    design = qs.design(20, runs=2**20, slices=2**13, method="folded", seed=seed)
    return design.points(0, runs, workers=1)[:, :factors]


def qmcpy_lattice(runs, factors, seed):
    return 1 - np.abs(2 * qmcpy.Lattice(factors, seed=seed).gen_samples(runs) - 1)


def qmcpy_net(runs, factors, seed):
    return qmcpy.DigitalNetB2(factors, alpha=2, seed=seed).gen_samples(runs)


METHODS = {
    "folded": "folded",
    "folded, odd": odd,
    "folded, nested": nested,
    "lattice": "lattice",
    "auto": "auto",
    "QMCPy's lattice": qmcpy_lattice,
    "QMCPy's net": qmcpy_net,
}


def gains(functions, methods, sizes, sobol_replicates=SOBOL_REPLICATES, **settings):
    """For each method, the gain by function and size."""
    run = functools.partial(qs.benchmark, functions, sizes=sizes, seed=1, workers=-1, **settings)
    sobol = {(r.function, r.size): r.variance for r in run(SOBOL, replicates=sobol_replicates)}
    found = {name: {} for name in methods}
    for row in run({name: METHODS[name] for name in methods}, replicates=REPLICATES):
        theirs, own = sobol[row.function, row.size], row.variance
        found[row.method][row.function, row.size] = theirs / np.clip(
            own, theirs / LIMIT, theirs * LIMIT
        )
    return found


def report(what, found, **target):
    cases = sorted(found, key=found.get)
    values, (name, runs) = [found[case] for case in cases], cases[0]
    detail = (
        f"{len(cases)} cases, {sum(gain < 1 for gain in values)} lost, median "
        f"{np.median(values):.2g}; worst: {values[0]:.2g} on {name}, {runs:,} runs"
    )
    record(what, gmean(values), "x", detail=detail, **target)


def fewest_runs(model):
    """Below twice the kurtosis, a sample often misses the points that carry the variance."""
    values = model(np.random.default_rng(1).random((2**15, model.factors))).astype(float)
    return 2 * stats.kurtosis(values, fisher=False) if values.any() else np.inf


def on_models(models):
    least = {model.name: fewest_runs(model) for model in models}
    found = {name: {} for name in METHODS}
    for size in SIZES:
        for name, own in gains([m for m in models if least[m.name] <= size], METHODS, size).items():
            found[name] |= own
    return found


def test_bounded_inputs():
    models = {model.name: model for model in published.bounded()}
    found = on_models(models.values())
    parts = {
        "2 or 3 factors": lambda model: model.factors <= 3,
        "5 to 10 factors": lambda model: 5 <= model.factors <= 10,
        "20 factors": lambda model: model.factors == 20,
        "kinks or jumps": lambda model: not model.smooth,
    }
    for method, own in found.items():
        report(f"{method}, bounded inputs", own, least=20 if method == "folded" else None)
    for part, belongs in parts.items():
        own = {case: gain for case, gain in found["folded"].items() if belongs(models[case[0]])}
        report(f"folded, bounded inputs, {part}", own)


@pytest.mark.parametrize(
    ("what", "models"),
    [("unbounded inputs", published.unbounded), ("failure probabilities", published.failures)],
)
def test_other_models(what, models):
    for method, own in on_models(models()).items():
        report(f"{method}, {what}", own)


def test_options():
    ways, found = ("increments", "bridge", "components"), {}
    methods = "folded", "folded, odd", "lattice", "QMCPy's lattice", "QMCPy's net"
    for steps in (16, 64, 256):
        option = {f"{steps} steps": asian_options(steps, *ways)}
        for method, own in gains(option, methods, (2**10, 2**12), 60, factors=steps).items():
            for case, gain in own.items():
                found.setdefault((case[0].split()[-1], method), {})[case] = gain
    for (way, method), own in sorted(found.items()):
        report(f"{method}, Asian options by {way}", own)


def test_keister():
    methods = [name for name in METHODS if name != "folded, nested"]
    found = [gains({f"{d} factors": keister}, methods, SIZES, 60, factors=d) for d in (9, 25)]
    for method in methods:
        report(f"{method}, Keister", found[0][method] | found[1][method])


def test_our_sobol_matches_scipys():
    """Small sizes, since the replicates that a variance needs grow with the runs."""
    result = qs.benchmark("suite", ["sobol", SOBOL], [32, 256], replicates=4000, seed=1)
    ours, theirs = ([row.variance for row in result.select(method=m)] for m in result.methods)
    ratios = np.divide(ours, theirs)
    detail = f"{len(ratios)} cases, from {ratios.min():.2f} to {ratios.max():.2f}"
    what = "sobol on the suite: variance over SciPy's"
    record(what, gmean(ratios), "x", least=0.87, most=1.15, detail=detail)
