"""The whole loop: write a design, type results beside it, ask for more runs, and count them."""

import csv
import datetime
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy import stats

import qsudoku as qs

# Each kind of factor, with its own way back to (0, 1), or else the share of each of its values.
CONTINUOUS = {
    "T": ((300, 400), lambda x: (x - 300) / 100),
    "gap": ((-0.7, 0.1), lambda x: (x + 0.7) / 0.8),
    "rate": (qs.LogRange(0.01, 1), lambda x: np.log10(x) / 2 + 1),
    "noise": (stats.norm(5, 2), stats.norm(5, 2).cdf),
    "wait": (stats.gamma(2), stats.gamma(2).cdf),
}
DISCRETE = {
    "layers": (qs.Integers(1, 4), dict.fromkeys([1, 2, 3, 4], 1 / 4)),
    "alloy": (["a, b", "-c", "NA", "#4"], dict.fromkeys(["a, b", "-c", "NA", "#4"], 1 / 4)),
    "k": (qs.Choice([10, 20, 50], [2, 1, 1]), {10: 1 / 2, 20: 1 / 4, 50: 1 / 4}),
    "dose": (qs.Steps(0.1, 0.4, 0.1), dict.fromkeys([0.1, 0.2, 0.3, 0.4], 1 / 4)),
    "on": (qs.Choice([False, True]), {False: 1 / 2, True: 1 / 2}),
    "flaws": (stats.bernoulli(0.25), {0: 3 / 4, 1: 1 / 4}),
    "g": (9.81, {9.81: 1}),
}
SHARES = {"sand": qs.Share(0.1), "clay": qs.Share()}
RESULTS = [1.5, -2, None, "NA", "failed", "#N/A", "3 # redo", "a; b, c", "007"]
FORMS = ["design", "parquet", "folder", "csv", "xlsx", "pandas", "polars", "array", "halves"]


def with_results(design, rng):
    """Its rows in any order, with results on both sides."""
    frame = design.to_pandas().sample(frac=1, random_state=int(rng.integers(99)))
    frame.insert(0, "note", [RESULTS[k] for k in rng.integers(2, len(RESULTS), len(frame))])
    return frame.assign(y=[RESULTS[k] for k in rng.integers(len(RESULTS), size=len(frame))])


def source(form, design, rng):
    """The runs in one form, and whether it states its own factors."""
    frame = with_results(design, rng)
    if form in ("parquet", "folder"):
        path = "d.parquet" if form == "parquet" else "d/"
        design.to_parquet(path, **({"part_rows": 5} if form == "folder" else {}))
        return path, True
    if form == "xlsx":
        design.to_excel("d.xlsx")
        book = openpyxl.load_workbook("d.xlsx")
        for line, cell in enumerate(["y", *frame["y"]], 1):
            book["runs"].cell(line, 30, cell)
        book.save("d.xlsx")
        return "d.xlsx", True
    if form in ("csv", "halves"):
        options = {"sep": ";", "decimal": ","} if rng.integers(2) else {}
        renamed = frame.rename(columns={name: f"{name.upper()} [u]" for name in design.names})
        (renamed if form == "csv" else renamed[5:]).to_csv("d.csv", index=False, **options)
        return "d.csv" if form == "csv" else ["d.csv", frame[:5]], False
    others = {"design": design, "pandas": frame, "polars": design.to_polars(), "array": design[:]}
    return others[form], form == "design"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", FORMS)
