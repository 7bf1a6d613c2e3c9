"""One file of each kind and format, as a release wrote it. None of them may change."""

import os
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import qsudoku as qs

FIXTURES = Path(__file__).parents[1] / "data" / "format-1"
THIRD = FIXTURES.with_name("format-3")


@pytest.mark.parametrize(
    "name",
    [
        "design.parquet",
        "named.parquet",
        "own-squares.parquet",
        "replicates.parquet",
        "array.parquet",
        "folder",
    ],
)
def test_files_of_format_1_open_rebuild_and_verify(name):
    stored, rebuilt = pq.read_table(FIXTURES / name), qs.load(FIXTURES / name)
    assert qs.verify(FIXTURES / name).ok
    assert stored.num_rows == rebuilt.runs * (3 if name == "replicates.parquet" else 1)
    for column, ours in pa.table(rebuilt).to_pydict().items():
        expected = pytest.approx(ours, rel=1e-9) if column == "noise" else ours  # SciPy's may drift
        assert stored[column].to_pylist()[: len(ours)] == expected


def test_other_files_of_format_1(command):
    design = qs.load(FIXTURES / "design.parquet")
    text = pyarrow.csv.read_csv(FIXTURES / "design.csv")
    assert np.array_equal(np.load(FIXTURES / "design.npy"), design)
    assert np.array_equal(np.column_stack([text[name] for name in design.names]), design)
    for name in ("design.csv", "design.npy"):
        assert qs.verify(FIXTURES / name, guarantees=design.guarantees, slices=design.slices).ok
    for name in ("squares.csv", "squares.npy"):
        assert np.array_equal(qs.mols(FIXTURES / name), qs.mols(4))
    again = qs.study(qs.integrand("ishigami"), design, replicates=8).estimates
    assert pq.read_table(FIXTURES / "study.parquet")["estimate"].to_pylist() == pytest.approx(again)
    for name in ("study", "comparison"):
        assert command(f"plot -o {name}.png", str(FIXTURES / f"{name}.parquet")).code == 0


def test_a_folder_of_format_1_resumes(tmp_path):
    first, *rest = sorted((FIXTURES / "folder").iterdir())
    (tmp_path / first.name).write_bytes(first.read_bytes())
    qs.load(tmp_path).to_parquet(tmp_path, resume=True, part_rows=50)
    assert sorted(os.listdir(tmp_path)) == [path.name for path in (first, *rest)]


@pytest.mark.parametrize(
    "name",
    [
        "lattice.parquet",
        "folded",
        "optimised.parquet",
        "extension.parquet",
        "factors.parquet",
        "stable.parquet",
    ],
)
def test_files_of_format_2_open_rebuild_and_verify(name, command):
    path = FIXTURES.with_name("format-2") / name
    assert "Format version: 2" in command("info", str(path)).out
    assert qs.verify(path).ok
    for column, ours in pa.table(qs.load(path)).to_pydict().items():
        expected = pytest.approx(ours, rel=1e-9) if column == "noise" else ours
        assert pq.read_table(path)[column].to_pylist() == expected


def test_results_of_format_2(command):
    assert command("plot -o s.png", str(FIXTURES.with_name("format-2") / "study.parquet")).code == 0


@pytest.mark.parametrize(
    "name",
    [
        "sobol",
        "sobol-next.parquet",
        "random.parquet",
        "orthogonal.parquet",
        "plain-array.parquet",
        "optimised.parquet",
        "reordered.parquet",
        "uneven-extension.parquet",
    ],
)
def test_files_of_format_3_open_rebuild_and_verify(name, command):
    assert "Format version: 3" in command("info", str(THIRD / name)).out
    assert qs.verify(THIRD / name).ok
    stored = pq.read_table(THIRD / name)
    for column, ours in pa.table(qs.load(THIRD / name)).to_pydict().items():
        assert stored[column].to_pylist()[: len(ours)] == ours


def test_a_workbook_gives_its_design_back():
    _, *rows = openpyxl.load_workbook(THIRD / "runs.xlsx")["runs"].values
    assert [tuple(r.values()) for r in pa.table(qs.load(THIRD / "runs.xlsx")).to_pylist()] == rows
    assert qs.verify(THIRD / "runs.xlsx").ok


@pytest.mark.parametrize("name", ["appended.xlsx", "appended.parquet"])
def test_appended_runs_go_round_again_with_their_factors(name, command):
    assert command("extend --runs 16 --append -o next.xlsx", str(THIRD / name)).code == 0
    header, *rows = openpyxl.load_workbook("next.xlsx")["runs"].values
    assert (header[2:], len(rows), rows[1][-1]) == (("t", "p", "alloy", "y"), 32, "failed")
    assert qs.verify("next.xlsx").ok
    with pytest.raises(qs.FileFormatError, match="runs of several designs"):
        qs.load(THIRD / name)


def model(x):
    return x[:, 0] * x[:, 1] + x[:, 2] ** 2


RESULTS = {
    "estimate": lambda: qs.estimate(model, 3, rtol=1e-4, seed=1),
    "sensitivity": lambda: qs.sensitivity(model, 3, runs=200, replicates=4, seed=1),
    "benchmark": lambda: qs.benchmark(
        "gaussian", ["sobol", "folded"], [64, 128], replicates=8, seed=1
    ),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_results_of_format_3_open_and_are_what_their_seed_gives(kind, command):
    path = THIRD / f"{kind}.parquet"
    assert command("plot -o s.png", str(path)).code == 0
    again = RESULTS[kind]().to_arrow()
    for column, stored in pq.read_table(path).to_pydict().items():
        if not column.endswith("seconds"):
            expected = pytest.approx(stored, rel=1e-7) if type(stored[0]) is float else stored
            assert again[column].to_pylist() == expected, column
