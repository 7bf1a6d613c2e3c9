"""Integers, plain and on a log scale, and what every discrete factor states about its bins."""

import math
import pickle
from decimal import Decimal

import numpy as np
import pytest
from factor_helpers import latin, version
from hypothesis import given, strategies as st
from scipy import stats

import qsudoku as qs
from qsudoku.factors.discrete import Levels, bin_count


def chance_below(k, low, high):
    return math.log1p((k - low) / low) / math.log1p((high + 1 - low) / low)


@given(st.sampled_from([1, 2, 16, 999, 10**15]), st.integers(0, 300), st.integers(1, 500))
def test_log_counts_are_within_one_of_their_expectations(low, span, runs):
    high = low + span
    expected = runs * np.diff([chance_below(k, low, high) for k in range(low, high + 2)])
    for values in latin({"k": qs.Integers(low, high, log=True)}, runs).replicates(3)[..., 0]:
        counts = np.bincount((values - low).astype(int), minlength=span + 1)
        assert np.abs(counts - expected).max() < 1


@pytest.mark.parametrize(("high", "dtype"), [(2**52 - 1, "float64"), (2**24 - 1, "float32")])
def test_each_doubling_of_a_wide_range_gets_as_many_runs(high, dtype):
    octaves = high.bit_length()
    design = latin({"k": qs.Integers(1, high, log=True)}, 7 * octaves, dtype=dtype)
    values = design.to_polars()["k"].to_list()
    assert np.bincount([k.bit_length() - 1 for k in values]).tolist() == [7] * octaves
    assert values == design["k"].tolist()


@pytest.mark.parametrize("jitter", [True, False])
def test_log_integers_give_unbiased_estimates(jitter):
    design = latin({"k": qs.Integers(1, 9, log=True)}, 3, jitter=jitter)
    found = qs.study(lambda x: x[:, 0], design, replicates=40_000)
    mean = sum(k * math.log10(1 + 1 / k) for k in range(1, 10))  # Benford's law
    assert abs(found.mean - mean) < 4 * found.standard_error < 0.02


@pytest.mark.parametrize(("low", "high"), [(1, 5), (7, 10**9), (10**15, 10**15 + 99)])
def test_log_integers_match_decimal_arithmetic(low, high):
    u = np.append(np.random.default_rng(1).random(300), [0, 2**-51, 1 - 2**-53])
    ratio = Decimal(high + 1) / low
    expected = [min(high, int(low * ratio ** Decimal(x))) for x in u]
    assert qs.Integers(low, high, log=True).from_unit(u).tolist() == expected


@pytest.mark.parametrize(
    "scale",
    [
        qs.Integers(-3, 3),
        qs.Integers(0, 10**7),
        qs.Integers(3, 40, log=True),
        qs.Integers(1, 10**12, log=True),
        qs.Choice([5, 1, 3], [1, 0, 2]),
        qs.Choice(["a", "b"], [2, 2]),
        qs.Steps(1, 0, -0.1),
        Levels(("a", "b", "c")),
    ],
    ids=str,
)
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_every_point_lies_in_the_bin_of_its_value(scale, dtype):
    u = np.random.default_rng(1).random(2000).astype(dtype)
    bins = scale.bin_of(scale.from_unit(u))
    assert (scale.starts(bins) - 1e-15 <= u).all()
    assert (u <= scale.starts(bins + 1) + 1e-15).all()
    assert scale.starts(np.array([0, bin_count(scale)])).tolist() == [0, 1]
    widths = scale.starts(bins + 1) - scale.starts(bins)
    assert scale.is_even() == (np.ptp(widths) < 1e-12)


def test_log_integers_stream_correlate_and_come_back():
    factors = {"x": (0, 1), "k": qs.Integers(1, 10**12, log=True), "n": qs.Integers(2, 9, log=True)}
    design = latin(factors, 5000, correlation={("x", "k"): 0.7})
    assert "k: integers 1 to 1000000000000, on a log scale" in str(design)
    assert stats.spearmanr(design["x"], design["k"]).statistic == pytest.approx(0.7, abs=0.03)
    assert np.mean(design["k"] < 10**3) == pytest.approx(0.25, abs=0.02)
    assert np.array_equal(np.concatenate(list(design.chunks(777))), design[:])
    assert np.array_equal(design[[4000, 3]], design[:][[4000, 3]])
    assert np.array_equal(design.replicates(3)[2], design.replicate(2))
    assert version(design) == 3
    assert qs.verify("v.parquet").ok
    assert qs.load("v.parquet") == pickle.loads(pickle.dumps(design)) == design


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_sequence_of_log_integers_starts_every_larger_one(dtype):
    factors = {"k": qs.Integers(1, 255, log=True)}
    small, large = (
        qs.design(factors, runs=runs, method="sobol", dtype=dtype, seed=1) for runs in (64, 2**40)
    )
    assert np.array_equal(small, large[:64])
    assert np.histogram(small["k"], 2 ** np.arange(9))[0].tolist() == [8] * 8


def test_plain_integers_are_stored_and_unpickled_as_they_were_released():
    released = (
        b"cqsudoku.factors.discrete\nIntegers\n)\x81"  # a new object, and then its attributes
        b"}(Vlow\nK\x01Vhigh\nK\x03ub."
    )
    old = pickle.loads(released)
    assert old == qs.Integers(1, 3) != qs.Integers(1, 3, log=True)
    assert old.to_json() == qs.Integers(1, 3).to_json() == {"kind": "integer", "low": 1, "high": 3}
    assert (repr(old), old.format_version()) == ("Integers(low=1, high=3)", 1)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: qs.Integers(0, 9, log=True), "above 0.*Start at 1"),
        (lambda: qs.Integers(9, 1, log=True), "reversed"),
        (lambda: qs.Integers(1, 9, log="yes"), "log must be"),
        (lambda: latin({"k": qs.Integers(1, 10**9, log=True)}, dtype="f4"), "Use float64"),
    ],
)
def test_bad_integers(make, words):
    with pytest.raises(qs.RequestError, match=words):
        make()
