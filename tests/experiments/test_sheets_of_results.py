"""Reading runs whose factors are known, whatever has been typed beside them."""

import logging
import re
import unicodedata
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import qsudoku as qs
from conftest import python
from qsudoku.api.experiments import experiment_of
from qsudoku.experiments import text as text_reader

TP = {"T": (300, 400), "P": (1, 5)}
RUNS = [[312.5, 3.5], [337.5, 1.5], [362.5, 4.5], [387.5, 2.5]]


def saved(header, pattern="{T},{P}", last="", **cells):
    """Each of `cells` has a text for each run."""
    rows = (
        pattern.format(T=t, P=p, i=i + 1, **{name: own[i] for name, own in cells.items()})
        for i, (t, p) in enumerate(RUNS)
    )
    Path("runs.csv").write_text("\n".join([header, *rows, last]), "utf-8")
    return "runs.csv"


@pytest.mark.parametrize(
    "result",
    ["", "NA", "failed", "#N/A", "#DIV/0!", "1..2", '"a, b"', "a;b;c", "7 # redo", "a\tb", '5" x'],
)
@pytest.mark.parametrize("form", ["{T},{P},{y},{y}", "{y},{T},{y},{P}", "c{i},{T},{P},{y}"])
def test_other_cells_are_never_parsed(form, result):
    header = re.sub("[{}]", "", form)
    for rows in ([0], [3], [0, 1, 2, 3]):
        path = saved(header, form, y=[result if i in rows else "0.5" for i in range(4)])
        assert experiment_of(path, TP).values.tolist() == RUNS


@pytest.mark.parametrize(
    ("header", "pattern", "note"),
    [
        ("t,p", "{T},{P}", ""),
        ("T (°C),P [bar]", "{T},{P}", ""),
        ("P,t,T (K)", "{P},60,{T}", "no factors: t"),
        ("T,T (measured),P", "{T},1,{P}", "no factors: T (measured)"),
        ("T (K) P (bar)", "{T} {P}", ""),
        ("T,P\nK,bar", "{T},{P}", "line 2 is a note"),
        ("T,P\n1/K,10^5 Pa", "{T},{P}", "line 2 is a note"),
        ("Oven,trial 7\n\n,,T,P", ",,{T},{P}", "line 1 is a title; line 3 is the header"),
        ("#,T,P,# of flaws", "{i},{T},{P},", "no factors: # and # of flaws"),
        ("Sample,T,P", "#{i} redo,{T},{P}", "lines 2, 3, 4 and 5 are taken for data"),
        ("#,T,P", "#{i},{T},{P}", "lines 2, 3, 4 and 5 are taken for data"),
        ("T,P\n# 350,3", "{T},{P}", "line 2 is left out for the #"),
        ("T,P", "{T},{P} # fine", ""),
        ("# T,P", "{T} {P}", ""),
        ("# we vary T and P", "{T} {P}", "there is no header"),
        ('"T" "P"', '"{i}" {T} {P}', "column 1 has no heading"),
        ("T,P", "{T},{P},ok", "wider than the header"),
        ("case,T,P", "c{i},{T},{P},0.5", "wider than the header"),
        ("run,T,P", "R{i},{T},{P}", ""),
        ("y,y,,T,P", "1,2,3,{T},{P}", "y (column 1), y (column 2) and column 3"),
    ],
)
def test_the_header_is_the_line_with_the_names(caplog, header, pattern, note):
    with caplog.at_level(logging.INFO, "qsudoku"):
        assert experiment_of(saved(header, pattern), TP).values.tolist() == RUNS
    assert note in caplog.text
    assert bool(note) == bool(caplog.text)
    assert qs.verify("runs.csv", factors=TP).ok


@pytest.mark.parametrize(
    "last", ["Total runs,4", "case,T,P", "c5,,", "5,,,", "Made with 2 factors"]
)
def test_a_line_with_no_values_is_a_note(last):
    report = qs.verify(saved("case,T,P", "c{i},{T},{P}", last), factors=TP)
    assert report.ok
    assert "line 6 is a note" in str(report)


