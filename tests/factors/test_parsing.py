"""The forms that a factor may be given in, and the format that each needs."""

import numpy as np
import pytest
from factor_helpers import latin, version
from scipy import stats

import qsudoku as qs


@pytest.mark.parametrize(
    "values", [range(10, 40, 10), range(5, -5, -1), range(0, 10**12, 7), range(3, 4, 5)]
)
def test_a_range_gives_its_values(values):
    design = latin({"a": values}, 30)
    found = design["a"].astype(np.int64).tolist()
    assert found == design.to_polars()["a"].to_list()
    assert all(value in values for value in found)
    if len(values) < 99:
        assert found == latin({"a": list(values)}, 30).to_polars()["a"].to_list()


def test_format_1_is_written_wherever_it_can_say_everything():
    plain = {"a": qs.Choice(["x", "y"]), "b": qs.Steps(1, 5, 1), "c": stats.Normal(mu=1, sigma=2)}
    assert version(latin(plain, correlation=np.eye(3))) == 1
    assert latin(plain) == latin({"a": ["x", "y"], "b": range(1, 6), "c": stats.norm(1, 2)})
