"""Every kind of factor together, in streams, files and frames."""

import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from factor_helpers import latin, version
from scipy import stats

import qsudoku as qs

RELEASED = Path(__file__).parents[1] / "data" / "release-59d9f5f"


EVERY = {
    "fixed": 3,
    "a": stats.norm(1, 2),
    "sand": qs.Share(0.2, "soil"),
    "k": qs.Choice([10, 20, 50], [2, 1, 1]),
    "clay": qs.Share(0, "soil"),
    "b": qs.LogRange(0.5, 8),
    "dose": qs.Steps(0, 1, 0.1),
    "silt": qs.Share(0.1, "soil"),
    "alloy": qs.Choice(["x", "y"], [1, 3]),
}


AS_FILE = """name,type,low,high,step,values,weights,group,correlation
fixed,constant,,,,3,,,
a,norm,,,,loc=1|scale=2,,,b=0.8
sand,share,0.2,,,,,soil,
k,choice,,,,10|20|50,2|1|1,,
clay,share,,,,,,soil,
b,log,0.5,8,,,,,
dose,steps,0,1,0.1,,,,
silt,share,0.1,,,,,soil,
alloy,choice,,,,x|y,1|3,,
"""


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("method", ["stacked", "folded"])
def test_every_kind_streams_and_comes_back(method, dtype):
    options = {"runs": 10_201, "method": method, "dtype": dtype, "seed": 1}
    design = qs.design(EVERY, correlation={("b", "a"): 0.8}, **options)
    points, runs = design[:], np.random.default_rng(1).integers(0, 10_201, 99)
    assert np.array_equal(np.concatenate(list(design.chunks(777))), points)
    assert np.array_equal(design[runs], points[runs])
    assert np.array_equal(design.replicates(3)[2], design.replicate(2))
    assert np.array_equal(design.unit, qs.design(7, **options))
    assert "No longer Latin: sand, clay, b and silt" in str(design)
    assert (version(design), qs.verify("v.parquet").ok) == (2, True)
    Path("f.csv").write_text(AS_FILE)
    frames = pd.read_csv("f.csv"), pd.read_csv("f.csv", index_col=0), pl.read_csv("f.csv")
    for factors in ("f.csv", {**qs.read_factors("f.csv")}, *frames):
        assert qs.design(factors, **options) == design
    for copy in (qs.load("v.parquet"), pickle.loads(pickle.dumps(design))):
        assert np.array_equal(copy, points)
    for frame in (design.to_pandas(), design.to_polars()):
        assert list(frame.columns) == ["run", "slice", *EVERY]
        assert (set(frame["alloy"]), set(frame["k"]), set(frame["fixed"])) == (
            {*"xy"},
            {10, 20, 50},
            {3},
        )
    qs.plot(design, "d.png", factors=["a", "b", "fixed", "silt", "alloy"])


def test_released_files_with_units_verify_and_resume():
    assert qs.verify(RELEASED / "zeros").ok
    shutil.copytree(RELEASED / "unfinished-units", "d")
    factors = {"a": range(30, 0, -10), "n": stats.norm(), "w": stats.truncnorm(-1, 1)}
    latin(factors | {"l": stats.lognorm(3)}, 400, seed=7).to_parquet("d/", resume=True)
    assert qs.verify("d").ok


@pytest.mark.parametrize("use", [np.asarray, lambda d: d[[0]], lambda d: qs.study(lambda x: x, d)])
def test_numbers_that_reach_arrays_as_indices_warn_once(use):
    design = latin({"k": [10, 20, 50]}, 6)
    with warnings.catch_warnings(action="error"):
        design.to_parquet("d.parquet")
        qs.verify("d.parquet"), design.unit[:], design.to_pandas(), latin({"k": [0, 1, 2]})[:]
    with pytest.warns(UserWarning, match="qs.Choice") as seen:
        use(design), use(design.replicate(1))
    assert [warning.filename for warning in seen] == [__file__]