@pytest.mark.parametrize(
    ("header", "last", "words"),
    [
        ("case,T,P", "c5,350,", "line 6, column P: the value is missing"),
        ("case,T,P", "c5,hot,3", "line 6, column T: 'hot' is not a number"),
        ("case,T,P", "5,350 K,3 bar", "line 6, column T: '350 K' is not a number"),
        ("case,T,P", "c5,350 K,3 bar", "line 6, column T: '350 K' is not a number"),
        ("case,T,P", "hot, wet,350,3", "line 6, column T: 'wet' is not a number"),
        ("case,T,P", "c5,500,9", "at line 6, T is 500.0, outside its range"),
        ("case,T,P", "case,P,T", "line 6: it repeats the header, in another order"),
        ("c0,350,3\ncase,T,P", "", "line 1: it has a run's values, above the header"),
        ("case,T,Q", "", "no column P. It has case, T and Q"),
        ("T (set),T (read),P", "", "2 columns that could be T"),
    ],
)
def test_a_spoilt_run_is_refused_by_its_line(header, last, words):
    with pytest.raises(qs.RequestError, match=words):
        experiment_of(saved(header, "c{i},{T},{P}", last), TP).unit()


def test_two_units_are_not_taken_for_each_other():
    assert experiment_of(saved("T,P"), {"T (K)": (300, 400), "P": (1, 5)}).runs == 4
    with pytest.raises(qs.RequestError, match=r"no column T \(K\)"):
        experiment_of(saved("T (°C),P"), {"T (K)": (300, 400), "P": (1, 5)})


def test_a_header_on_the_first_line_goes_without_saying():
    (sheet,) = experiment_of(saved("T,P\nK,bar"), TP).sheets
    assert sheet.account.describe() == "line 2 is a note"


@pytest.mark.parametrize(
    ("header", "pattern", "last", "line"),
    [
        ("run,T,P", "{i},{T},{P}", "Max,387.5,4.5", 6),
        ("case,T,P", "c{i},{T},{P}", "Average of 4,350,3", 6),
        ("case,T,P", "c{i},{T},{P}", "Std. dev.,332,1.3", 6),
        ("case,T,P\nMean,350,3", "c{i},{T},{P}", "", 2),
        ("T,P,y", "{T},{P},{i}", "350,3,2.5", 6),
    ],
)
def test_a_summary_is_noticed_wherever_it_stands(header, pattern, last, line):
    with pytest.warns(UserWarning, match=f"line {line} looks like a summary"):
        experiment_of(saved(header, pattern, last), TP)


@pytest.mark.parametrize("result", ["", "7", "failed"])
def test_a_run_at_the_centre_is_no_summary(result):
    with warnings.catch_warnings(action="error"):
        assert experiment_of(saved("T,P,y", "{T},{P},{i}", f"350,3,{result}"), TP).runs == 5


@pytest.mark.parametrize("last", ["Mean,350,3", "Mittelwert,350,3", ",350,3", "Max:,387.5,4.5"])
def test_a_summary_draws_a_warning(command, last):
    Path("f.csv").write_text("name,low,high\nT,300,400\nP,1,5\n")
    saved("case,T,P", "c{i},{T},{P}", last)
    for line in ("verify", "measure", "extend --runs 1", "plot -o p.svg"):
        with pytest.warns(UserWarning, match="line 6 looks like a summary"):
            command(f"{line} runs.csv --factors f.csv")
    with warnings.catch_warnings(action="error"):  # a numbered run at the centre is a run
        assert experiment_of(saved("case,T,P", "c{i},{T},{P}", "c5,350,3"), TP).runs == 5


def test_every_command_says_what_it_guessed(command):
    Path("d.txt").write_text("0 1\n0.25 0.25\n0.5 0.75\n0.75 0\n1 0.5\n")
    for line in ("verify", "measure", "extend --runs 1", "plot -o p.svg --overwrite"):
        done = command(f"{line} d.txt")
        assert "--no-header" in done.out + done.err
        assert "in doubt" not in "".join(command(f"{line} d.txt --no-header")[1:])
    assert experiment_of("d.txt", header=False).runs == 5


def test_a_failed_run_that_repeats_another_is_counted():
    path = saved("case,T,P,y,status", "c{i},{T},{P},1.5,ok", "c5,387.5,2.5,,failed")
    report = qs.verify(path, factors=TP)
    assert not report.ok
    assert "line 6 repeats the run at line 5" in report.notes


