"""Choices, steps and constants."""

from decimal import Decimal

import numpy as np
import pytest
from factor_helpers import first_words, latin
from hypothesis import given, strategies as st

import qsudoku as qs


@given(st.lists(st.integers(0, 9), min_size=1, max_size=9).filter(any), st.integers(1, 99))
def test_counts_are_within_one_of_their_expectations(weights, runs):
    design = latin({"k": qs.Choice(range(len(weights)), weights)}, runs)
    for values in design.replicates(4)[..., 0].astype(int):
        expected = runs * np.array(weights) / sum(weights)
        assert np.abs(np.bincount(values, minlength=len(weights)) - expected).max() < 1


@pytest.mark.parametrize("jitter", [True, False])
def test_weighted_estimates_are_unbiased(jitter):
    design = latin({"k": qs.Choice([10, 20, 50], [0.15, 0.8, 0.05])}, 3, jitter=jitter)
    found = qs.study(lambda x: x[:, 0], design, replicates=40_000)
    assert abs(found.mean - 20) < 4 * found.standard_error < 0.15


@given(st.integers(-999, 999), st.integers(1, 99), st.integers(0, 40), st.integers(-25, 6))
def test_steps_print_as_typed(first, step, count, exponent):
    typed = [Decimal(first + k * step).scaleb(exponent) for k in range(count + 1)]
    steps = qs.Steps(float(typed[0]), float(typed[-1]), float(Decimal(step).scaleb(exponent)))
    assert sorted(latin({"s": steps}, count + 1)["s"]) == list(map(float, typed))


def test_steps_of_a_third():
    assert sorted(latin({"s": qs.Steps(0, 1, 1 / 3)}, 4)["s"]) == [0, 1 / 3, 2 / 3, 1]


def test_a_constant_costs_no_runs_and_changes_no_value():
    plain = {"a": (0, 5), "b": range(3), "c": (0, 1), "d": (1, 2)}
    design = qs.design({"z": 0.1, **plain, "y": 7}, min_runs=9, seed=1)
    assert np.array_equal(design[:, 1:5], qs.design(plain, min_runs=9, seed=1))
    assert (design.runs, set(design["z"]), qs.verify(design).ok) == (9, {0.1}, True)
    assert qs.measure(design, "maxpro") == qs.measure(design.unit[:], "maxpro")
    assert qs.compare(lambda x: x[:, 5] + x[:, 3], design)["sobol"].mean == pytest.approx(
        7.5, abs=0.01
    )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: qs.Choice([1, 2], [1, -1]), "weight of 2 is negative.*0 or more"),
        (lambda: qs.Choice([1, 2], [1]), "2 values and 1 weights"),
        (lambda: qs.Choice([1, 2], [0, 0]), "every weight is 0"),
        (lambda: qs.Choice([1, 2], [1, np.nan]), "a weight must be"),
        (lambda: qs.Choice("ab"), "values must be a list"),
        (lambda: qs.Steps(0, 1, 0.3), "do not reach.*End at 0.9 or 1.2"),
        (lambda: qs.Steps(0, 1, 0), "never leads"),
        (lambda: qs.Steps(1, 0, 0.5), "never leads"),
        (lambda: latin({"a": 1}), "every factor is a constant"),
        (lambda: latin({"a": (0, 1), "d": np.inf}), "'d'.*finite"),
        (lambda: latin({"a": qs.Choice([2**24 + 1, 0])}, dtype="f4"), "float32 cannot hold"),
        (lambda: latin({"a": qs.Steps(1, 2, 1e-9)}, dtype="f4"), "float32 cannot"),
    ],
    ids=first_words,
)
def test_bad_values(make, words):
    with pytest.raises(qs.RequestError, match=words):
        make()
