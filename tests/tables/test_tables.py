"""Square files, and other tools' designs with no factors given, as people bring them."""

import contextlib
import gzip
import logging
import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import qsudoku as qs
from qsudoku.api.experiments import opened
from qsudoku.experiments import text as text_reader
from qsudoku.factors.ranges import Range
from qsudoku.tables.plain_blocks import take_block

TWO = {"load": Range(0.5, 3), "gap": Range(2, 4)}
POINTS = "0.1,0.6\n0.4,0.1\n0.6,0.9\n0.9,0.4\n"
OA = "0 0 0\n0 1 1\n1 0 1\n1 1 0\n"


def saved(text, name="table"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


@pytest.mark.parametrize(
    ("text", "width", "reading"),
    [
        (POINTS, 2, "there is no header"),
        ("My design,seed one\na,b\n" + POINTS, 2, "line 1 is a title; line 2 is the header"),
        ("# made today\n# a b\n" + POINTS, 2, "line 1 is a comment; line 2 is the header"),
        ("a,b\n[m],kg\n" + POINTS, 2, "line 1 is the header; line 2 is a note"),
        ("a b\n" + POINTS.replace(",", " ").replace(".", ","), 2, "line 1 is the header"),
        ("0,1\n" + POINTS, 2, "line 1 is the header"),
        (POINTS + "\nMade with 2 factors\n", 2, "line 6 is a note"),
        ("a,b,note\n" + POINTS.replace("\n", ",baseline\n", 1), 2, "notes or outputs: note"),
        ("a,b,who\n" + POINTS.replace("\n", ",NA\n", 3), 2, "not counted: who"),
        (POINTS.replace("\n", ",baseline\n", 1), 2, "not counted: x2"),
        ('"V1" "V2"\n"1" 0.1 0.6\n"2" 0.4 0.1\n"3" 0.6 0.9\n"4" 0.9 0.4\n', 2, "1 is an index"),
        ("0,0.1\n1,0.4\n2,0.6\n3,0.9\n", 1, "column 1 is an index"),
        (
            "%eval_id interface x1 response_fn_1\n"
            "1 NO_ID .1 7\n2 NO_ID .4 8\n3 NO_ID .6 7\n4 NO_ID .9 2\n",
            1,
            "column 1 is an index.*interface and response_fn_1",
        ),
        ("0,1,2\n" + OA.replace(" ", ","), 3, "line 1 is the header"),
        ("0 1 2\n1 2 3\n2 3 0\n3 0 1\n", 3, "no header.*ranks 0 to 3"),
        ("0 1 2\n1 2 0\n0 0 3\n3 1 2\n2 3 1\n", 3, "line 1 is the header"),
        (OA.replace(" ", ""), 3, "each digit is a column"),
        ("111\n122\n212\n221\n\nAn array of strength 2.\n", 3, "line 6 is a note"),
        (f"3 4 1\n1\n{OA}-1\n", 3, "OApackage"),
        (
            '"","Slice","dim1","dim2"\n"1",1,1,2\n"2",1,3,4\n"3",2,2,3\n"4",2,4,1\n',
            2,
            "in each slice",
        ),
        ("1 1 2\n1 3 4\n2 2 3\n2 4 1\n", 2, "in each slice.*numbers the slices"),
        ("-3,1\n-1,-3\n1,3\n3,-1\n", 2, "ranks -3 to 3"),
        ("0.25\n0.5\n0.75\n1\n", 1, "are k/4"),
        ("0 1\n" + POINTS.replace(",", " "), 2, "line 1 is in doubt.*--no-header"),
        ("a,b\nK,bar\n" + POINTS, 2, "line 1 is the header; line 2 is a note"),
        ("a,b\n# 0.5,0.5\n" + POINTS, 2, "line 2 is left out for the #"),
        (",,a,b\n" + "".join(f",,{line}\n" for line in POINTS.split()), 2, "1 is the header"),
        ("Experiment,A,B,C\n1,1,1,1\n2,1,2,2\n3,2,1,2\n4,2,2,1\n", 3, r"index \(Experiment"),
        ("Versuch,Folge,A,B\n1,2,1,1\n2,4,1,2\n3,1,2,1\n4,3,2,2\n", 2, r"Versuch.*\(Folge"),
        ("Prov,a,b\n1,0.1,0.6\n2,0.4,0.1\n3,0.6,0.9\n4,0.9,0.4\n", 2, "column 1 is an index"),
        (
            "StdOrder,RunOrder,CenterPt,Blocks,A,B\n"
            "3,1,1,1,-1,1\n1,2,1,1,-1,-1\n4,3,1,1,1,1\n2,4,1,1,1,-1\n",
            2,
            "column 1 is an index.*column 2 is an index.*CenterPt and Blocks",
        ),
        ("batch,a,b\n1,1,2\n1,3,4\n2,2,3\n2,4,1\n", 2, "batch, numbers the slices"),
        (gzip.compress(POINTS.encode(), mtime=0), 2, "no header"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_designs_of_four_runs(text, width, reading):
    report = qs.verify(saved(text, "design.parquet"))
    assert report.ok
    assert f"4 runs × {width} column" in report.subject
    assert re.search(reading, str(report), re.S)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("000\n001\n010\n011\n", "x0 has a single level"),
        ("000\n001\n110\n111\n", "x0 and x1: cell"),
        ("a,b,note\n0.1,0.1,baseline\n0.25,0.75,\n0.75,0.25,\n", "as of line 3"),
        ("Slice,a,b\n1,1,1\n1,2,2\n2,3,3\n2,4,4\n", "in slice 1.*ranks 1 to 2"),
        ("1,2\n2,4\n3,1\n4,4\n", "x1: the cell of the rank 4"),
        ("1,2\n2,5\n3,1\n4,3\n", "x1 is 5.0 at line 2.*must be consecutive"),
        (f"3 4 2\n1\n{OA}2\n{OA.replace('1 1 0', '1 1 1')}-1\n", "in replicate 2"),
        ("0.3,0.4\n", "only one run"),
        ("0\n0.25\n0.25\n0.75\n", "more than 1 point"),
    ],
)
def test_designs_that_fail(text, words):
    assert re.search(words, " ".join(qs.verify(saved(text)).failures))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.1,x\n" + POINTS, "line 1, column 2: 'x' is not a number.*--header"),
        ("a,b\n0.1,x\n" + POINTS, "line 2, column 2: 'x' is not a number"),
        ("a,b\n0.1\n" + POINTS, "line 2"),
        ("a,b\n0.1,NA\n" + POINTS, "line 2, column b: the value is missing"),
        (POINTS + "a,b\n" + POINTS, "line 5: it lies among the runs"),
        (POINTS + "0.1,0.2,0.3\n", "line 5: it has 3 cells"),
        (f"3 5 1\n1\n{OA}-1\n", "line 7: line 1 promises"),
        ("000\n011\n10\n110\n", "line 3: it has 2 cells"),
        ("a,b,y,z,w\n0.1,0.6,no,no,no\n" + "0.4,0.1,1,2,3\n" * 3, "line 2.*give the factors"),
        ("c,a,b,y,s\n" + "c,0.4,0.1,1,ok\n" * 3 + "c,0.9,0.4,,failed\n", "line 5, column y"),
        (b"\x89PNG\r\n", "a picture.*qsudoku reads"),
    ],
)
def test_designs_that_are_refused(text, words):
    with pytest.raises(qs.RequestError, match=words):
        qs.verify(saved(text))


