"""The shares of a mixture."""

import numpy as np
import pytest
from factor_helpers import first_words, latin
from scipy import stats

import qsudoku as qs


def test_shares_are_uniform_over_their_mixtures():
    lows = np.array([0.1, 0, 0.3, 0.05])
    points = latin(dict(zip("abcd", map(qs.Share, lows), strict=True)), 20_000)[:]
    np.testing.assert_allclose(points.sum(axis=1), 1, atol=1e-15)
    assert (points >= lows).all()
    parts = (points - lows) / 0.55
    for column, law in [
        *((x, stats.beta(1, 3)) for x in parts.T),
        (parts[:, 0] + parts[:, 3], stats.beta(2, 2)),
    ]:
        assert stats.kstest(column, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: qs.Share(1.2), "a fraction"),
        (lambda: latin({"a": qs.Share(0.6), "b": qs.Share(0.5)}), "a and b sum to 1.1.*below 1"),
        (lambda: latin({"a": qs.Share(), "b": qs.Share(group="g")}), "'a' is the only share"),
    ],
    ids=first_words,
)
def test_bad_shares(make, words):
    with pytest.raises(qs.RequestError, match=words):
        make()
