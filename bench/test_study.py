"""Replicates, studies and metrics."""

import numba
import numpy as np
import pytest
from scipy.stats import qmc

import qsudoku as qs
from conftest import in_new_process, record


@numba.njit
def cheap(x):
    return x[0] * x[1] + x[2] * x[3]


def test_replicates(race):
    design, engine = (
        qs.design(4, m=4, n=3, method="paper-oa", seed=1),
        qmc.LatinHypercube(4, strength=2),
    )
    peer = "SciPy strength 2", lambda: [engine.random(121) for _ in range(20)], {"least": 200}
    race("replicates of 144 x 4", lambda: design.replicates(4000, workers=1), peer, per=200)


def test_replicates_of_a_lattice(race):
    def replicates(method):
        design = qs.design(4, runs=256, method=method, seed=1)
        return lambda: design.replicates(10**5, workers=1)

    peer = "field", replicates("field"), {"least": 1}
    race("10^5 folded replicates of 256 x 4", replicates("folded"), peer, rounds=3)


def test_study(race):
    design, engine = qs.design(4, runs=256, seed=1), qmc.LatinHypercube(4)

    def study(workers):
        return lambda: qs.study(cheap, design, replicates=10**5, workers=workers)

    def loop():
        for _ in range(10**4):
            cheap.py_func(engine.random(256).T).mean()

    what = "a study of 10^5 replicates of 256 x 4"
    race(what, study(1), ("a SciPy loop", loop, {"least": 10}), rounds=3, per=10)


def test_study_on_two_workers(race):
    design = qs.design(4, runs=256, seed=1)
    one, two = (lambda w=w: qs.study(cheap, design, replicates=10**5, workers=w) for w in (1, 2))
    race("that study on two workers", two, ("one", one, {"least": 1.7}), rounds=5)


@pytest.mark.parametrize("workers", [1, 2])
def test_discrepancy(race, workers):
    points = np.ascontiguousarray(qs.design(8, runs=4096, seed=1))
    race(
        f"centred discrepancy of 4,096 x 8, {workers} of 2 threads",
        lambda: qs.measure(points, "centered", workers=workers),
        ("SciPy", lambda: qmc.discrepancy(points, workers=workers), {"least": 2}),
        rounds=3,
    )


@pytest.mark.parametrize(("runs", "replicates"), [(256, 10**6), (10**9, 1)])
def test_memory(runs, replicates):
    setup = "import numba; f = numba.njit(lambda x: x[0] * x[1] + x[2] * x[3])"
    code = f"qs.study(f, qs.design(4, min_runs={runs}), replicates={replicates}).mean"
    elapsed, peak = in_new_process(code, setup)
    what = f"a study of {replicates:,} x {runs:,} runs: memory"
    record(what, peak, " MB", most=500, detail=f"{elapsed:.3g} s")
