"""Sobol' indices of a jitted function of 10 factors, at 2^20 base runs."""

from conftest import in_new_process, record

FUNCTION = """
import numba, numpy as np

@numba.njit
def g(x):
    product = 1.0
    for j in range(10):
        product *= (abs(4 * x[j] - 2) + j / 2) / (1 + j / 2)
    return product
"""
SALIB = """
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample
problem = {"num_vars": 10, "names": list("abcdefghij"), "bounds": [[0, 1]] * 10}
y = np.random.default_rng(1).random(12 * runs)
"""
# SALib takes minutes and gigabytes at the full size. Its time grows at least as fast as the runs.
SHARE = 16


def test_indices():
    """Ours includes every evaluation, and SALib's has none."""
    warm = FUNCTION + "qs.sensitivity(g, 10, runs=64)"
    ours, peak = in_new_process("qs.sensitivity(g, 10, runs=2**20, seed=1)", warm)
    theirs, _ = in_new_process(
        "sample(problem, runs, calc_second_order=False, seed=1)\n"
        "analyze(problem, y, calc_second_order=False, seed=1)",
        f"import numpy as np; runs = {2**20 // SHARE}{SALIB}",
    )
    what, detail = "indices at 2^20 base runs", f"{ours:.3g} and {SHARE} x {theirs:.3g} s"
    record(f"{what}: speed over SALib", SHARE * theirs / ours, "x", least=10, detail=detail)
    record(f"{what}: memory", peak, " MB", most=300)
