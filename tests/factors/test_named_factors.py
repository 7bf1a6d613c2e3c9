"""Named factors, and the files that describe them."""

import csv
import math
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import qsudoku as qs

FACTORS = {
    "temperature": (300, 400),
    "rate": qs.LogRange(1e-3, 1),
    "layers": qs.Integers(-2, 3),
    "alloy": ["a", "b", "c"],
    "noise": stats.truncnorm(0, np.inf, scale=2),
    "count": stats.poisson(3),
}


def test_arrays_hold_units_and_tables_hold_labels():
    design = qs.design(FACTORS, runs=144 * 4, slices=4, method="latin", seed=1)
    x, u = np.asarray(design).T, np.asarray(design.unit).T
    assert np.array_equal(u.T, qs.design(6, runs=144 * 4, slices=4, method="latin", seed=1))
    expected = [300 + 100 * u[0], 1e-3 * 1000 ** u[1], np.floor(6 * u[2]) - 2, np.floor(3 * u[3])]
    expected += [FACTORS["noise"].ppf(u[4]), FACTORS["count"].ppf(u[5])]
    np.testing.assert_allclose(x, expected, rtol=1e-14, atol=1e-14)
    design.to_parquet("d.parquet")
    table = pq.read_table("d.parquet")
    assert table["alloy"].to_pylist() == ["abc"[int(i)] for i in x[3]]
    assert table["layers"].type == table["count"].type == "int64"
    assert np.array_equal(qs.load("d.parquet"), design)
    assert qs.verify("d.parquet").ok
    assert np.array_equal(design[[7, 3] * 400], x.T[[7, 3] * 400])
    assert np.array_equal(design.replicates(3)[2], design.replicate(2))


@given(st.integers(1, 200), st.integers(1, 300), st.integers(0, 99))
def test_bins_are_as_even_as_the_runs_allow(runs, bins, seed):
    design = qs.design({"k": qs.Integers(0, bins - 1)}, runs=runs, method="latin", seed=seed)
    for values in design.replicates(3)[..., 0].astype(int):
        counts = np.bincount(values, minlength=bins)
        assert len(counts) == bins
        assert np.ptp(counts) <= 1


@pytest.mark.parametrize(("runs", "bins"), [(10, 3), (3, 10), (4, 7)])
def test_bins_are_equally_likely(runs, bins):
    design = qs.design({"k": range(bins)}, runs=runs, method="latin", seed=1)
    first_run = design.replicates(30_000)[:, 0, 0].astype(int)
    assert stats.chisquare(np.bincount(first_run)).pvalue > 1e-3


@pytest.mark.parametrize("bins", [7, 2**40 + 1, 2**52])
def test_bins_of_a_huge_design(bins):
    design = qs.design({"k": qs.Integers(0, bins - 1)}, runs=10**14, method="latin", seed=1)
    assert np.abs(design[:2000, 0] - design.unit[:2000, 0] * bins).max() <= 1 + 2 * bins / 10**14


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_no_value_leaves_its_range(dtype):
    bounds = [(0.1, 0.1000001), (-0.3, -0.1), (1e-30, 1e30), (0.7, 0.7000002), (0.1, 0.1000001)]
    factors = [*bounds[:2], *(qs.LogRange(*pair) for pair in bounds[2:4]), stats.uniform(0.1, 1e-7)]
    points = qs.design(dict(zip("abcde", factors, strict=True)), runs=10_201, dtype=dtype, seed=1)[
        :
    ]
    low, high = np.transpose(bounds)
    assert ((points >= low) & (points <= high + np.array([0, 0, 0, 0, 1e-16]))).all()


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ({"t": (2, 1)}, "'t'.*reversed"),
        ({"t": (0, math.inf)}, "'t'.*finite"),
        ({"t": (math.nan, 1)}, "'t'.*finite"),
        ({"t": []}, "'t'.*no levels"),
        ({"t": range(0)}, "'t'.*no levels"),
        ({"t": ["a", "a"]}, "'t'.*repeated"),
        ({"t": [None]}, "'t'.*a level must be"),
        ({"t": (1, 2, 3)}, "'t'.*tuple"),
        ({"t": stats.norm}, "'t'.*frozen"),
        ({"t": stats.norm(0, -1)}, "'t'.*no finite"),
        ({"t": stats.pareto(0.001)}, "'t'.*no finite"),
        ({"t": stats.norm([0, 1])}, "'t'.*one number"),
        ({"t": stats.rv_histogram(([1], [0, 1]))()}, "'t'.*ppf"),
        ({"Run": (0, 1)}, "'Run'.*reserved"),
        (["t", "T"], "'T'.*repeated"),
        ({"": (0, 1)}, "not empty"),
        ({}, "number of factors"),
    ],
)
def test_bad_factors(factors, words):
    with pytest.raises(qs.RequestError, match=words):
        qs.design(factors, runs=16)


def test_bad_slices():
    for slices, words in (
        ({"t": [1]}, "repeated"),
        ({"s": []}, "no levels"),
        ({"s": "ab"}, "list"),
    ):
        with pytest.raises(qs.RequestError, match=words):
            qs.design(["t"], slices=slices, runs=16)


TABLE = """name,type,low,high,values
température,range,300.5,400,
rate,log,0.001,1,
layers,integer,1,4,
alloy,levels,,,a|b c|007
noise,norm,,,loc=0.5|scale=2
"""
READ = {
    "température": (300.5, 400),
    "rate": qs.LogRange(0.001, 1),
    "layers": range(1, 5),
    "alloy": ["a", "b c", "007"],
    "noise": stats.norm(0.5, 2),
}


