"""A design against the baselines."""

import numpy as np
import pyarrow as pa
import pytest

import qsudoku as qs


def test_comparison_finds_the_known_ratios():
    design = qs.design({"a": (0, 2), "b": (1, 3)}, runs=49, seed=1)
    found = qs.compare(lambda x: x.sum(axis=1), design, replicates=600, confidence=0.999)
    assert found["random"].ratio_low < 49**2 < found["random"].ratio_high < 2 * 49**2
    assert 0.5 < found["lhs"].ratio_low < 1 < found["lhs"].ratio_high
    for contender in found:
        assert contender.mean == pytest.approx(3, abs=4 * contender.standard_error)
    assert pa.table(found)["name"].to_pylist() == ["design", "random", "lhs", "sobol"]
    assert "nan" in str(qs.compare(lambda x: np.ones(len(x)), design, replicates=5))
