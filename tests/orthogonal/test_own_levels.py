"""Which factors take levels of their own, and counting their balance from a CSV."""

from collections import Counter

import pytest
from scipy import stats

import qsudoku as qs


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(
    ("factor", "levels"),
    [([f"s{i}" for i in range(40)], 40), (stats.randint(2, 7), 5), (stats.bernoulli(0.5), 2)],
)
def test_every_value_meets_every_other(factor, levels, dtype):
    design = qs.design({"a": factor, "b": list("pqr")}, method="orthogonal", dtype=dtype, seed=1)
    assert list(Counter(map(tuple, design[:])).values()) == [1] * 3 * levels


def test_a_csv_is_held_to_the_grids_of_its_design():
    factors = {f"x{j}": qs.Choice([10, 20]) for j in range(4)}
    design = qs.design(factors, method="orthogonal", seed=1)
    design.to_csv("plain.csv")
    assert qs.verify("plain.csv", factors=factors, guarantees=design.guarantees).ok
    table = design.to_pandas()
    table.loc[0, "x0"] = 30 - table.loc[0, "x0"]
    assert not qs.verify(table, factors=factors, guarantees=design.guarantees).ok


def test_the_discrete_factors_of_a_mixed_csv_are_counted_alone():
    discrete = {"s": ["a", "b"], "m": ["p", "q", "r"]}
    design = qs.design(discrete | {"x": (0, 1)}, method="orthogonal", seed=1)
    design.to_csv("mixed.csv")
    report = qs.verify("mixed.csv", factors=discrete)
    assert report.ok
    assert "2 × 3" in str(report)
    with pytest.raises(qs.RequestError, match="give those alone"):
        qs.verify("mixed.csv", factors=discrete | {"x": (0, 1)}, guarantees=design.guarantees)
