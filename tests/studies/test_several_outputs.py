"""Studies of functions with several outputs."""

import numba
import numpy as np
import pytest

import qsudoku as qs


@pytest.mark.parametrize("runs", [36, 300_000])
def test_several_outputs_in_one_pass(runs):
    design, calls = qs.design(2, runs=runs, slices=3, method="latin", seed=1), []

    def columns(x):
        calls.append(len(x))
        return np.column_stack([x[:, 0] * x[:, 1], x[:, 0] > 0.3])

    def run(f):
        return qs.study(f, design, replicates=3, per_slice=True)

    together = run(columns)
    assert sum(calls) == 3 * runs
    assert (together.estimates.shape, together.slice_estimates.shape) == ((3, 2), (3, 3, 2))
    for k in range(2):
        alone = run(lambda x, k=k: columns(x)[:, k])
        assert np.array_equal(together[k].slice_estimates, alone.slice_estimates)
        assert together.mean[k] == alone.mean
        assert together.confidence_interval[1][k] == pytest.approx(alone.confidence_interval[1])
    for f in (
        lambda x: tuple(columns(x).T),
        numba.njit(lambda x: (x[0] * x[1], x[0] > 0.3)),
        numba.njit(lambda x: np.array([x[0] * x[1], 1.0 * (x[0] > 0.3)])),
        lambda x: dict(zip(["area", "far"], columns(x).T, strict=True)),
    ):
        named = run(f)
        assert np.array_equal(named.estimates, together.estimates)
    assert "area" in str(named)
    assert named.to_arrow()["output"].to_pylist()[:3] == ["area", "far", "area"]


def test_several_outputs_are_saved_and_drawn_but_not_compared(command):
    qs.study(lambda x: x, qs.design(2, runs=16, method="latin", seed=1)).to_parquet("s.parquet")
    assert command("plot s.parquet -o s.png").code == 0
    with pytest.raises(qs.RequestError, match="2 outputs, and a comparison takes one"):
        qs.compare(lambda x: x, qs.design(2, runs=16, method="latin", seed=1))
