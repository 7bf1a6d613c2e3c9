"""Single files, and what their footers say."""

import json
import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import qsudoku as qs
from qsudoku.output import formats
from qsudoku.output.footer import FORMAT

DESIGN = qs.design(3, slices=4, runs=400, seed=1)


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    for kind in (formats.Format, formats.Csv, formats.Excel):
        monkeypatch.setattr(kind, "chunk_rows", classmethod(lambda cls, selection: 32))


def values(table):
    return np.column_stack([table[name] for name in DESIGN.names])


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_every_format_holds_the_same_values(workers):
    DESIGN.to_parquet("d.parquet", workers=workers)
    DESIGN.to_csv("d.csv", workers=workers)
    DESIGN.to_npy("d.npy", workers=workers)
    assert sorted(os.listdir()) == ["d.csv", "d.npy", "d.parquet"]
    assert np.array_equal(np.load("d.npy"), DESIGN)
    tables = (
        pq.read_table("d.parquet"),
        pyarrow.csv.read_csv("d.csv"),
        pa.table(DESIGN),
        pa.table(DESIGN),
    )
    for table in tables:
        assert np.array_equal(values(table), DESIGN)
        assert table["run"].to_pylist() == list(range(400))
        assert table["slice"].to_pylist() == [run // 100 for run in range(400)]


def test_the_layout_of_a_parquet_file():
    DESIGN.to_parquet("d.parquet")
    file = pq.ParquetFile("d.parquet")
    columns = [(field.name, str(field.type), field.nullable) for field in file.schema_arrow]
    assert columns[:3] == [
        ("run", "int64", False),
        ("slice", "int32", False),
        ("x0", "double", False),
    ]
    assert file.metadata.row_group(1).column(0).statistics.min == 32
    footer = json.loads(file.metadata.metadata[b"qsudoku"])
    assert (footer["format"], footer["request"]["seed"], footer["holds"]) == (1, 1, [0, 400])
    assert [tuple(g["grid"]) for g in footer["guarantees"]] == [g.grid for g in DESIGN.guarantees]


@pytest.mark.parametrize(
    "rows",
    [
        DESIGN.slice(2),
        DESIGN.rows(7, 333).replicate(5),
        qs.design(2, runs=36, seed=2**100, jitter=False, dtype="float32"),
        qs.design(2, min_runs=10**10, slices=3, seed=1).rows(2**32 - 20, 2**32 + 20),
        qs.sliced_oa(4, 3, projection="modular"),
        qs.sliced_oa(4, 3).projected().slice(1),
    ],
    ids=range(6),
)
def test_load_gives_what_was_written(rows):
    rows.to_parquet("d.parquet")
    loaded = qs.load("d.parquet")
    assert type(loaded) is type(rows)
    assert pa.table(loaded).equals(pq.read_table("d.parquet"))
    assert loaded.guarantees == rows.guarantees
    assert qs.verify("d.parquet").ok


@pytest.mark.parametrize(
    "rows", [DESIGN, DESIGN.slice(1).replicate(2), DESIGN.rows(50, 310)], ids=range(3)
)
def test_replicates(rows):
    rows.to_parquet("d.parquet", replicates=5)
    rows.to_npy("d.npy", replicates=5)
    table, first = pq.read_table("d.parquet"), rows.replicate_index
    assert np.array_equal(values(table).reshape(5, -1, 3), rows.replicates(5))
    assert np.array_equal(np.load("d.npy"), rows.replicates(5))
    assert table["replicate"].to_pylist() == np.repeat(range(first, first + 5), rows.runs).tolist()
    assert table["run"].to_pylist() == pa.table(rows)["run"].to_pylist() * 5
    assert qs.verify("d.parquet").ok
    assert qs.load("d.parquet") == rows


@pytest.mark.parametrize("kind", ["parquet", "csv", "npy", "xlsx"])
@pytest.mark.parametrize("fault", [OSError(28, "full"), KeyboardInterrupt()], ids=repr)
def test_a_failed_write_leaves_the_earlier_file(monkeypatch, kind, fault):
    path, write = Path(f"d.{kind}"), getattr(DESIGN, f"to_{kind}".replace("xlsx", "excel"))
    path.write_text("earlier")
    with pytest.raises(FileExistsError, match="--overwrite"):
        write(path)
    make = formats.FORMATS[kind].make

    def fail(self, start, stop, buffer):
        if start > 100:
            raise fault
        return make(self, start, stop, buffer)

    with monkeypatch.context() as patch:
        patch.setattr(formats.FORMATS[kind], "make", fail)
        with pytest.raises(qs.WriteError if isinstance(fault, OSError) else KeyboardInterrupt):
            write(path, overwrite=True)
    assert os.listdir() == [path.name]
    assert path.read_text() == "earlier"
    write(path, overwrite=True)
    assert path.stat().st_size > 9000


def test_bad_targets():
    with pytest.raises(qs.TooLargeError, match=r"PB.*--part"):
        qs.design(8, min_runs=10**14).to_parquet("d.parquet")
    with pytest.raises(qs.TooLargeError, match="PB"):
        qs.design(8, min_runs=10**14).to_parquet("folder/")
    with pytest.raises(qs.RequestError, match="no folder absent"):
        DESIGN.to_parquet("absent/d.parquet")
    with pytest.raises(qs.RequestError, match="needs a folder"):
        DESIGN.to_parquet("d.parquet", part="1/2")
    with pytest.raises(qs.RequestError, match="no replicates"):
        qs.sliced_oa(2, 3).to_parquet("d.parquet", replicates=2)
    assert os.listdir() == []


def with_footer(change):
    DESIGN.to_parquet("d.parquet", overwrite=True)
    table = pq.read_table("d.parquet")
    footer = json.loads(table.schema.metadata[b"qsudoku"])
    change(footer)
    pq.write_table(table.replace_schema_metadata({"qsudoku": json.dumps(footer)}), "d.parquet")


def test_files_that_cannot_be_loaded_say_why():
    def assert_says(words):
        with pytest.raises(qs.FileFormatError, match=words):
            qs.load("d.parquet")

    with_footer(lambda footer: footer.update(format=FORMAT + 1))
    assert_says("newer format")
    for change in (
        {"method": "other"},
        {"m": "some/file.txt"},
        {"rows": [0, 10**9]},
        {"factors": 3},
    ):
        with_footer(lambda footer, change=change: footer["request"].update(change))
        assert_says("damaged qsudoku footer")
    Path("d.parquet").write_bytes(Path("d.parquet").read_bytes()[:-100])
    assert_says("truncated")
    pq.write_table(pa.table({"x": [1]}), "d.parquet")
    assert_says("foreign")
    Path("d.parquet").write_text("x,y\n1,2\n")
    assert_says("not a Parquet file")
