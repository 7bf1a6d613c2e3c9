"""`qs.study`: its estimates, its failures and its table."""

import itertools
import math

import numba
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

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