def test_discrete_factors_alone_are_an_array():
    levels = {"A": qs.Integers(1, 2), "B": ["lo", "hi"], "C": qs.Choice([10, 20])}
    text = "A,B,C,y\n1,lo,10,5.2\n1,hi,20,\n2,lo,20,NA\n2,hi,{},5.9\n"
    for last, words in ((10, "^OK.*2 × 2"), (20, "^FAILED.*A and C"), (30, "C is 30.0 at line 5")):
        Path("a.csv").write_text(text.format(last))
        assert re.search(words, str(qs.verify("a.csv", factors=levels)), re.S)
    Path("a.csv").write_text(text.format(10).replace("2,hi", "2,high"))
    with pytest.raises(qs.RequestError, match="line 5, column B: 'high' is not one of its levels"):
        qs.verify("a.csv", factors=levels)


def test_a_sorted_first_factor_is_not_taken_for_slices():
    factors = {"layers": qs.Integers(1, 2), **TP}
    experiment = experiment_of(saved("layers,T,P", "{k},{T},{P}", k="1122"), factors)
    assert (experiment.values[:, 0].tolist(), experiment.slices.max()) == ([1, 1, 2, 2], 0)


def test_frames_are_read_as_files_are():
    frame = pd.DataFrame(RUNS, columns=["t", "P (bar)"]).assign(y=[1.5, "failed", None, 2])
    assert experiment_of(frame, TP).values.tolist() == RUNS
    assert experiment_of(pd.DataFrame(RUNS), TP).values.tolist() == RUNS
    assert qs.verify(frame.astype(str), factors=TP).ok
    array = pl.DataFrame({"StdOrder": [3, 1, 4, 2], "A": [-1, -1, 1, 1], "B": [1, -1, 1, -1]})
    assert re.match("OK.*4 runs × 2.*is an index", str(qs.verify(array)), re.S)


def test_a_frame_may_hold_anything_beside_its_factors():
    frame = pd.DataFrame(RUNS, columns=[*TP])
    twice = frame.assign(y=1, z=2).set_axis([*TP, "y", "y"], axis=1)
    mixed = frame.assign(y=[1.5, "failed", None, 10**30]).set_index("T")
    for own in (frame.assign(y=1j), frame.assign(y=10**30), twice, mixed):
        assert experiment_of(own, TP).values.tolist() == RUNS
    numbered = frame.reset_index(names="run")
    with pytest.warns(UserWarning, match="row 4 looks like a summary"):
        experiment_of(pd.concat([numbered, numbered.mean().to_frame("Mittel").T]), TP)


def test_reading_in_bulk_changes_no_run(monkeypatch):
    factors = {"T": (300, 400), "alloy": ["a", "#b", "NA"]}
    design = qs.design(factors, runs=1500, method="latin", seed=1)
    frame = design.to_pandas().assign(y=np.resize(["1.5", "", "failed", "a, b"], 1500))
    frame.loc[1400, "y"] = "#N/A"
    frame.to_csv("d.csv", index=False)
    monkeypatch.setattr(text_reader, "_BLOCK_CELLS", 500)
    assert np.array_equal(experiment_of("d.csv", factors).values, design[:])
    frame.assign(alloy=["a"] * 1300 + ["z"] * 200, y="").to_csv("d.csv", index=False)
    with pytest.raises(qs.RequestError, match="line 1302, column alloy: 'z'"):
        experiment_of("d.csv", factors)


SLICED = qs.design(
    TP | {"k": ["007", "=a"]}, slices={"lot": [10, 20]}, runs=16, method="latin", seed=1
)


def edited(change):
    SLICED.to_excel("d.xlsx", overwrite=True)
    book = openpyxl.load_workbook("d.xlsx")
    change(book, book["runs"])
    book.save("d.xlsx")
    return "d.xlsx"


def test_a_workbook_with_results_is_still_its_design():
    def change(book, sheet):
        rows = [[*row, "failed"] for row in sheet.iter_rows(min_row=2, values_only=True)]
        sheet.delete_rows(2, 16)
        for line, row in enumerate(sorted(rows, key=lambda row: row[4]), 2):
            for j, cell in enumerate(row, 1):
                sheet.cell(line, j, cell).data_type = "s" if isinstance(cell, str) else "n"
        sheet["G1"], sheet.title = "y", "Results"
        sheet.insert_rows(1)
        sheet["A1"] = "Oven trials"
        for row in (["slope", "error"], [1.5, 0.1]):
            (book["fit"] if "fit" in book else book.create_sheet("fit", 0)).append(row)

    experiment = experiment_of(edited(change))
    assert experiment.intact
    assert np.allclose(experiment.values, SLICED[:][SLICED["P"].argsort()], rtol=1e-15)
    assert qs.verify("d.xlsx").checks[1:] == qs.verify(SLICED).checks


