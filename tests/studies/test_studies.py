"""Studies, comparisons, test functions and metrics."""

import itertools
import math
import sys

import numba
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import integrate
from scipy.spatial.distance import pdist
from scipy.stats import qmc

import qsudoku as qs

DESIGN = qs.design(3, slices=4, runs=144, seed=1)


def product(x):
    return x[:, 0] * x[:, 1] + x[:, 2]


@numba.njit
def at_a_point(x):
    return x[0] * x[1] + x[2]


@pytest.mark.parametrize(
    ("design", "replicates"),
    [
        (DESIGN, 700),
        (DESIGN.first_slices(2).replicate(9), 5),
        (qs.design({"a": (1, 2), "b": range(5), "c": (0, 9)}, slices=2, runs=250_000, seed=1), 3),
    ],
    ids=range(3),
)
def test_estimates_are_the_means_of_the_replicates(design, replicates):
    values = product(design.replicates(replicates).reshape(-1, 3)).reshape(replicates, -1)
    exact = np.array([math.fsum(row) / design.runs for row in values])
    for f, workers, per_slice in itertools.product((product, at_a_point), (1, 3), (False, True)):
        result = qs.study(f, design, replicates=replicates, workers=workers, per_slice=per_slice)
        assert np.array_equal(result.estimates, exact)
    by_slice = values.reshape(replicates, design.slices, -1).mean(axis=2)
    np.testing.assert_allclose(result.slice_estimates, by_slice, rtol=1e-14)
    assert result.mean == pytest.approx(exact.mean())
    assert result.standard_error == pytest.approx(exact.std(ddof=1) / math.sqrt(replicates))


def test_sums_survive_cancellation():
    design = qs.design(1, runs=300_000, method="latin", seed=1)

    def f(x):
        return np.select([x[:, 0] < 0.25, x[:, 0] > 0.75], [-1e15, 1e15], 0.125)

    assert qs.study(f, design, replicates=2).estimates.tolist() == [0.0625] * 2


def test_other_kinds_of_function():
    expected = qs.study(product, DESIGN).estimates
    for f in (numba.njit(product), lambda x: product(x)[:, None], lambda x: list(product(x))):
        assert np.array_equal(qs.study(f, DESIGN).estimates, expected)
    assert qs.study(lambda x: x[:, 0] < 0.25, DESIGN).standard_error == 0
    assert math.isnan(qs.study(product, DESIGN, replicates=1).standard_error)


def test_a_failure_names_the_replicate_and_the_point():
    point = DESIGN.replicate(500)[77]
    target = point[0]

    def raising(x):
        if (x[:, 0] == target).any():
            raise ZeroDivisionError("no")
        return x[:, 0]

    def spoiling(x):
        values = np.where(x[:, 0] == target, np.nan, 1)
        x[:] = 0
        return values

    for f in (raising, spoiling, numba.njit(lambda x: 1 / (x[0] - target))):
        with pytest.raises(qs.StudyError, match=rf"replicate 500, run 77, the point \[{target}"):
            qs.study(f, DESIGN, replicates=1000, workers=2)
    for f in (lambda x: x.T, np.sum, lambda x: None, lambda x: [[1], [2, 3]]):
        with pytest.raises(qs.StudyError, match=r"returned .* replicate 0.*for each row"):
            qs.study(f, DESIGN)


def test_results_go_to_arrow_and_parquet():
    result = qs.study(product, DESIGN.replicate(3), replicates=2, per_slice=True)
    result.to_parquet("r.parquet")
    assert (
        pq.read_table("r.parquet").to_pydict()
        == pa.table(result).to_pydict()
        == {
            "replicate": [3] * 4 + [4] * 4,
            "slice": [0, 1, 2, 3] * 2,
            "estimate": result.slice_estimates.ravel().tolist(),
        }
    )
    with pytest.raises(FileExistsError):
        result.to_parquet("r.parquet")
    with pytest.raises(qs.FileFormatError, match="results of a study"):
        qs.load("r.parquet")


def test_comparison_finds_the_known_ratios():
    design = qs.design({"a": (0, 2), "b": (1, 3)}, runs=49, seed=1)
    found = qs.compare(lambda x: x.sum(axis=1), design, replicates=600, confidence=0.999)
    assert found["random"].ratio_low < 49**2 < found["random"].ratio_high < 2 * 49**2
    assert 0.5 < found["lhs"].ratio_low < 1 < found["lhs"].ratio_high
    for contender in found:
        assert contender.mean == pytest.approx(3, abs=4 * contender.standard_error)
    assert pa.table(found)["name"].to_pylist() == ["design", "random", "lhs", "sobol"]
    assert "nan" in str(qs.compare(lambda x: np.ones(len(x)), design, replicates=5))


@pytest.mark.parametrize(
    "f",
    [*qs.integrands(1), *qs.integrands(3), *qs.integrands(15)],
    ids=lambda f: f"{f.name}-{f.factors}",
)
def test_means_of_the_test_functions(f):
    result = qs.study(f, qs.design(f.factors, min_runs=4096, seed=1), replicates=30)
    if f.mean is None:  # no closed form: this is the published function's value at the centre
        centre = {"borehole": 70.8729, "wing-weight": 267.6247}[f.name]
        assert f(np.full((1, 15), 0.5))[0] == pytest.approx(centre, abs=1e-4)
    else:
        assert result.mean == pytest.approx(f.mean, abs=4 * result.standard_error + 1e-14)


def test_the_corner_peak_mean_is_exact():
    f = qs.integrand("corner-peak", 2)
    exact = integrate.dblquad(lambda x, y: f([[x, y]])[0], 0, 1, 0, 1, epsabs=1e-13)[0]
    assert f.mean == pytest.approx(exact, rel=1e-11)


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


@pytest.mark.parametrize(
    ("module", "use", "extra"),
    [("matplotlib.pyplot", qs.plot, "plot"), ("dask.array", qs.Design.to_dask, "dask")],
)
def test_a_missing_extra_is_named(monkeypatch, module, use, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        use(DESIGN)
