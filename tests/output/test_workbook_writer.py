"""Workbooks: their cells, and the recipe that they carry."""

import datetime
import gc
import json
import os
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
import scipy.stats
from pyarrow import fs

import qsudoku as qs
from qsudoku.api.rows import selection_of
from qsudoku.output import formats, workbook
from qsudoku.output.location import Location

LABELS = ["=1+1", "007", "1e3", "TRUE", "#N/A", "-x", "a <b> & 'c'", "1/2", "β"]
FACTORS = {
    "=T (K)": (300, 400),
    "tiny": qs.LogRange(1e-300, 1e-3),
    "k": qs.Integers(-5, 10**14),
    "label": LABELS,
    "flag": [True, False],
    "choice": qs.Choice([10, 20.5], [1, 3]),
    "steps": qs.Steps(0, 1, 0.1),
    "constant": 3,
    "a_x0041_ b": scipy.stats.norm(0, 2),
}
SMALL = qs.design(2, runs=16, seed=1)


def cells(path="d.xlsx"):
    return list(openpyxl.load_workbook(path).active.values)


@pytest.mark.parametrize("workers", [1, 3])
def test_every_cell_has_its_value_and_its_type(monkeypatch, workers):
    monkeypatch.setattr(formats.Excel, "chunk_rows", classmethod(lambda cls, selection: 8))
    design = qs.design(FACTORS, slices={"s": ["01", "02"]}, runs=36, method="latin", seed=1)
    design.to_excel("d.xlsx", replicates=2, workers=workers)
    selection = selection_of(design).repeated(2)
    expected = selection.batch(0, 72).to_pylist()
    assert repr(cells()) == repr([tuple(expected[0]), *(tuple(row.values()) for row in expected)])
    sheet = openpyxl.load_workbook("d.xlsx").active
    assert {cell.data_type for row in sheet.rows for cell in row} == {"s", "n", "b"}
    assert sheet.freeze_panes == "A2"
    assert sheet.column_dimensions["F"].width > sheet.column_dimensions["B"].width > len("slice")
    assert qs.load("d.xlsx") == design


def test_float32_is_short_and_reads_back():
    design = qs.design({"a": (0, 1), "b": qs.Steps(0, 1, 0.1)}, runs=121, dtype="float32", seed=1)
    design.to_excel("d.xlsx")
    values = np.array(cells()[1:])[:, 2:]
    assert np.array_equal(values.astype(np.float32), design)
    assert set(values[:, 1]) == {k / 10 for k in range(11)}


@pytest.mark.parametrize(
    "rows",
    [
        qs.design({"a": [f"_x00{k:02} = {k} β " * 9 + "." for k in range(999)]}, runs=4, seed=1),
        qs.design({"a": (0, 1), "b": (0, 1)}, runs=16, correlation={("a", "b"): 0.5}, seed=2**99),
        qs.sliced_oa(4, 3).slice(1),
    ],
    ids=["long", "correlated", "array"],
)
def test_the_recipe_survives_editing(rows):
    rows.to_excel("d.xlsx")
    book = openpyxl.load_workbook("d.xlsx")
    assert book["qsudoku"].sheet_state == "hidden"
    book.active.title = "Monday"
    book.active.delete_rows(2)
    book.create_sheet("notes", 0).append(["text"])
    book.save("renamed")
    assert qs.load("renamed") == rows


def test_what_no_sheet_holds_is_refused_before_any_work(command, monkeypatch):
    monkeypatch.setattr(formats.Excel, "make", None)
    with pytest.raises(qs.TooLargeError, match=r"1,048,577 with its header.*Parquet"):
        qs.design(1, runs=2**20, method="latin").to_excel("d.xlsx")
    with pytest.raises(qs.TooLargeError, match="1,048,576 rows"):
        SMALL.to_excel("d.xlsx", replicates=2**16)
    with pytest.raises(qs.TooLargeError, match="16,384 columns"):
        qs.design(16383, runs=2, method="latin").to_excel("d.xlsx")
    for output in ("-o d.xlsx", "--format xlsx"):
        outcome = command(f"design --factors 2 --min-runs 1e12 {output}")
        assert (outcome.code, outcome.out) == (2, "")
        assert "a sheet holds" in outcome.err
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="excel"):
        SMALL.to_excel("d.xlsx")
    assert os.listdir() == []


