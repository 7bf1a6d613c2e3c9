"""Optimised designs against their peers. Each figure is the median of three seeds.

The R figures were measured with SLHD 2.1-1, MaxPro 4.1-2, SFDesign 0.1.5 and UniDOE 1.0.2, at their
defaults. The published distances are those of Husslage, Rennen, van Dam and den Hertog (2011), from
R's sfd 0.1.0. SciPy, SMT and OpenTURNS run here. Every design is judged at its cell centres.
"""

import itertools
import math
import time
from statistics import median

import numpy as np
import openturns as ot
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import contingency, norm, qmc, rankdata
from smt.sampling_methods import LHS

import qsudoku as qs
from conftest import in_new_process, record

SEEDS = (1, 2, 3)
LONG = 20  # the effort of the longest searches

# (slices, runs in each, factors): SLHD's whole and slices, and SFDesign's whole.
DISTANCES = {
    (1, 30, 3): (0.300, None, 0.316),
    (1, 100, 10): (0.882, None, 0.966),
    (1, 500, 10): (None, None, None),
    (3, 10, 4): (0.414, 0.565, None),
    (4, 20, 8): (0.715, 0.904, None),
    (3, 44, 9): (0.745, 0.876, None),
    (8, 32, 5): (0.308, 0.480, None),
    (4, 64, 6): (0.410, 0.516, None),
}
# (runs, factors): `maxpro` by MaxPro and SFDesign, and `centered` by UniDOE.
ONE_SLICE = {
    (30, 3): (30.9, 29.95, 1.029e-3),
    (30, 4): (26.7, 26.0, 2.468e-3),
    (80, 8): (32.3, 30.05, 7.153e-3),
    (100, 10): (32.5, 29.96, 14.06e-3),
    (132, 9): (38.1, 34.9, 6.121e-3),
    (256, 6): (65.8, None, None),
}
# factors: {runs: the least squared distance on the levels 0 … runs − 1}
PUBLISHED = {
    2: {20: 18, 50: 52, 100: 109, 300: 338},
    3: {10: 27, 20: 66, 30: 109, 100: 554, 300: 2409},
    4: {10: 50, 25: 181, 30: 234, 100: 1313, 300: 6604},
    5: {20: 210, 50: 834, 100: 2401},
    6: {60: 1647},
    7: {70: 2895},
    8: {20: 434, 80: 4695},
    9: {10: 157, 90: 7152},
    10: {20: 645, 50: 2991, 100: 10233},
}


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    for metric in ("min-distance", "centered"):
        qs.optimize(qs.design(2, runs=9, method="latin"), metric, effort=0.01)


def timed(make, metric):
    """The medians of the whole's metric, the slices' mean, and the seconds."""
    found = []
    for seed in SEEDS:
        start = time.perf_counter()
        made = make(seed)
        elapsed = time.perf_counter() - start
        if isinstance(made, qs.Design):
            found.append(
                (qs.measure(made, metric), qs.measure(made, metric, per_slice=True).mean(), elapsed)
            )
        else:
            found.append(
                (qs.measure((rankdata(made, axis=0) - 0.5) / len(made), metric), 0, elapsed)
            )
    return [median(own) for own in zip(*found, strict=True)]


def ours(metric, slices, runs, factors, effort=1):
    def make(seed):
        design = qs.design(factors, slices=slices, runs=slices * runs, method="latin", seed=seed)
        return qs.optimize(design, metric, effort=effort)

    return timed(make, metric)


def scipy(runs, factors):
    options = {"optimization": "random-cd", "scramble": False}
    return timed(
        lambda seed: qmc.LatinHypercube(factors, rng=seed, **options).random(runs), "centered"
    )


def smt(runs, factors):
    limits = np.tile([0.0, 1.0], (factors, 1))
    return timed(lambda seed: LHS(xlimits=limits, criterion="ese", seed=seed)(runs), "min-distance")


