"""Using a lazy design."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, strategies as st
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, cross_val_score

import naive
import qsudoku as qs

DESIGN = qs.design(3, slices=4, runs=144, seed=1)
LABELLED = qs.design(
    {"t": (300, 400), "alloy": ["a", "b"], "layers": range(1, 4)},
    slices={"solver": ["cg", "lu"], "mesh": [0.1, 0.2]},
    runs=144,
    seed=1,
)


@given(st.one_of(st.slices(144), st.integers(-144, 143), st.lists(st.integers(-144, 143))))
def test_indexing_is_numpys(index):
    points = np.asarray(DESIGN)
    assert np.array_equal(DESIGN[index], points[index])
    for columns in (1, slice(1, None)):
        assert np.array_equal(DESIGN[index, columns], points[index, columns])


def test_other_indices():
    points = np.asarray(DESIGN)
    for index in (points[:, 0] > 0.5, np.array([[1, 2], [3, 4]]), ([5, 6], [0, 2]), (..., 1)):
        assert np.array_equal(DESIGN[index], points[index])
    assert np.array_equal(DESIGN["x2"], points[:, 2])
    assert np.array_equal(list(DESIGN.slice(1)), points[36:72])
    assert np.array_equal(DESIGN.slice(2)[[0, -1]], points[[72, 107]])
    for bad in (144, [-145], 1.5, (0, 0, 0)):
        with pytest.raises(IndexError):
            DESIGN[bad]
    with pytest.raises(qs.RequestError, match="slice must be"):
        DESIGN.slice(4)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("window", [np.s_[5:112, 1:4], np.s_[220:6:-2, :3], np.s_[:107, 4:1:-1]])
def test_out_is_filled_and_nothing_around_it(order, window):
    memory = np.full((230, 5), -1.0, order=order)
    DESIGN.points(3, 110, out=memory[window])
    assert np.array_equal(memory[window], DESIGN[3:110])
    assert (memory != -1).sum() == 107 * 3


def test_a_bad_out_is_refused():
    for out in (np.empty((143, 3)), np.empty((144, 3), "f4"), np.broadcast_to(0.0, (144, 3)), []):
        with pytest.raises(qs.RequestError, match="out must be"):
            DESIGN.points(out=out)


def test_printing_says_what_was_chosen_and_guaranteed():
    text = str(LABELLED)
    for words in (
        "144 runs",
        "twisted",
        "m=4",
        "seed 1",
        "Latin hypercube",
        "12 × 3",
        "300 to 400",
    ):
        assert words in text


def test_the_first_slices_are_a_design_of_their_own():
    first = DESIGN.first_slices(3)
    points = np.asarray(first)
    assert (first.runs, first.slices) == (108, 3)
    assert naive.is_even(points[:, :1], (36,))
    assert naive.is_even(points[:, 1:], (12, 3))
    assert [(g.grid, g.points) for g in first.guarantees if g.scope == "whole"] == [
        ((36,), 3),
        ((12, 3), 3),
    ]
    assert qs.verify(first).ok
    assert np.array_equal(first.replicates(3)[2], DESIGN.replicate(2)[:108])


def test_slices_stand_for_combinations():
    table = pa.table(LABELLED).to_pandas()
    assert list(table) == ["run", "slice", "solver", "mesh", "t", "alloy", "layers"]
    settings = [LABELLED.settings(k) for k in range(4)]
    assert settings == [{"solver": s, "mesh": m} for s in ("cg", "lu") for m in (0.1, 0.2)]
    assert table[["solver", "mesh"]].to_dict("records") == [s for s in settings for _ in range(36)]
    assert (table.groupby(["slice", "alloy"], observed=True).size() == 18).all()


def test_scikit_learn_takes_the_folds():
    x = np.asarray(DESIGN)
    scores = cross_val_score(LinearRegression(), x, x.sum(axis=1), cv=DESIGN.folds())
    assert scores == pytest.approx([1] * 4)
    search = GridSearchCV(LinearRegression(), {"fit_intercept": [True]}, cv=DESIGN.folds())
    assert search.fit(x, x[:, 0]).n_splits_ == 4
    for k, (train, test) in enumerate(DESIGN.folds()):
        assert np.array_equal(x[test], DESIGN.slice(k))
        assert sorted([*train, *test]) == list(range(144))
    with pytest.raises(qs.RequestError, match="100 rows"):
        DESIGN.folds().split(x[:100])


@pytest.mark.parametrize("path", [None, "d.parquet", "parts/"])
def test_data_frames_take_the_design_and_its_files(path):
    lazy = LABELLED
    if path:
        lazy.to_parquet(path, part_rows=50 if path == "parts/" else None)
        pattern = path.replace("/", "/*.parquet")
        frames = pd.read_parquet(path), pl.read_parquet(path), duckdb.sql(f"from '{pattern}'").df()
    else:
        as_pandas = getattr(pd.DataFrame, "from_arrow", lambda data: pa.table(data).to_pandas())
        frames = as_pandas(lazy), pl.DataFrame(lazy), duckdb.sql("from lazy").df()
    for frame in frames:
        assert list(frame["run"]) == list(range(144))
        assert list(frame["t"]) == lazy["t"].tolist()
        assert list(frame["alloy"]) == ["ab"[int(i)] for i in lazy["alloy"]]
        assert np.asarray(frame["layers"]).dtype == np.int64