def from_text(text, encoding="utf-8"):
    Path("factors.csv").write_bytes(text.encode(encoding))
    return qs.design("factors.csv", runs=49, seed=1)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((TABLE, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le")),
        (TABLE.replace(",", ";").replace(".", ","), "utf-8"),
        ("Inputs, version 2\n\n" + TABLE.replace(",", ";").replace(".", ","), "utf-8"),
        (TABLE.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (
            TABLE.replace("name,type", "NAME,Type").replace("log", "LOG").replace("loc", "Loc"),
            "utf-8",
        ),
        (TABLE.replace(",", " , ").replace("|", " | "), "utf-8"),
        ("My model; 2026,,,,\n,,,,\n" + TABLE.replace("\n", "\n,,,,\n\n"), "utf-8"),
        ("," + TABLE.replace("\n", "\n,"), "utf-8"),
        (TABLE.replace("300.5", '"300,5"'), "utf-8"),
    ],
)
def test_tables_as_spreadsheets_save_them(text, encoding):
    assert from_text(text, encoding) == qs.design(READ, runs=49, seed=1)


def test_unknown_columns_are_ignored_aloud():
    with pytest.warns(UserWarning, match="'owner' is unknown"):
        assert from_text("name,owner,low,high\nt,lab,0,1").names == ("t",)


def test_legacy_code_pages():
    Path("factors.csv").write_bytes("é,0,1\n".encode() + b"\xe9t,0,1")
    with pytest.raises(qs.RequestError, match="line 2 is ambiguous"):
        qs.read_factors("factors.csv")
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert from_text(TABLE, "cp1252") == qs.design(READ, runs=49, seed=1)
    Path("factors.csv").write_bytes("имя,0,1".encode("cp1251"))
    assert list(qs.read_factors("factors.csv", encoding="cp1251")) == ["имя"]


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_salib_files(delimiter):
    lines = [
        "# comment",
        "a -3.142 3.142",
        "b 2 5 g1 norm",
        "c 1 0.5 NA lognorm",
        "d 4 0.25 g1 triang",
    ]
    lines += ["e 0.1 10 g2 logunif", "f 2 3 g2 weibull"]
    design = from_text("\n".join(lines).replace(" ", delimiter))
    u = np.asarray(design.unit).T
    triangle = np.where(u[3] < 0.25, np.sqrt(4 * u[3]), 4 - np.sqrt(12 * (1 - u[3])))
    expected = [
        6.284 * u[0] - 3.142,
        2 + 5 * stats.norm.ppf(u[1]),
        np.exp(1 + stats.norm.ppf(u[2]) / 2),
    ]
    expected += [triangle, 0.1 * 100 ** u[4], 3 * np.sqrt(-np.log1p(-u[5]))]
    np.testing.assert_allclose(np.asarray(design).T, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,low,high\n\nt,2,1", "line 3, factor 't'.*reversed"),
        ("name,low,high\nt,0,inf", "line 2, factor 't'.*finite"),
        ("name,type,low,high\nt,log,0,1", "line 2, factor 't'.*above 0"),
        ("name,type,values\nt,gauss,loc=1", "line 2, factor 't'.*unknown distribution"),
        ("name,type,values\nt,levels,", "line 2, factor 't'.*no levels"),
        ("name,type,values\nt,levels,a,b", "line 2.*between levels"),
        ("name,type,values\nt,gamma,loc=1", "line 2.*takes the parameters a,"),
        ("name,type,low,high\nt,norm,0,1", "line 2.*ambiguous"),
        ("name,type,low,high\nt,integer,0.5,2", "line 2.*whole"),
        ("name,low,high,tpye\nt,1,2,log", "line 1.*'tpye' is ambiguous"),
        ("name;low;high\nt;0;1,500", "line 2.*'1,500' is ambiguous"),
        ("name;low;high\nt;0,5;1.500", "line 2.*'1.500' is ambiguous"),
        ("name,low,high\nt,0,5 kg", "line 2.*not a number"),
        ("t,0,1\nT,0,1", "line 2, factor 'T'.*repeated"),
        ("slice,0,1", "line 1.*reserved"),
        ("t,0,1,norm", "line 1.*fourth column is a group"),
        ("t,0,1,NA,truncnorm", "four numbers"),
        ("t,0,1,5", "line 1.*ambiguous"),
        ("t,0\nu,0,1", "line 1 is ambiguous"),
        ("", "holds no factors"),
        ("PK\x03\x04", "workbook"),
        ("t,0,1\n" * 200_000, "larger than 1 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_files(text, words):
    with pytest.raises(qs.RequestError, match=words):
        from_text(text)


def test_labels_stay_text(command):
    labels = ["=1+1", "[bold]x[/bold]", 'a,"b"', "-5"]
    design = qs.design({"@name": labels}, slices={"s": ["+x"]}, runs=4, seed=1)
    design.to_csv("d.csv")
    rows = list(csv.reader(Path("d.csv").read_text().splitlines()))
    assert rows[0] == ["run", "slice", "s", "'@name"]
    assert {row[3] for row in rows[1:]} == {"'=1+1", "[bold]x[/bold]", 'a,"b"', "-5"}
    assert rows[1][2] == "'+x"
    design.to_parquet("d.parquet")
    assert set(pq.read_table("d.parquet")["@name"].to_pylist()) == set(labels)
    assert "[bold]x[/bold]" in command("info d.parquet").out
