"""Each metric against its reference."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import qmc

import qsudoku as qs

DESIGN = qs.design(3, slices=4, runs=144, seed=1)


def maxpro(x):
    return np.mean([1 / np.prod((a - b) ** 2) for a, b in itertools.combinations(x, 2)]) ** (
        1 / x.shape[1]
    )


REFERENCES = {
    "centered": qmc.discrepancy,
    "wrap-around": lambda x: qmc.discrepancy(x, method="WD"),
    "min-distance": qmc.geometric_discrepancy,
    "maxpro": maxpro,
    "correlation": lambda x: np.abs(np.tril(np.corrcoef(x.T), -1)).max(),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_metrics_agree_with_their_references(name):
    reference, batch = REFERENCES[name], DESIGN.replicates(3)
    expected = [reference(x) for x in batch]
    assert qs.measure(DESIGN, name) == pytest.approx(expected[0], rel=1e-8)
    assert qs.measure(batch, name) == pytest.approx(expected, rel=1e-8)
    by_slice = [[reference(part) for part in np.split(x, 4)] for x in batch]
    np.testing.assert_allclose(
        qs.measure(DESIGN, name, replicates=3, per_slice=True), by_slice, 1e-8
    )
    best = qs.best(DESIGN, name, replicates=3)
    assert best == DESIGN.replicate((np.argmax if name == "min-distance" else np.argmin)(expected))
    assert qs.verify(best).ok


def test_metrics_of_large_sets():
    x = np.random.default_rng(1).random((2500, 4))
    assert qs.measure(x, "centered", workers=1) == qs.measure(x, "centered", workers=3)
    assert qs.measure(x, "centered") == pytest.approx(qmc.discrepancy(x), rel=1e-7)
    assert qs.measure(x, "min-distance") == pytest.approx(pdist(x).min())
    design = qs.design(3, runs=10**6, method="latin", seed=1)
    assert qs.measure(design, "correlation") == pytest.approx(REFERENCES["correlation"](design[:]))
    with pytest.raises(qs.TooLargeError, match="200,000 points"):
        qs.measure(design, "centered")
    with pytest.raises(qs.RequestError, match="within 0 and 1"):
        qs.measure(x + 1, "centered")
