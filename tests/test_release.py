"""What commits 59d9f5f and e8f47d8 released keeps working. Each made its own fixtures."""

import json
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import qsudoku as qs
from conftest import python
from surface import surface

FIXTURES = Path(__file__).parent / "data" / "release-59d9f5f"


def keeps(old, new):
    """Parameters may be added at the end, with defaults. Nothing else may change."""
    if not all(isinstance(item, list) for item in old + new):
        return old == new
    positional = [p for p in old if p[1] != "KEYWORD_ONLY"]
    added = [p for p in new if p not in old]
    kept = new[: len(positional)] == positional and all(p in new for p in old)
    return kept and all(p[2] is not None for p in added)


@pytest.mark.parametrize("release", ["59d9f5f", "e8f47d8"])
def test_no_public_name_parameter_default_member_or_flag_has_changed(release):
    stored = FIXTURES.with_name(f"release-{release}") / "surface.json"
    released, now = json.loads(stored.read_text()), surface()
    assert [k for k, old in released.items() if k not in now or not keeps(old, now[k])] == []


def test_the_guard_notices_each_kind_of_change():
    x, y = ["x", "POSITIONAL_OR_KEYWORD", None], ["y", "POSITIONAL_OR_KEYWORD", "1"]
    assert keeps([x, y], [x, y, ["z", "KEYWORD_ONLY", "0"]])
    for new in ([x], [y, x], [x, [*y[:2], "2"]], [x, y, ["z", "KEYWORD_ONLY", None]]):
        assert not keeps([x, y], new)


@pytest.mark.parametrize(("name", "kind"), [("design", qs.Design), ("array", qs.SlicedArray)])
def test_pickled_rows_load(name, kind):
    rows = pickle.loads((FIXTURES / f"{name}.pickle").read_bytes())
    assert type(rows) is kind
    assert np.array_equal(rows, np.load(FIXTURES / f"{name}.npy"))


def test_other_pickles_load():
    path = FIXTURES / "others.pickle"
    assert python(f"import pickle; print(len(pickle.load(open({str(path)!r}, 'rb'))))") == "13"
    old, squares = pickle.loads(path.read_bytes()), qs.quasi_sudoku(4, 3)
    assert old["factors"]["r"] == qs.LogRange(1, 2)
    assert qs.verify(qs.design(old["factors"], runs=25)).ok
    assert old["guarantees"] == qs.design(2, slices=2, runs=16).guarantees
    assert "Study: 4 replicates" in str(old["study"])
    assert "sobol" in str(old["comparison"])
    assert "stacked" in str(old["sizes"])
    assert (str(old["report"])[:2], len(list(old["folds"]))) == ("OK", 2)
    assert old["integrand"](np.full((1, 3), 0.5)) == 0
    assert np.array_equal(old["mols"], [[[0, 1], [1, 0]]])
    for square in (old["square"], old["squares"].square(1)):
        assert np.array_equal(square, squares.square(1))
    assert np.array_equal(old["window"], squares.subsquare(0, 1, 0))
    assert np.array_equal(old["engine"].random(9), qs.QuasiSudokuEngine(2, rng=1).random(9))


def test_pickles_of_the_second_release_load():
    old = pickle.loads((FIXTURES.with_name("release-e8f47d8") / "others.pickle").read_bytes())
    assert {name: design[:].tolist() for name, design in old["designs"].items()} == old["values"]
    assert all(qs.verify(design).ok and str(design) for design in old["designs"].values())
    options = {"runs": 31, "method": "folded", "seed": 1, "correlation": {("t", "n"): 0.5}}
    assert qs.design(old["factors"], **options) == old["designs"]["folded"]
    assert old["engine"].random(7).tolist() == old["next"]
    assert [old["study"][name].mean for name in "uv"] == old["means"]
    assert "Study: 4 replicates" in str(old["study"])


def test_an_unfinished_folder_resumes(command):
    shutil.copytree(FIXTURES / "unfinished", "d")
    assert "Wrote 72 rows" in command("design --factors 2 --slices 4 --runs 144 --resume -o d/").out
    assert len(os.listdir("d")) == 3
    assert pq.read_table("d").equals(pa.table(qs.design(2, slices=4, runs=144, seed=7)))
    assert qs.verify("d").ok