def test_the_command(command):
    assert command("design --factors 2 --runs 16 --seed 1 -o d.XLSX").code == 0
    assert qs.load("d.XLSX") == SMALL
    assert "--overwrite" in command("design --factors 2 --runs 16 -o d.XLSX").err
    assert repr(SMALL) in command("info d.XLSX").out
    assert json.loads(command("info d.XLSX --json").out)["request"]["seed"] == 1
    assert command("design --factors 2 --runs 16 --format csv -o text.xlsx").code == 0
    assert Path("text.xlsx").read_text().startswith("run,slice")


def test_another_filesystem():
    tree = fs.SubTreeFileSystem(os.getcwd(), fs.LocalFileSystem())
    SMALL.to_excel("d.xlsx", filesystem=tree)
    assert qs.load("d.xlsx", filesystem=tree) == SMALL


def test_any_cells_may_replace_the_file_that_they_come_from():
    SMALL.to_excel("d.xlsx")
    location, before = Location.of("d.xlsx"), cells()
    recipe = workbook.read_recipe(location)
    assert recipe == workbook.recipe_of(selection_of(SMALL))
    when = datetime.datetime(2020, 1, 2, 3, 4)
    more = [when, "=A1", np.float32(0.1), np.int64(7), float("nan"), np.True_, -np.inf]
    old = openpyxl.load_workbook("d.xlsx", read_only=True)
    rows = (row for part in (old.active.values, [more]) for row in part)
    workbook.write_cells(location, rows, recipe | {"appended": True}, shape=(18, 7), overwrite=True)
    old.close()
    assert [row[:4] for row in cells()[:-1]] == before
    assert cells()[-1] == (when, "=A1", 0.1, 7, None, True, "-inf")
    assert pa.table(qs.Design(workbook.require_footer(location).selection())) == pa.table(SMALL)
    with pytest.raises(qs.FileFormatError, match="several designs"):
        qs.load("d.xlsx")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["bell\a", "x" * 32768], ids=["control code", "too long"])
def test_text_that_no_cell_holds_is_refused_and_the_file_stays(text):
    Path("d.xlsx").write_text("earlier")
    with pytest.raises(qs.RequestError, match=r"row 2.*CSV"):
        workbook.write_cells(
            Location.of("d.xlsx"), [["a"], [text]], None, shape=(2, 1), overwrite=True
        )
    gc.collect()
    assert (os.listdir(), Path("d.xlsx").read_text()) == (["d.xlsx"], "earlier")


def test_a_level_that_would_come_back_as_another_is_refused():
    design = qs.design({"x": (0, 1), "lot": ["a\r", "b"]}, runs=4, method="latin", seed=1)
    with pytest.raises(qs.RequestError, match=r"carriage return.*CSV"):
        design.to_excel("d.xlsx")
    assert not os.listdir()


def test_files_with_no_recipe_or_a_damaged_one():
    SMALL.to_csv("d.csv")
    openpyxl.Workbook().save("plain.xlsx")
    zipfile.ZipFile("other.zip", "w").close()
    for name in ("d.csv", "plain.xlsx", "other.zip", "."):
        assert workbook.read_recipe(Location.of(name)) is None
    with pytest.raises(qs.FileFormatError, match="no qsudoku recipe"):
        qs.load("plain.xlsx")
    SMALL.to_excel("d.xlsx")
    Path("cut.xlsx").write_bytes(Path("d.xlsx").read_bytes()[:-99])
    with pytest.raises(qs.FileFormatError, match="damaged workbook"):
        qs.load("cut.xlsx")
    for recipe, error in (('{"format":1,', "damaged qsudoku recipe"), ('{"format":99}', "Upgrade")):
        book = openpyxl.load_workbook("d.xlsx")
        book["qsudoku"]["A2"] = f"|{recipe}"
        book.save("d.xlsx")
        with pytest.raises(qs.FileFormatError, match=error):
            qs.load("d.xlsx")


@pytest.mark.parametrize(
    ("edit", "more"),
    [
        (lambda book: book.active.append([1, "failed", "=TRUE()"]), False),
        (lambda book: book.create_sheet("empty"), False),
        (lambda book: book.active.append(["=A2"]), True),
        (lambda book: book.create_sheet("notes").append(["text"]), True),
        (lambda book: book.active.add_chart(openpyxl.chart.BarChart()), True),
    ],
    ids=["results", "empty sheet", "formula", "other sheet", "chart"],
)
def test_what_writing_the_cells_again_would_lose(edit, more):
    SMALL.to_excel("d.xlsx")
    book = openpyxl.load_workbook("d.xlsx")
    edit(book)
    book.save("d.xlsx")
    assert workbook.holds_more_than_values(Location.of("d.xlsx")) is more
