"""`qs.estimate`: how often it is within its tolerance, and what it costs beside QMCPy."""

import functools
import math
import statistics
import time

import numpy as np
import published
import pytest
import qmcpy
from scipy import stats
from scipy.special import ndtri

import qsudoku as qs
from conftest import record
from qsudoku.methods.vectors import find_vector
from qsudoku.studies.ladder import VECTORS

SEEDS, MOST, RARE = 200, 2**22, stats.norm.isf(1e-3)
PEAK, JUMP = qs.integrand("product-peak", 5), qs.integrand("discontinuous", 4)
NORMALS = {"a": stats.norm(), "b": stats.norm()}

#: The function, its factors, its mean, and a middling relative tolerance.
CASES = {
    "smooth": (PEAK, 5, PEAK.mean, 1e-5),
    "a jump": (JUMP, 4, JUMP.mean, 3e-3),
    "lognormal": (
        lambda x: x[:, 0] * x[:, 1],
        {"a": stats.lognorm(1), "b": (0, 1)},
        math.exp(0.5) / 2,
        2e-3,
    ),
    "lognormal, from the unit cube": (
        lambda x: np.exp(ndtri(x[:, 0])) * x[:, 1],
        2,
        math.exp(0.5) / 2,
        2e-3,
    ),
    "a probability of 10^-3": (lambda x: x.sum(axis=1) > RARE * math.sqrt(2), NORMALS, 1e-3, 0.1),
}


def record_within(name, cases, middling, least=90):
    """Each case gets a seed, and a tolerance of its own, so that no one size decides."""
    within, evaluations = 0, []
    for seed, (f, factors, mean) in enumerate(cases):
        rtol = middling * 4 ** (seed / len(cases) - 0.5)
        found = qs.estimate(f, factors, rtol=rtol, seed=seed)
        within += found.converged and abs(found.mean - mean) <= rtol * abs(mean)
        evaluations.append(found.evaluations)
    detail = f"a median of {statistics.median(evaluations):,.0f} evaluations"
    share = 100 * within / len(cases)
    record(f"estimates within tolerance: {name}", share, "%", least=least, detail=detail)


@pytest.mark.parametrize("name", CASES)
def test_estimates_are_within_their_tolerance(name):
    record_within(name, [CASES[name][:3]] * SEEDS, CASES[name][3])


def test_a_step_in_one_factor():
    """Every replicate can miss it by the same amount, wherever it is near the edge of a stratum."""
    cases = [
        (lambda x, at=at: np.exp(x[:, 0]) + (x[:, 1] < at), 2, math.e - 1 + at)
        for at in np.random.default_rng(0).random(SEEDS)
    ]
    record_within("a step in one factor", cases, 3e-5)


def test_a_power_law_tail():
    """Its estimates are too skewed for Student's interval, so this only reports."""
    case = (lambda x: x[:, 0], {"a": stats.pareto(2.5)}, 5 / 3)
    record_within("a Pareto(2.5) tail", [case] * SEEDS, 3e-3, least=None)


def test_published_models():
    """Their means come from a lattice many times larger than any that is needed."""
    cases = []
    for model in filter(is_plain, published.bounded()):
        vector = VECTORS[131_071][: model.factors]
        design = qs.design(model.factors, runs=131_071, method="folded", vector=vector, seed=1)
        found = qs.study(model, design, replicates=4)
        if found.standard_error < 5e-7 * abs(found.mean):
            cases.append((model, model.factors, found.mean))
    record_within(f"{len(cases)} smooth published models", cases * 6, 1e-5)


def tight_tolerance(model):
    """Half of the interval from 16 replicates of 2^14 Sobol' points, if error fell like 1 / runs.

    It is set from 2^8 points, and from neither side's stopping rule.
    """
    design = qs.design(model.factors, runs=256, method="sobol", seed=0)
    return 0.53 * math.sqrt(qs.study(model, design, replicates=64).variance) / 64


def ours(model, atol, seed):
    return qs.estimate(model, model.factors, atol=atol, seed=seed, max_evaluations=MOST).evaluations


def ours_in_units(model, atol, seed):
    return qs.estimate(
        model.in_units, model.inputs, atol=atol, seed=seed, max_evaluations=MOST
    ).evaluations


def theirs(criterion, replications, model, atol, seed):
    net = qmcpy.DigitalNetB2(model.factors, seed=seed, replications=replications)
    f = qmcpy.CustomFun(
        qmcpy.Uniform(net), lambda x: model(x.reshape(-1, model.factors)).reshape(x.shape[:-1])
    )
    return int(criterion(f, abs_tol=atol, n_limit=MOST).integrate()[1].n_total)


net_g = functools.partial(theirs, qmcpy.CubQMCNetG, None)
student = functools.partial(theirs, functools.partial(qmcpy.CubQMCRepStudentT, alpha=0.05), 16)


def costs(estimators, models, tighter=1):
    """(estimators, models): the evaluations, and the processor's seconds."""
    found = np.empty((2, len(estimators), len(models)))
    for estimator in estimators:
        estimator(models[0], 1e9, 0)
    for j, model in enumerate(models):
        atol = tight_tolerance(model) / tighter
        for i, estimator in enumerate(estimators):
            start = time.process_time()
            found[:, i, j] = estimator(model, atol, j), time.process_time() - start
    return found


def is_plain(model):
    """Larger forms of one model are left out, since most are needles that no method resolves."""
    return model.smooth and not model.name.endswith((" in 10", " in 20"))


@pytest.mark.filterwarnings("ignore::qmcpy.util.MaxSamplesWarning", "ignore:the estimate has not")
@pytest.mark.parametrize("tighter", [2, 8])
def test_cost_with_bounded_inputs(tighter):
    models = [model for model in published.bounded() if is_plain(model)]
    evaluations, seconds = costs([ours, net_g, student], models, tighter)
    ratios = evaluations[1:].min(axis=0) / evaluations[0]
    what = f"estimates on {len(models)} smooth bounded models, at 1/{tighter} of the tolerance"
    detail = f"median {np.median(ratios):.2g}; we need more on {(ratios < 1).sum()}"
    record(
        f"{what}: QMCPy's evaluations over ours", stats.gmean(ratios), "x", least=2.5, detail=detail
    )
    share = stats.gmean(seconds[0] / seconds[1:].min(axis=0))
    detail = "{:.2g} s, and {:.2g} and {:.2g} s".format(*seconds.sum(axis=1))
    record(f"{what}: time over QMCPy's", share, "x", most=0.5, aim=True, detail=detail)


@pytest.mark.filterwarnings("ignore::qmcpy.util.MaxSamplesWarning", "ignore:the estimate has not")
def test_cost_with_unbounded_inputs():
    models = [model for model in published.unbounded() if is_plain(model)]
    evaluations, seconds = costs([ours_in_units, ours, student], models * 2)
    for i, inputs in enumerate(("declared", "hidden in the function")):
        what = f"estimates on {len(models)} models with unbounded inputs, {inputs}"
        ratio, share = (stats.gmean(own[i] / own[2]) for own in (evaluations, seconds))
        record(f"{what}: evaluations over QMCPy's", ratio, "x", most=1.2)
        record(f"{what}: time over QMCPy's", share, "x", most=0.5, aim=True)


@pytest.mark.parametrize("runs", VECTORS)
def test_the_kept_vectors_are_those_of_the_search(runs):
    factors = len(VECTORS[runs]) if runs < 10_000 else 2 if runs > 2**16 else 3
    assert find_vector((runs,), factors) == VECTORS[runs][:factors]