def test_the_union_is_even_in_every_factor(form, seed):
    rng = np.random.default_rng([seed, FORMS.index(form)])
    kinds = {name: CONTINUOUS[name] for name in rng.choice([*CONTINUOUS], 2, replace=False)}
    kinds |= {name: DISCRETE[name] for name in rng.choice([*DISCRETE], 4, replace=False)}
    factors = {str(name): kinds[name][0] for name in rng.permutation([*kinds])}
    factors |= SHARES if rng.integers(2) else {}
    runs, times = 4 * int(rng.integers(2, 5)), int(rng.integers(1, 4))
    options = {"jitter": seed == 0, "dtype": "float32" if seed == 2 else "float64"}
    first = qs.design(factors, runs=runs, method="latin", seed=seed, **options)
    old, is_stated = source(form, first, rng)
    given = None if is_stated else factors
    more = qs.extend(old, times * runs, factors=given, seed=seed, effort=0.01)

    union, total = pd.concat([first.to_pandas(), more.to_pandas()]), (times + 1) * runs
    for name, (_, truth) in kinds.items():
        if name in CONTINUOUS:  # a centred run on a boundary belongs above it
            cells = truth(union[name].to_numpy(float)) * total + (0 if seed == 0 else 0.01)
            assert sorted(cells.astype(int)) == list(range(total))
        else:
            values = [round(x, 5) if isinstance(x, float) else x for x in union[name].tolist()]
            assert Counter(values) == {value: share * total for value, share in truth.items()}
    if "sand" in factors:
        cells = (union["sand"].to_numpy(float) - 0.1) / 0.9 * total + (0 if seed == 0 else 0.01)
        assert sorted(cells.astype(int)) == list(range(total))
    assert "is a Latin hypercube" in str(more)
    olds = old if isinstance(old, list) else [old]
    assert qs.verify([*olds, more], factors=given).ok
    assert qs.verify(union.drop(columns="run"), factors=factors).ok
    figure = qs.measure([*olds, more], "min-distance", factors=given)
    assert f"min-distance is {figure:.4g}" in str(more)
    for metric in ("min-distance", "centered"):
        expected = qs.measure(first[:], metric, factors=factors)
        assert qs.measure(old, metric, factors=factors) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("runs", [1, 7, 50])
def test_extend_and_verify_agree_on_boundaries(runs, dtype):
    factors = {name: kind for name, (kind, _) in CONTINUOUS.items()} | {"u": (0, 1)}
    parts = [qs.design(factors, runs=runs, method="latin", jitter=False, dtype=dtype, seed=1)]
    for added in (runs, 2 * runs, 3):
        parts.append(qs.extend(parts, added, seed=1, effort=0.001))
        frame = pd.concat([part.to_pandas() for part in parts])[[*factors]]
        frame.to_csv("short.csv", index=False, float_format="%.15g")
        frame.to_csv("all.csv", index=False)
        is_latin = "is a Latin hypercube" in str(parts[-1])
        assert is_latin or added == 3
        for union in (parts, np.vstack(parts), frame, "short.csv", "all.csv"):
            assert qs.verify(union, factors=factors).ok == is_latin


def test_a_point_just_short_of_a_boundary_stays_there():
    assert qs.verify([[0.5 - 1e-15], [0.6]]).ok
    assert qs.verify([[0.25], [0.5 - 1e-15]]).ok
    assert not qs.verify([[0.25], [0.5 - 1e-9]]).ok


FACTORS = "name,type,low,high,values\nT,,300,400,\nP,,1,5,\nmix,,,,-a|b\n"


