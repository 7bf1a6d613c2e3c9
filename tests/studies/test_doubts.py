"""A study's interval covers the mean, or a note says why it may not."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import qsudoku as qs

NORMAL, NORMALS = {"z": stats.norm()}, {"a": stats.norm(), "b": stats.norm()}


def rates(f, factors, mean, runs=251, studies=300):
    """How often intervals of 16 replicates cover, and how often they have a note."""
    design = qs.design(factors, runs=runs, method="folded", seed=1)
    estimates = qs.study(f, design, replicates=16 * studies).estimates.reshape(-1, 16)
    found = [qs.Study(own, None, design, 0.95) for own in estimates]
    low, high = np.array([study.confidence_interval for study in found]).T
    return np.mean((low <= mean) & (mean <= high)), np.mean([bool(s.notes) for s in found])


@pytest.mark.parametrize("name", ["gaussian", "discontinuous"])
def test_smooth_functions_and_jumps_are_covered_and_seldom_doubted(name):
    f = qs.integrand(name, 3)
    covered, noted = rates(f, 3, f.mean)
    assert covered > 0.91
    assert noted < 0.1


def test_a_heavy_tail_is_mostly_noted():
    factors = {"a": stats.lognorm(1), "b": (0, 1)}
    covered, noted = rates(lambda x: x.prod(axis=1), factors, math.exp(0.5) / 2)
    assert 0.8 < covered < 0.95
    assert noted > 0.5


@pytest.mark.parametrize("z", [1.96, 4.5])
def test_a_step_or_an_event_that_is_missed_is_always_noted(z):
    covered, noted = rates(lambda x: x[:, 0] > z, NORMAL, stats.norm.sf(z), runs=1000, studies=50)
    assert (covered < 0.2, noted) == (True, 1)


def test_replicates_that_agree_print_no_interval():
    design = qs.design(NORMAL, runs=1001, method="folded", seed=1)
    text = str(qs.study(lambda x: x[:, 0] > 4.5, design, replicates=16))
    assert "0 to 0" not in text
    assert "show no error" in text
    assert "1 in 16,016 runs" in text
    several = qs.study(lambda x: {"z": x[:, 0], "far": 0.1 + (x[:, 0] > 9)}, design, replicates=3)
    assert [note.partition(":")[0] for note in several.notes] == ["far"]


@pytest.mark.parametrize("call", [qs.study, qs.compare])
def test_midpoints_are_called_biased(call):
    design = qs.design(NORMALS, runs=101, method="folded", jitter=False, seed=1)
    with pytest.warns(UserWarning, match="biased") as seen:
        found = call(lambda x: (x**2).sum(axis=1), design, replicates=4)
    assert [warning.filename for warning in seen] == [__file__]
    assert call is qs.compare or "biased" in str(found)


def test_discrete_factors_need_no_jitter_except_in_a_sequence():
    factors = {"k": qs.Choice([0, 3], weights=[2, 1])}
    with warnings.catch_warnings(action="error"):
        found = qs.study(
            np.ravel, qs.design(factors, runs=4, jitter=False, seed=1), replicates=4000
        )
    assert found.mean == pytest.approx(1, abs=4 * found.standard_error)
    with pytest.warns(UserWarning, match="biased"):
        found = qs.study(np.ravel, qs.design(factors, runs=4, jitter=False, method="sobol"))
    assert found.mean == 0.75


def test_the_suite_names_the_functions_in_doubt(command):
    with pytest.warns(UserWarning, match="biased"):
        assert "biased" in command("study suite --factors 2 --runs 49 --no-jitter").out
