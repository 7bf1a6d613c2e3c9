"""The variance of SciPy's scrambled Sobol' over ours, as geometric means."""

import functools
import itertools
import warnings

import numpy as np
import qmcpy
from functions import rough, smooth
from scipy.stats import gmean, qmc

import qsudoku as qs
from conftest import record
from qsudoku.base.tasks import in_order

REPLICATES = 200
FACTORS, RUNS = (5, 10, 20), (2**10, 2**12, 2**14, 2**16)
CASES = list(itertools.product(FACTORS, RUNS))


def sampler(name, factors, runs):
    """From a replicate's number, its points."""
    if name == "sobol":
        return lambda r: qmc.Sobol(factors, bits=52, rng=r).random(runs)
    if name == "qmcpy":
        return lambda r: 1 - np.abs(2 * qmcpy.Lattice(factors, seed=r).gen_samples(runs) - 1)
    size, slices = {"sliced": (runs, 16), "slice": (16 * runs, 16)}.get(name, (runs, 1))
    method = "lattice" if name == "lattice" else "folded"
    design = qs.design(factors, runs=size, slices=slices, method=method, seed=1)
    return lambda r: design.replicate(r).points(0, runs, workers=1)


@functools.cache
def variances(name, kind, factors, runs, replicates):
    draw, functions = sampler(name, factors, runs), kind(factors).values()

    def means(replicate):
        points = np.asfortranarray(draw(replicate))
        return [f(points).mean() for f in functions]

    with warnings.catch_warnings(action="ignore"):  # Sobol' away from a power of two
        return np.var(list(in_order(means, range(replicates), 2)), axis=0, ddof=1)


def report(what, name, kind, cases, replicates=REPLICATES, each=None, **target):
    gains = {
        case: variances("sobol", kind, *case, replicates) / variances(name, kind, *case, replicates)
        for case in cases
    }
    single, function, case = min(
        (gain, function, case)
        for case, own in gains.items()
        for function, gain in zip(kind(case[0]), own, strict=True)
    )
    detail = f"worst: {single:.2g} on {function}, {case[0]} factors, {case[1]:,} runs"
    record(what, gmean([gmean(own) for own in gains.values()]), "x", detail=detail, **target)
    if each:
        worst = min(gains, key=lambda case: gmean(gains[case]))
        detail = f"{worst[0]} factors, {worst[1]:,} runs"
        record(f"{what}: the worst size", gmean(gains[worst]), "x", least=each, detail=detail)


def test_smooth_functions():
    report("folded, smooth", "folded", smooth, CASES, least=15, each=5)
    report("QMCPy's lattice, folded, smooth", "qmcpy", smooth, CASES)
    report("lattice, smooth", "lattice", smooth, CASES)


def test_slices():
    report("folded in 16 slices, smooth", "sliced", smooth, CASES, least=10)
    slices = [(factors, runs // 16) for factors, runs in CASES if runs >= 16 * 256]
    report("one of its slices, of 256 runs or more", "slice", smooth, slices, least=3, each=3)


def test_other_sizes():
    report("folded, smooth, 8 factors, 2^20 runs", "folded", smooth, [(8, 2**20)], 40, least=10)
    report("folded, smooth, 8 factors, 2^23 runs", "folded", smooth, [(8, 2**23)], 12)
    for runs in (1000, 10_000):
        cases = [(factors, runs) for factors in FACTORS]
        report(f"folded, smooth, {runs:,} runs", "folded", smooth, cases, least=40)


def test_rough_functions():
    report("folded, rough", "folded", rough, CASES, least=3)
    report("QMCPy's lattice, folded, rough", "qmcpy", rough, CASES)
