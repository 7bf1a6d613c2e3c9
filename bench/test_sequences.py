"""The methods `sobol` and `random`, on one thread."""

import statistics

import pytest
import qmcpy
from scipy.stats import qmc

import qsudoku as qs
from conftest import in_new_process, record, seconds
from test_generate import filler, numpy_on

few_and_many = pytest.mark.parametrize("factors", [8, 256])


@few_and_many
@pytest.mark.parametrize(("method", "least"), [("sobol", 5), ("random", 2)])
def test_into_a_buffer(race, method, least, factors):
    fill, flat = filler(qs.design(factors, runs=2**40, method=method, seed=1))
    aim = {"least": 0.8, "aim": True} if method == "sobol" else {}
    peers = numpy_on(flat, least=least), ("a constant fill", lambda: flat.fill(0.5), aim)
    race(f"{method}, {factors} factors", fill, *peers, rounds=11, values=flat.size)


@few_and_many
def test_from_a_seed_to_a_new_array(race, factors):
    runs = 2**24 // factors
    race(
        f"sobol, {factors} factors, into a new array",
        lambda: qs.design(factors, runs=runs, method="sobol", seed=1).points(workers=1),
        ("SciPy", lambda: qmc.Sobol(factors, rng=1).random(runs), {"least": 2}),
        ("QMCPy", lambda: qmcpy.DigitalNetB2(factors, seed=1)(runs), {"least": 2}),
        values=2**24,
    )


@few_and_many
def test_the_engine(race, factors):
    runs = 2**24 // factors
    race(
        f"the sobol engine, {factors} factors, row-major",
        lambda: qs.QuasiSudokuEngine(factors, method="sobol", rng=1).random(runs),
        ("SciPy", lambda: qmc.Sobol(factors, rng=1).random(runs), {}),
        rounds=5,
        values=2**24,
    )


def test_many_small_replicates(race):
    design = qs.design(4, runs=256, method="sobol", seed=1)
    design.replicates(2), qmcpy.DigitalNetB2(4, seed=1, replications=2)(256)
    race(
        "sobol, 10^5 replicates of 256 x 4",
        lambda: design.replicates(10**5, workers=1),
        ("QMCPy", lambda: qmcpy.DigitalNetB2(4, seed=1, replications=10**5)(256), {"least": 20}),
        rounds=3,
        warm=False,
    )


@few_and_many
def test_the_middle_of_the_largest(factors):
    qs.design(2, runs=2, method="sobol")[:]

    def middle(seed):
        return qs.design(factors, runs=2**48, method="sobol", seed=seed)[2**47 - 500 : 2**47 + 500]

    took = statistics.median(seconds(lambda seed=seed: middle(seed)) for seed in range(9))
    record(
        f"sobol, {factors} factors: 1,000 runs from the middle of 2^48", 1e3 * took, " ms", most=10
    )


@few_and_many
def test_memory_while_streaming(disk, factors):
    design = f"qs.design({factors}, runs=2**48, method='sobol').rows(0, {2**27 // factors})"
    _, peak = in_new_process(f"{design}.to_parquet({str(disk / 'd.parquet')!r})")
    record(f"sobol, {factors} factors: memory while streaming 1 GB", peak, " MB", most=300)