@pytest.mark.parametrize("mark", ",.")
def test_ranks_with_separators_of_thousands_are_not_misread_in_silence(mark):
    lines = [f"{1201 - k:,};{k:,}\n".replace(",", mark) for k in range(1, 1201)]
    report = qs.verify(saved("".join(lines).encode(), "ranks.csv"))
    assert not report.ok
    assert f"1{mark}200 in the column x0 was read as a decimal" in str(report)


def test_edges_that_round_down():
    for digits in (17, 6):
        np.savetxt("d", np.arange(300) / 300, f"%.{digits}g")
        assert qs.verify("d").ok


def test_the_header_can_be_overruled(command):
    assert "4 runs" in command("verify --header", saved("7,8\n" + POINTS)).out
    assert "5 runs" in command("verify --no-header", saved("0,1\n" + POINTS)).out
    assert "4 runs" in command("verify --header", saved("0.5,b\n" + POINTS)).out
    assert "line 1, column 1" in command("verify --no-header", saved("a,b\n" + POINTS)).err


def test_content_decides_the_format():
    design = qs.design(2, runs=16, seed=1)
    design.to_npy("a.csv", replicates=3)
    design.to_parquet("b.txt.parquet")
    Path("b.txt.parquet").rename("b.txt")
    assert "48 runs × 2" in qs.verify("a.csv", grid=4).subject
    assert (qs.verify("a.csv", grid=4).ok, "recipe" in str(qs.verify("b.txt"))) == (True, True)
    with open("squares.dat", "wb") as file:
        np.save(file, qs.mols(3))
    assert len(qs.mols("squares.dat")) == 2


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book")
    return "book"


def test_limits_apply_to_the_unpacked_size():
    table = [["name", "low", "high"], ["load", 0.5, 3], ["gap", 2, 4]]
    notes = [[str(k) * 30_000] for k in range(40)]  # on a sheet that is not the table
    packed = gzip.compress(b"name,low,high\nx,0,1\n" + b"# a comment\n" * 10**5)
    for path in (workbook(inputs=table, notes=notes), saved(packed, "f.csv.gz")):
        assert Path(path).stat().st_size < 20_000
        with pytest.raises(qs.RequestError, match="is larger than 1"):
            qs.read_factors(path)