def openturns(runs, factors, metric):
    criterion = ot.SpaceFillingC2() if metric == "centered" else ot.SpaceFillingPhiP()

    def make(seed):
        ot.RandomGenerator.SetSeed(seed)
        plain = ot.LHSExperiment(
            ot.JointDistribution([ot.Uniform(0, 1)] * factors), runs, True, False
        )
        return np.array(ot.SimulatedAnnealingLHS(plain, criterion).generate())

    return timed(make, metric)


def against(case, metric, peer, own, theirs, seconds):
    if theirs is not None:
        gain = own / theirs if metric == "min-distance" else theirs / own
        detail = f"{own:.4g} in {seconds:.2g} s, and {theirs:.4g}"
        record(f"{case}, {metric}: over {peer}", gain, "x", least=1, detail=detail)


def time_to_reach(case, metric, peer, runs, factors, theirs):
    for effort in 2.0 ** np.arange(-12, 1):
        own, _, seconds = ours(metric, 1, runs, factors, effort)
        if (own >= theirs[0]) == (metric == "min-distance"):
            break
    detail = f"{seconds:.2g} and {theirs[2]:.2g} s"
    record(
        f"{case}, {metric}: speed to {peer}'s quality",
        theirs[2] / seconds,
        "x",
        least=20,
        detail=detail,
    )


def test_distances():
    times = []
    for (slices, runs, factors), (whole, each, sfdesign) in DISTANCES.items():
        case, metric = f"{slices} x {runs} x {factors}", "min-distance"
        own, own_slices, seconds = ours(metric, slices, runs, factors)
        times += [seconds] * (slices * runs <= 256)
        against(case, metric, "SLHD", own, whole, seconds)
        against(case, metric, "SLHD's slices", own_slices, each, seconds)
        against(case, metric, "SFDesign", own, sfdesign, seconds)
        if slices == 1:
            theirs = smt(runs, factors)
            against(case, metric, "SMT", own, theirs[0], seconds)
            against(case, metric, "OpenTURNS", own, openturns(runs, factors, metric)[0], seconds)
            time_to_reach(case, metric, "SMT", runs, factors, theirs)
    record("the slowest of those up to 256 runs", max(times), " s", most=1)


def test_one_slice():
    for (runs, factors), (maxpro, sfdesign, unidoe) in ONE_SLICE.items():
        case, (own, _, seconds) = f"{runs} x {factors}", ours("maxpro", 1, runs, factors)
        against(case, "maxpro", "MaxPro", own, maxpro, seconds)
        against(case, "maxpro", "SFDesign", own, sfdesign, seconds)
        (own, _, seconds), theirs = ours("centered", 1, runs, factors), scipy(runs, factors)
        against(case, "centered", "SciPy", own, theirs[0], seconds)
        against(case, "centered", "UniDOE", own, unidoe, seconds)
        against(
            case, "centered", "OpenTURNS", own, openturns(runs, factors, "centered")[0], seconds
        )
        time_to_reach(case, "centered", "SciPy", runs, factors, theirs)


@pytest.mark.parametrize(
    "metric", ["min-distance", "maxpro", "centered", "wrap-around", "correlation"]
)
def test_time(metric):
    record(f"256 x 10, {metric}", ours(metric, 1, 256, 10)[2], " s", most=1)
    design = "qs.design(10, runs={}, method='latin', seed=1)"
    elapsed, _ = in_new_process(f"qs.optimize({design.format(5000)}, {metric!r})")
    record(f"5,000 x 10, {metric}", elapsed, " s", most=30)
    if metric == "maxpro":
        elapsed, peak = in_new_process(f"qs.optimize({design.format(20_000)}, {metric!r})")
        record("20,000 x 10: memory", peak, " MB", most=1000, detail=f"{elapsed:.2g} s")