def test_the_cells_of_a_workbook_are_the_truth():
    path = edited(lambda book, sheet: sheet.delete_rows(3, 2))
    assert np.allclose(experiment_of(path).values, np.delete(SLICED[:], [1, 2], axis=0))
    assert qs.verify(path).failures[0] == "run 1 is missing"
    assert "header" not in str(qs.verify(path))
    path = edited(lambda book, sheet: sheet.cell(2, 4, 450))
    assert "T is 450.0 at line 2" in qs.verify(path).failures[0]
    assert "line 2, T was changed" in str(qs.verify(path))
    assert experiment_of(path, {"T": (300, 500)}).unit()[0, 0] == 0.75
    with pytest.raises(qs.RequestError, match="line 5, lot is '30', and its levels are 10 and 20"):
        qs.extend(edited(lambda book, sheet: sheet.cell(5, 3, 30)), 2)


def test_a_header_far_down_and_formulas_with_no_value():
    def change(book, sheet):
        sheet.insert_rows(1, 60)
        for line in range(1, 61):
            sheet.cell(line, 1, "A title")
        book.create_sheet("fit").append(["slope", 1.5, 0.1])

    assert experiment_of(edited(change)).intact
    assert "formulas" not in str(qs.verify("d.xlsx"))
    path = edited(lambda book, sheet: sheet.append([None, None, None, "=D2", "=E2"]))
    assert "some formulas have no stored value" in str(qs.verify(path))


def test_a_folder_that_is_incomplete_or_changed(command):
    SLICED.to_parquet("d/", part_rows=4)
    sorted(Path("d").iterdir())[1].unlink()
    for line in ("extend d --runs 4", "measure d"):
        done = command(line)
        assert (done.code, "CSV" in done.err) == (2, False)
        assert re.search("runs 4 to 7 are missing.*--resume", done.err)
    assert "--resume" in command("verify d").out
    SLICED.to_parquet("d.parquet")
    table = pq.read_table("d.parquet").append_column("y", pa.array(range(16)))
    pq.write_table(table, "d.parquet")
    assert experiment_of("d.parquet").intact
    pq.write_table(table.set_column(3, "T", pa.array([350.0] * 16)), "d.parquet")
    with pytest.raises(qs.RequestError, match="not what its footer says: at row 0, T was changed"):
        experiment_of("d.parquet")


def test_several_sources_must_belong_together():
    other = qs.design({"T": (300, 500), "P": (1, 5)}, runs=4, seed=1)
    with pytest.raises(qs.RequestError, match="state different factors"):
        experiment_of([qs.design(TP, runs=4, seed=1), other])
    with pytest.raises(qs.RequestError, match="has the columns a, and the table has b"):
        experiment_of([pd.DataFrame({"a": [0.5]}), pd.DataFrame({"b": [0.5]})])
    with pytest.warns(UserWarning, match="4 runs given twice.*row 0 of the array"):
        experiment_of([saved("T,P"), np.array(RUNS)], TP).unit()


def test_a_list_of_bare_points_of_one_shape_is_a_batch():
    a, b = (qs.design(2, runs=4, method="latin", seed=seed) for seed in (1, 2))
    for pair in ([a, b], [a[:], b[:]], [a[:].tolist(), b[:].tolist()]):
        assert qs.verify(pair).ok
        assert qs.measure(pair, "centered").tolist() == [qs.measure(x, "centered") for x in (a, b)]
    union = qs.measure(np.vstack([a, b[:3]]), "centered")
    assert qs.measure([a[:], b[:3]], "centered") == pytest.approx(union)


def test_accents_match_however_they_are_composed():
    Path("d.csv").write_text(unicodedata.normalize("NFD", "Débit,x\nthé,1\ncafé,2\n"), "utf-8")
    assert experiment_of("d.csv", {"Débit": ["café", "thé"]}).values.tolist() == [[1], [0]]


def test_reading_a_sheet_does_not_wait_for_pandas():
    saved("run,T,P,y", "{i},{T},{P},failed")
    code = f"import sys, qsudoku as qs; print(qs.verify('runs.csv', factors={TP}).ok)"
    assert python(f"{code}; print('pandas' in sys.modules)").split() == ["True", "False"]