def test_workbooks():
    table = [
        ["Inputs"],
        [],
        [None, "name", "low", "high"],
        [None, "load", 0.5, 3],
        [None, "gap", 2, 4],
    ]
    table[0].insert(0, None)
    assert qs.read_factors(workbook(about=[["Made today"]], inputs=table)) == TWO
    assert len(qs.mols(workbook(s=[[0, 1], [1, 0]]))) == 1
    with pytest.raises(qs.RequestError, match="could each be the table: 'old' and 'new'"):
        qs.read_factors(workbook(old=table, new=table))
    saved(Path("book").read_bytes()[:-30], "book")
    with pytest.raises(qs.RequestError, match="damaged workbook"):
        qs.verify("book")


PAIR = np.asarray(qs.mols(3)).tolist()


@pytest.mark.parametrize(
    ("text", "count", "note"),
    [
        ("012120201\n", 1, "each long word is a square"),
        ("012120201 012201120\n", 2, "each long word"),
        ("Two squares\nABCBCACAB\nABCCABBCA\n", 2, "line 1 is a title"),
        ("012\n120\n201\n\n123\n312\n231\n", 2, "each character is a symbol"),
        (",0,1,2\n0,0,1,2\n1,1,2,0\n2,2,0,1\n", 1, "line 1 is the header.*labels"),
        (",0,1,2\r\r\n0,0.0,1,2\r\r\n1,1,2,0\r\r\n2,2,0,1\r\r\n", 1, "line 1 is the header"),
        ("0,1,2\n0,1,2\n1,2,0\n2,0,1\n", 1, "line 1 is the header"),
        ('"","V1","V2","V3"\n"1",1,2,3\n"2",2,3,1\n"3",3,1,2\n', 1, "labels"),
        ("     [,1] [,2] [,3]\n[1,] 1 2 3\n[2,] 2 3 1\n[3,] 3 1 2\n", 1, "labels"),
        ("+ | 0 1 2\n--+------\n0 | 0 1 2\n1 | 1 2 0\n2 | 2 0 1\n", 1, "labels"),
        ("[\n[0 1 2]  [0 1 2]\n[1 2 0]  [2 0 1]\n[2 0 1], [1 2 0]\n]\n", 2, "side by side"),
    ],
)
def test_squares(caplog, text, count, note):
    with caplog.at_level(logging.INFO, "qsudoku"):
        assert np.asarray(qs.mols(saved(text))).tolist() == PAIR[:count]
    assert re.search(note, caplog.text)


def test_a_square_with_nothing_to_count(command):
    for text in ("01212020\n", "0121202\n1\n", "7\n8\n"):
        assert command("squares --verify --order", saved(text)).code == 2
    assert command("squares --verify --order", saved("0\n")).code == 1


@st.composite
def dialects(draw):
    """What writes a header and rows of cells as some tool would."""
    delimiter, end = (
        draw(st.sampled_from([",", ";", "\t", " "])),
        draw(st.sampled_from(["\n", "\r\n"])),
    )
    mark = draw(st.sampled_from(".,")) if delimiter in ";\t" else "."
    above = draw(st.sampled_from(["", "# a comment, with words\n", "Experiment\n\n"]))
    index, quote = draw(st.sampled_from([None, "pandas", "R"])), draw(st.sampled_from(["", '"']))
    encoding, zipped = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])), draw(st.booleans())

    def write(header, rows):
        def cell(value):
            return (
                f"{quote}{value}{quote}"
                if isinstance(value, str)
                else repr(value).replace(".", mark)
            )

        lines = [['""'] * (index == "pandas") + list(map(cell, header))]
        lines += [
            [f"{quote}{k}{quote}"] * bool(index) + list(map(cell, row))
            for k, row in enumerate(rows, index == "R")
        ]
        data = (
            (above + "".join(delimiter.join(line) + "\n" for line in lines))
            .replace("\n", end)
            .encode(encoding)
        )
        return gzip.compress(data, mtime=0) if zipped else data

    return write


def factor_table(rng):
    lows = rng.normal(size=rng.integers(1, 6)) * 10.0 ** rng.integers(-6, 6)
    return ["name", "low", "high"], [[f"f{j}", x, x + abs(x)] for j, x in enumerate(lows.tolist())]


def design_table(rng):
    points = qs.design(
        int(rng.integers(2, 5)), runs=int(rng.integers(3, 9)), method="latin", seed=rng
    )
    return list("abcd"[: points.factors]), points[:].tolist()


def read_design(path):
    (sheet,) = opened([path]).sheets
    assert sheet.table.schema.names == sheet.columns
    return sheet.columns, np.transpose(sheet.table.columns(sheet.columns)).tolist()