def test_published_distances():
    shares, times = {}, []
    for factors, known in PUBLISHED.items():
        for runs, squared in known.items():
            own, _, seconds = ours("min-distance", 1, runs, factors, LONG)
            shares[f"{runs} x {factors}"] = (round((own * runs) ** 2) / squared) ** 0.5
            times.append(seconds)
    worst, best = (pick(shares, key=shares.get) for pick in (min, max))
    level, better = (sum(share > bound for share in shares.values()) for bound in (1 - 1e-9, 1))
    detail = f"{worst}; the best is {100 * shares[best]:.1f}%, at {best}"
    record(
        "published distances: the least share", 100 * shares[worst], "%", least=98, detail=detail
    )
    record(
        "published distances: equalled or beaten",
        level,
        "",
        least=13,
        detail=f"of {len(shares)}; {better} beaten",
    )
    record("published distances: the longest search", max(times), " s", most=20)


@pytest.mark.parametrize(
    ("method", "runs", "factors", "slices"),
    [
        *(("stacked", *case) for case in ((121, 4, 1), (100, 5, 4), (605, 8, 5))),
        *(("twisted", *case) for case in ((144, 3, 4), (400, 4, 1), (625, 5, 5))),
        *(("field", *case) for case in ((256, 4, 4), (625, 5, 1), (625, 5, 25))),
    ],
)
def test_designs_with_grids(method, runs, factors, slices):
    def design(seed):
        return qs.design(factors, runs=runs, slices=slices, method=method, seed=seed)

    metric = "min-distance"
    own = timed(lambda seed: qs.optimize(design(seed), metric), metric)[0]
    best = timed(lambda seed: qs.best(design(seed), metric, replicates=10**4), metric)[0]
    what = f"{method}, {runs} x {factors} in {slices}: distance over the best of 10,000"
    record(what, own / best, "x", least=1.4, detail=f"{own:.3g} and {best:.3g}")


def discrete(levels, runs, seed, continuous=0):
    factors = {f"f{j}": [f"level {k}" for k in range(count)] for j, count in enumerate(levels)}
    factors |= {f"x{j}": (0, 1) for j in range(continuous)}
    return qs.optimize(qs.design(factors, runs=runs, method="latin", seed=seed), "min-distance")[:]


def test_balance():
    rng, repeats, even, cases = np.random.default_rng(1), 0, 0, 40
    for seed in range(cases):
        levels, runs = rng.integers(2, 6, rng.integers(2, 7)).tolist(), int(rng.integers(6, 61))
        values = discrete(levels, runs, seed)
        repeats += min(runs, math.prod(levels)) - len(np.unique(values, axis=0))
        tables = (contingency.crosstab(*pair).count for pair in itertools.combinations(values.T, 2))
        even += max(map(np.ptp, tables)) <= 1
    record(f"{cases} random discrete requests: needless repeats", repeats, "", most=0)
    record("of those, with every pair's counts within one", 100 * even / cases, "%")


def test_qualitative_combinations():
    sizes, distances = [], []
    for seed in SEEDS:
        values = discrete([3, 2], 42, seed, continuous=3)
        groups = [values[2 * values[:, 0] + values[:, 1] == k, 2:] for k in range(6)]
        sizes += map(len, groups)
        distances += [pdist(own).min() for own in groups]
    what = "42 runs, 3 ranges and 3 x 2 labels"
    record(f"{what}: the fewest runs in a combination", min(sizes), "", least=7)
    record(f"{what}: the least distance within one", min(distances), "", least=0.5)


@pytest.mark.parametrize(("runs", "factors"), [(15, 2), (30, 2), (30, 6), (100, 20)])
def test_requested_correlations(runs, factors):
    """A chain of normal factors: 0.7 with the next, 0.49 with the one after, and so on."""
    wanted, missed = 0.7 ** np.abs(np.subtract.outer(range(factors), range(factors))), 0
    for seed in range(5):
        normal = {f"x{j}": norm() for j in range(factors)}
        design = qs.design(normal, runs=runs, method="latin", correlation=wanted, seed=seed)
        found = np.corrcoef(rankdata(qs.optimize(design, "correlation")[:], axis=0).T)
        missed = max(missed, np.abs(found - wanted).max())
    record(f"{runs} x {factors}: the largest miss of a rank correlation", missed, "", most=0.02)
