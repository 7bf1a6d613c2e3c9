"""How often the interval of `qs.study` holds the true mean, and how often a note doubts it."""

import math

import numpy as np
import pytest
from scipy import stats

import qsudoku as qs
from conftest import record

RUNS, STUDIES = 1021, 1000
SMOOTH, JUMP = qs.integrand("gaussian", 4), qs.integrand("discontinuous", 4)
NORMAL, NORMALS = {"z": stats.norm()}, {"a": stats.norm(), "b": stats.norm()}
LOGNORMAL = {"a": stats.lognorm(1), "b": (0, 1)}

CASES = {
    "smooth": (SMOOTH, 4, SMOOTH.mean),
    "a jump": (JUMP, 4, JUMP.mean),
    "lognormal x uniform": (lambda x: x.prod(axis=1), LOGNORMAL, math.exp(0.5) / 2),
    "Pareto(2.5) x uniform": (
        lambda x: x.prod(axis=1),
        {"a": stats.pareto(2.5), "b": (0, 1)},
        5 / 6,
    ),
    "P(a + b > 4.37)": (lambda x: x.sum(axis=1) > 4.37, NORMALS, stats.norm.sf(4.37 / 2**0.5)),
    "P(z > 1.96)": (lambda x: x[:, 0] > 1.96, NORMAL, stats.norm.sf(1.96)),
    "P(z > 4.5)": (lambda x: x[:, 0] > 4.5, NORMAL, stats.norm.sf(4.5)),
}


@pytest.mark.parametrize("name", CASES)
def test_coverage(name):
    f, factors, mean = CASES[name]
    runs = 1000 if name == "P(z > 1.96)" else RUNS  # where the step is at the edge of a stratum
    design = qs.design(factors, runs=runs, method="folded", seed=1)
    estimates = qs.study(f, design, replicates=32 * STUDIES, workers=-1).estimates
    for replicates in (8, 16, 64):
        studies = [qs.Study(own, None, design, 0.95) for own in estimates.reshape(-1, replicates)]
        low, high = np.array([study.confidence_interval for study in studies]).T
        covered, noted = (low <= mean) & (mean <= high), np.array([bool(s.notes) for s in studies])
        silent = ~covered & ~noted
        record(
            f"95% intervals that cover: {name}, {replicates} replicates",
            100 * covered.mean(),
            "%",
            detail=f"a note on {noted.mean():.0%}; a miss with none in {silent.mean():.0%}",
        )