@settings(max_examples=150)
@given(dialects(), st.integers(0, 2**32))
def test_random_tables_read_back(write, seed):
    rng = np.random.default_rng(seed)
    header, rows = factor_table(rng)
    assert qs.read_factors(saved(write(header, rows))) == {
        name: Range(*ends) for name, *ends in rows
    }
    table = design_table(rng)
    assert read_design(saved(write(*table))) == table
    square = np.asarray(qs.mols(int(rng.integers(2, 12)))[0])
    assert np.array_equal(
        qs.mols(saved(write([f"V{j}" for j in range(len(square))], square.tolist()))), [square]
    )


@settings(max_examples=400)
@given(dialects(), st.integers(0, 2**32))
def test_no_mutation_gives_a_traceback(write, seed):
    rng = np.random.default_rng(seed)
    square = [["a", "b", "c"], PAIR[0]]
    data = bytearray(write(*[factor_table(rng), design_table(rng), square][seed % 3]))
    for _ in range(rng.integers(1, 4)):
        at, piece = (
            rng.integers(len(data) + 1),
            rng.choice([*"\"',;\t \n#%-.e01\0", "NA", "", "\n\n"]),
        )
        data[at : at + rng.choice([0, 1, 9])] = str(piece).encode()
    for read in (qs.read_factors, qs.verify, qs.mols, lambda path: qs.extend(path, 1)):
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(qs.RequestError):
            read(saved(bytes(data)))


@given(dialects(), st.integers(0, 2**32), st.sampled_from(["oops", '"', "", "NA", "1..2", "-"]))
def test_a_spoilt_cell_never_makes_a_row_vanish(write, seed, spoilt):
    rng = np.random.default_rng(seed)
    for make, count in (
        (factor_table, lambda p: len(qs.read_factors(p))),
        (design_table, lambda p: len(read_design(p)[1])),
    ):
        header, rows = make(rng)
        rows[rng.integers(len(rows))][-1] = spoilt
        with contextlib.suppress(qs.RequestError):
            assert count(saved(write(header, rows))) == len(rows)


LONG_FORMS = {
    "commas": ("run,a,b,tag\n", "{i},{a},{b},t{k}\n"),
    "spaces after commas": ("", "{a}, {b}\r\n"),
    "decimal commas": ("a;b\n", "{a};{b}\n"),
    "aligned": ("# a b\n", "  {a:>24} \t{b:<24}\n"),
    "row names": ('"a" "b"\n', '"{i}" {a} {b}\n'),
    "empty columns": ("a,b,,\n", "{a},{b},,\n"),
    "blank lines": ("a\tb\n", "{a}\t{b}\n\n"),
}
SPOILT = [None, "# later\n", "\n", " \n", "NA{d}0.5\n", "0.5\n", '"9{d}0.5\n', "The end\n", "AGAIN"]


@pytest.mark.parametrize("spoilt", SPOILT)
@pytest.mark.parametrize("form", LONG_FORMS)
def test_reading_in_bulk_changes_no_outcome(monkeypatch, form, spoilt):
    header, pattern = LONG_FORMS[form]
    points = qs.design(2, runs=1500, method="latin", seed=1)[:].tolist()
    lines = [pattern.format(i=i + 1, a=a, b=b, k=i % 3) for i, (a, b) in enumerate(points)]
    if form == "decimal commas":
        lines = [line.replace(".", ",") for line in lines]
    if spoilt == "AGAIN":
        lines[1400] = lines[7]
    elif spoilt:
        lines.insert(900, spoilt.format(d=re.search("[,; \t]", pattern)[0]))
    path, taken = saved((header + "".join(lines)).encode(), "long.txt"), []

    def outcome():
        try:
            return str(qs.verify(path))
        except qs.RequestError as error:
            return str(error)

    def spy(*arguments):
        taken.append(take_block(*arguments))
        return taken[-1]

    monkeypatch.setattr(text_reader, "_BLOCK_CELLS", 500)
    monkeypatch.setattr(text_reader, "take_block", spy)
    quick = outcome()
    assert any(taken)
    assert quick.startswith("OK") == (spoilt in SPOILT[:4])
    monkeypatch.setattr(text_reader, "take_block", lambda *arguments: None)
    assert quick == outcome()


def test_what_pandas_and_numpy_write_by_default():
    points = qs.design(3, runs=25, seed=1)[:]
    for values in (points, (points * 25).astype(int), (points * 5).astype(int)):
        for options in ({}, {"index": False}, {"index": False, "header": False}):
            pd.DataFrame(values).to_csv("d.csv.gz", **options)
            assert read_design("d.csv.gz")[1] == values.tolist()
        np.savetxt("d.txt", values, header="a,b,c")
        assert read_design("d.txt") == (["a", "b", "c"], values.tolist())