def rows_of(path):
    if path.endswith(".xlsx"):
        return [list(row) for row in openpyxl.load_workbook(path)["runs"].values]
    if path.endswith(".parquet"):
        table = pq.read_table(path)
        return [table.column_names, *(list(row.values()) for row in table.to_pylist())]
    return list(csv.reader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_an_appended_file_goes_round_again(command, kind):
    Path("f.csv").write_text(FACTORS)
    design = qs.design("f.csv", slices={"lot": [10, 20]}, runs=8, method="latin", seed=1)
    results = ["1.5", "", "failed", "007", "-2", "NA", "a, b", "4"]
    design.to_pandas().assign(y=results)[::-1].to_csv("0.csv", index=False)
    flags, search = "--factors f.csv", "--seed 1 --effort 0.01 --append"
    assert command(f"extend 0.csv {flags} --runs 8 {search} -o 1.{kind}").code == 0
    flags = flags if kind == "csv" else ""  # the others carry their factors
    done = command(f"extend 1.{kind} {flags} --runs 16 {search} -o 1.{kind} --overwrite")
    assert "The union of 32 runs is a Latin hypercube" in done.out
    assert command(f"verify 1.{kind} {flags}").code == 0
    assert kind == "csv" or "appended from:\nDesign: 16 runs" in command(f"info 1.{kind}").out
    header, *rows = rows_of(f"1.{kind}")
    assert header == ["run", "slice", "lot", "T", "P", "mix", "y"]
    run, _, lot, t, _, mix, y = zip(*rows, strict=True)
    assert list(map(int, run)) == [*range(7, -1, -1), *range(8, 32)]
    assert [str("" if cell is None else cell) for cell in y] == results[::-1] + [""] * 24
    assert np.allclose(np.array(t[:8], float), design["T"][::-1], rtol=1e-15)
    assert sorted(((np.array(t, float) - 300) * 0.32).astype(int)) == list(range(32))
    assert Counter(map(int, lot)) == {10: 16, 20: 16}
    assert Counter(mix) == {"'-a" if kind == "csv" else "-a": 16, "b": 16}


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_labels_that_look_like_numbers_are_appended_as_labels(command, kind):
    labels = ["007", "1.50", "a", "TRUE"]
    qs.design({"T": (300, 400), "m": labels}, runs=4, method="latin", seed=1).to_excel("d.xlsx")
    assert command(f"extend d.xlsx --runs 4 --effort 0.01 --append -o e.{kind}").code == 0
    assert Counter(row[-1] for row in rows_of(f"e.{kind}")[1:]) == dict.fromkeys(labels, 2)


@pytest.mark.parametrize(
    ("header", "names"), [("x1,x2", ("x1", "x2")), ("# a,b", ("a", "b")), ("0,1", ("x0", "x1"))]
)
def test_new_runs_keep_the_names_of_the_old(header, names):
    Path("d.csv").write_text(f"{header}\n0.2,0.7\n0.7,0.2\n")
    assert qs.extend("d.csv", 1).names == names


def test_a_workbook_keeps_its_cells_and_loses_its_deleted_rows(command):
    qs.design({"T": (300, 400), "P": (1, 5)}, runs=6, method="latin", seed=1).to_excel("d.xlsx")
    book, day = openpyxl.load_workbook("d.xlsx"), datetime.datetime(2026, 1, 5)
    for line, cell in enumerate(["y", day, "12", 12, None, True, "lost"], 1):
        book["runs"].cell(line, 5, cell)
    book["runs"].delete_rows(7)
    book["runs"].delete_rows(5)
    book.save("d.xlsx")
    done = command("extend d.xlsx --runs 8 --seed 1 --effort 0.01 --append -o e.xlsx")
    assert "The union of 12 runs is a Latin hypercube" in done.out
    rows = rows_of("e.xlsx")
    assert rows[:5] == rows_of("d.xlsx")
    assert [row[4] for row in rows[1:6]] == [day, "12", 12, True, None]
    assert [row[0] for row in rows[1:]] == [0, 1, 2, *range(4, 13)]
    assert "run 3 is missing, and the others" in command("verify e.xlsx").out


def test_several_files_and_their_own_numbering(command):
    Path("f.csv").write_text("name,low,high\nT,300,400\nP,1,5\n")
    Path("a.csv").write_text("Sample;t (K);P;y\nS-08;325;2,0;1,5\nS-09;375;4;2\n")
    Path("b.csv").write_text("P,T,z\n1.5,337.5,ok\n3.5,362.5,\n")
    done = command("extend a.csv b.csv --factors f.csv --runs 1 --append")
    lines = done.out.splitlines()
    assert lines[:3] == ["Sample,t (K),P,y,z", "S-08,325,2.0,1.5,", "S-09,375,4,2,"]
    assert lines[3:5] == [",337.5,1.5,,ok", ",362.5,3.5,,"]
    assert (lines[5][:5], lines[5][-2:], len(lines)) == ("S-10,", ",,", 6)


def test_later_sources_are_numbered_on_and_keep_their_inputs(command):
    first = qs.design(2, slices={"lot": ["a", "b"]}, runs=4, method="latin", seed=1)
    first.to_excel("a.xlsx")
    qs.extend(first, 4, seed=1, effort=0.01).to_csv("b.csv")
    done = command("extend a.xlsx b.csv --runs 2 --effort 0.01 --append")
    assert "were numbered on" in done.err
    run, slices, lot, *_ = zip(*csv.reader(done.out.splitlines()[1:]), strict=True)
    assert ("".join(run), "".join(slices), "".join(lot)) == ("0123456789", "0011", "aabbaabbab")


def test_an_appended_sequence_is_said_to_be_one(command):
    qs.design(2, runs=8, method="sobol", seed=1).to_excel("d.xlsx")
    assert command("extend d.xlsx --runs 4 --append -o e.xlsx").code == 0
    assert "need not be Latin" in command("verify e.xlsx").out
    assert "need not be Latin" not in command("verify d.xlsx").out


def test_results_have_the_decimal_commas_of_their_factors(command):
    Path("f.csv").write_text("name,low,high\nT,300,400\nP,1,5\n")
    Path("a.txt").write_text("T\tP\ty\n312,5\t2\t1,5\n375\t4\t2,25\n")
    assert command("extend a.txt --factors f.csv --runs 1 --append -o e.xlsx").code == 0
    assert [row[2] for row in rows_of("e.xlsx")[1:3]] == [1.5, 2.25]


def test_correlations_go_round_the_loop(command):
    qs.design(["a", "b"], runs=64, correlation={("a", "b"): 0.8}, seed=1).to_csv("d.csv")
    search = "--seed 1 --effort 0.01 --append"
    with warnings.catch_warnings(action="error"):
        assert command(f"extend d.csv --correlation a,b=0.8 --runs 64 {search} -o e.xlsx").code == 0
        assert command(f"extend e.xlsx --runs 128 {search} -o f.csv").code == 0
    new = pd.read_csv("f.csv")[128:]
    assert stats.spearmanr(new["a"], new["b"])[0] == pytest.approx(0.8, abs=0.06)
    assert "its own correlations" in command("extend e.xlsx --correlation a,b=0.1 --runs 2").err


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("a,b\n0.2,0.7\n0.7,0.2\n", "-o d.csv --overwrite", "would lose its own"),
        ("a,b\n0.2,0.7\n0.7,0.2\n", "-o link.csv --overwrite", "would lose its own"),
        ("a,b\n0.2,0.7\n0.7,0.2\n", "--append -o d.csv", "exists already"),
        ("a,b\n0.2,0.7\n0.7,0.2\n", "--append -o d.csv --format xlsx --overwrite", "its format"),
        ("a,b\n0.2,0.7\n0.7,0.2\n", "--append -o d.npy", "give -o NAME.csv"),
        ("a,b\n0.2,0.7\n0.7,0.2\n", "--append -o e.csv --rows 0:1", "Leave out --rows"),
        ("Trials\na,b\n0.2,0.7\n0.7,0.2\n", "--append -o link.csv --overwrite", "no runs"),
        ("a,b\n0.2,0.7 # hot\n0.7,0.2\n", "--append -o d.csv --overwrite", "cell is written"),
        ("a;b\n0,2;0,7\n0,7;0,2\n", "--append -o d.csv --overwrite", "its separators"),
    ],
)
def test_the_input_is_never_harmed(command, text, flags, words):
    Path("d.csv").write_text(text)
    Path("link.csv").symlink_to("d.csv")
    done = command(f"extend d.csv --runs 2 {flags}")
    assert (done.code, Path("d.csv").read_text()) == (2, text)
    assert words in done.err
    assert sorted(path.name for path in Path().iterdir()) == ["d.csv", "link.csv"]


def test_formulas_and_parts_are_never_harmed(command):
    design = qs.design(2, runs=4, method="latin", seed=1)
    design.to_parquet("d/")
    assert "its parts" in command("extend d --runs 4 --append -o d/all.parquet").err
    design.to_excel("d.xlsx")
    book = openpyxl.load_workbook("d.xlsx")
    book["runs"]["E2"] = "=C2*2"
    book.save("d.xlsx")
    assert "its formulas" in command("extend d.xlsx --runs 4 --append -o d.xlsx --overwrite").err


def test_verify_explains_a_union_that_extend_called_not_latin(command):
    qs.design(3, runs=20, method="latin", seed=1).to_excel("first.xlsx")
    assert "not a Latin" in command("extend first.xlsx --runs 3 --append --seed 1 -o both.xlsx").out
    done = command("verify both.xlsx")
    assert (done.code, "no damage" in done.out) == (1, True)
