"""Generating points into memory."""

import itertools
import subprocess
import sys

import llvmlite.binding
import numpy as np
import openturns as ot
import pytest
from scipy.stats import qmc

import qsudoku as qs
from conftest import in_new_process, record, seconds

RNG = np.random.default_rng(1)
PRIME = {"method": "twisted", "m": 101, "n": 101, "slices": 101}


def filler(design, values=2**24, order="F", workers=1):
    """Fills one existing buffer from a new stretch of the design at each call."""
    rows = min(values // design.shape[1], design.runs)
    out = np.ones((rows, design.shape[1]), design.dtype, order)
    starts = itertools.cycle(np.linspace(0, design.runs - rows, 7).astype(int).tolist())

    def fill():
        start = next(starts)
        design.points(start, start + rows, out=out, workers=workers)

    return fill, out.ravel(order)


def numpy_on(flat, **target):
    return "NumPy", lambda: RNG.random(out=flat, dtype=flat.dtype), target


def test_every_run_at_prime_orders(race):
    design = qs.design(8, seed=1, **PRIME)
    out = np.ones((design.runs // 101, 8), order="F")

    def ours():
        for start in range(0, design.runs, len(out)):
            design.points(start, start + len(out), out=out, workers=1)

    def repeated(function):
        return lambda: [function() for _ in range(101)] and None

    design.points(0, len(out), out=out)
    race(
        "all 10^8 runs, twisted 101 x 101",
        ours,
        ("NumPy", repeated(lambda: RNG.random(out=out.T)), {"least": 2}),
        ("a constant fill", repeated(lambda: out.fill(0.5)), {}),
        rounds=3,
        values=design.runs * 8,
        warm=False,
    )


CASES = {
    "the demo's design": ({"slices": 16, "min_runs": 10**7}, {"least": 4}),
    "twisted 101 x 101": (PRIME, {"least": 4, "aim": True}),
    "twisted 101 x 101, one slice": (PRIME | {"slices": 1}, {"least": 4, "aim": True}),
    "field 101": ({"method": "field", "n": 101, "slices": 101}, {"least": 2}),
    "field 128": ({"method": "field", "n": 128, "slices": 16}, {"least": 1.5}),
    "field 81": ({"method": "field", "n": 81, "slices": 9}, {"least": 1.5}),
    "field 72": ({"method": "field", "n": 72, "slices": 16}, {"least": 1.5}),
    "twisted 128 x 81": ({"method": "twisted", "m": 128, "n": 81, "slices": 16}, {"least": 1.5}),
    "twisted 16 x 625": ({"method": "twisted", "m": 16, "n": 625, "slices": 16}, {"least": 1.5}),
    "twisted 625 x 16": ({"method": "twisted", "m": 625, "n": 16, "slices": 25}, {"least": 1.5}),
    "paper-oa 128 x 81": ({"method": "paper-oa", "m": 128, "n": 81}, {"least": 1.5}),
    "paper-oa 625 x 16": ({"method": "paper-oa", "m": 625, "n": 16}, {"least": 1.5}),
    "paper-sudoku 16 x 625, modular": (
        {"method": "paper-sudoku", "m": 16, "n": 625, "projection": "modular"},
        {"least": 1.5},
    ),
    "stacked 16 slices of 2503^2": ({"method": "stacked", "n": 2503, "slices": 16}, {"least": 1.5}),
    "stacked 16 slices of 2401^2": ({"method": "stacked", "n": 2401, "slices": 16}, {"least": 1.5}),
    "stacked 10^4 slices of 101^2": (
        {"method": "stacked", "n": 101, "slices": 10**4},
        {"least": 1.5},
    ),
    "stacked 10^6 slices of 11^2": ({"method": "stacked", "n": 11, "slices": 10**6}, {"least": 1}),
    "latin": ({"method": "latin", "runs": 10**8, "slices": 16}, {"least": 1.5}),
    "2 factors": (PRIME | {"factors": 2}, {}),
    "200 factors": ({"factors": 200, "method": "field", "n": 211, "slices": 211}, {}),
    "float32": ({"m": 43, "n": 47, "slices": 43, "dtype": "float32"}, {}),
}


@pytest.mark.parametrize("name", CASES)
def test_one_thread(race, name):
    request, target = CASES[name]
    fill, flat = filler(qs.design(**{"factors": 8, "seed": 1} | request))
    race(name, fill, numpy_on(flat, **target), rounds=9, values=flat.size)


@pytest.mark.parametrize("method", ["lattice", "folded"])
def test_lattices(race, method):
    fill, flat = filler(qs.design(8, runs=10**7, slices=16, method=method, seed=1))
    constant = "a constant fill", lambda: flat.fill(0.5), {"least": 0.8, "aim": True}
    race(method, fill, numpy_on(flat, least=6), constant, rounds=15, values=flat.size)


@pytest.mark.parametrize("method", ["auto", "folded"])
def test_against_intels_generator(race, method):
    generator = pytest.importorskip("mkl_random").MKLRandomState(1, brng="SFMT19937")
    design, rows = qs.design(8, slices=16, min_runs=10**7, method=method, seed=1), 2**21
    peer = "MKL's SFMT", lambda: generator.random_sample(8 * rows), {}  # it takes no buffer
    what = f"{design.method}, into a new array"
    race(what, lambda: design.points(0, rows, workers=1), peer, rounds=9, values=8 * rows)


@pytest.mark.parametrize(
    ("factors", "runs", "limit"),
    [(8, 10**4, 0.2), (8, 10**6, 1.5), (8, 10**8, 10), (8, 2**32, 90), (1000, 10**4, 10)],
)
def test_the_search_for_a_vector(factors, runs, limit):
    search = "qs.design({}, runs={}, method='folded').vector"
    elapsed, peak = in_new_process(search.format(factors, runs), search.format(3, 5000))
    record(f"the vector of {runs:,} runs x {factors:,}", elapsed, " s", most=limit)
    if runs == 2**32:
        record("the vector of 2^32 runs: memory", peak, " MB", most=500)


def test_row_major(race):
    fill, flat = filler(qs.design(8, slices=16, min_runs=10**7, seed=1), order="C")
    race("row-major output", fill, numpy_on(flat, least=2.5), values=flat.size)


def test_scattered_indices(race):
    design = qs.design(8, seed=1, **PRIME)
    runs = RNG.integers(0, design.runs, 2**17)
    peer = "NumPy", lambda: RNG.random((len(runs), 8)), {}
    race("scattered indices", lambda: design[runs], peer, values=len(runs) * 8)


def test_plain_avx2():
    if not llvmlite.binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this processor has no AVX2")
    code = f"""
import statistics, numpy as np
from timeit import timeit
design, rng = qs.design(8, seed=1, **{PRIME}), np.random.default_rng(1)
out = np.ones((2**21, 8), order="F")
ours = lambda: design.points(0, len(out), out=out, workers=1)
ours()
print(statistics.median(
    timeit(lambda: rng.random(out=out.T), number=1) / timeit(ours, number=1) for _ in range(11)
))"""
    prefix = "import os; os.environ.update(NUMBA_CPU_NAME='haswell', NUMBA_CPU_FEATURES='+avx2')"
    script = f"{prefix}\nimport qsudoku as qs{code}"
    ratio = float(subprocess.check_output([sys.executable, "-c", script]))
    record("twisted 101 x 101, compiled for AVX2: speed over NumPy", ratio, "x")


def test_two_threads(race):
    design = qs.design(8, seed=1, **PRIME)
    (one, _), (two, flat) = (filler(design, 2**26, workers=workers) for workers in (1, 2))
    race("two threads", two, ("one", one, {"least": 1.7}), rounds=11, values=flat.size)


def test_linear_ranges(race):
    ranges, flat = filler(qs.design({f"x{j}": (300, 400 + j) for j in range(8)}, seed=1, **PRIME))
    unit, _ = filler(qs.design(8, seed=1, **PRIME))
    race(
        "linear ranges", ranges, ("the unit cube", unit, {"most": 1.2}), rounds=11, values=flat.size
    )


def a_million_runs():
    return len(np.asarray(qs.design(8, min_runs=10**6, seed=1)))


def test_a_million_runs_from_request_to_array(race):
    runs = a_million_runs()
    race(
        "10^6 runs, request to array",
        a_million_runs,
        ("SciPy LatinHypercube", lambda: qmc.LatinHypercube(8).random(runs), {"least": 25}),
        ("allocating and filling it", lambda: np.full((runs, 8), 0.5), {}),
        ("SciPy Sobol'", lambda: qmc.Sobol(8).random(runs), {}),
    )


def test_a_million_runs_against_openturns(race):
    runs, uniform = a_million_runs(), ot.JointDistribution([ot.Uniform(0, 1)] * 8)
    peer = "OpenTURNS LHSExperiment", lambda: ot.LHSExperiment(uniform, runs).generate(), {}
    race("10^6 runs, request to array", a_million_runs, peer, rounds=2, warm=False)


def test_latin_from_request_to_array(race):
    race(
        "latin, 10^6 runs, request to array",
        lambda: np.asarray(qs.design(8, runs=10**6, method="latin", seed=1)),
        ("SciPy LatinHypercube", lambda: qmc.LatinHypercube(8).random(10**6), {"least": 5}),
    )


def test_strength_two(race):
    def ours():
        for seed in range(50):
            np.asarray(qs.design(8, runs=10_201, method="stacked", seed=seed))

    peer = (
        "SciPy strength 2",
        lambda: qmc.LatinHypercube(8, strength=2).random(10_201),
        {"least": 1000},
    )
    race("stacked, 10,201 runs, request to array", ours, peer, rounds=3, per=50)


def test_the_middle_of_a_huge_design():
    qs.design(8, runs=8**4)[[0]], qs.design(8, runs=8**4)[:]
    middle = slice(10**12 // 2, 10**12 // 2 + 1000)
    elapsed = seconds(lambda: qs.design(8, slices=16, min_runs=10**12)[middle])
    record("1,000 runs from the middle of 10^12, with construction", elapsed, " s", most=1)


def test_choosing_a_size():
    loop = """
worst = 0
for factors, slices, size in itertools.product((2, 8, 30, 1000), (1, 6, 16), (10**4, 10**12)):
    began = time.perf_counter()
    try:
        qs.design(factors, slices=slices, min_runs=size)
        qs.design(factors, slices=slices, runs=size - 1)
    except qs.RequestError:
        pass
    worst = max(worst, time.perf_counter() - began)
start = time.perf_counter() - worst"""
    worst, _ = in_new_process(loop, "import itertools; qs.design")
    record("choosing a size, worst of 24 requests", worst, " s", most=0.5)
