"""The Parquet writer, as four independent readers see its files."""

import os
from pathlib import Path

import duckdb
import fastparquet
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, strategies as st

import qsudoku as qs
from qsudoku.api.rows import selection_of
from qsudoku.output.parquet import pages
from qsudoku.output.parquet.file import ParquetFile


@pytest.fixture(autouse=True)
def _short_columns_are_packed_too(monkeypatch):
    monkeypatch.setattr(pages, "_PACK_FROM", 1)


def assert_every_reader_sees(expected, path="d.parquet"):
    assert pq.read_table(path, page_checksum_verification=True).equals(expected)
    with open(path, "rb") as file:
        frame = fastparquet.ParquetFile(file).to_pandas()
    polars, rows = pl.read_parquet(path), duckdb.sql(f"from '{path}'").fetchall()
    for name, by_duckdb in zip(expected.column_names, zip(*rows, strict=True), strict=True):
        wanted = expected[name].to_pylist()
        assert frame[name].tolist() == wanted, name
        assert polars[name].to_list() == wanted, name
        assert list(by_duckdb) == wanted, name


KINDS = {
    "größe": (1, 2),
    "k": range(-5, 10**12),
    "alloy": ["a", "β", "c"],
    "one": ["only"],
    "many": [f"label {k}" for k in range(70_000)],
    "flag": [True, False],
    "listed": [0.5, 7.0],
    "choice": qs.Choice([10, 20], [1, 3]),
    "steps": qs.Steps(0, 1, 0.1),
    "constant": 3,
}
CASES = {
    "every kind": (qs.design(KINDS, slices={"s": ["x", "y", "z"]}, runs=999, method="latin"), None),
    "float32": (qs.design(20, runs=301, method="latin", dtype="float32", seed=1), None),
    "one run": (qs.design(1, runs=1, method="latin", seed=1), None),
    "several pages": (qs.design({"a": ["x", "y"]}, slices=3, runs=140_001, method="latin"), None),
    "replicates": (qs.design(2, slices=4, runs=144, seed=1).replicate(2**61), 40),
    "far runs": (
        qs.design(1, slices=9, runs=9 * 2**44, method="latin").rows(2**45 - 9, 2**45 + 9),
        3,
    ),
    "int8": (qs.sliced_oa(4, 3), None),
    "int16": (qs.sliced_oa(17, 11, columns=3).slice(3), None),
    "optimised": (qs.optimize(qs.design(2, runs=16, seed=1), "maxpro", effort=0.01), None),
}


@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_output(name):
    rows, replicates = CASES[name]
    rows.to_parquet("d.parquet", replicates=replicates)
    selection = selection_of(rows).repeated(replicates)
    assert_every_reader_sees(pa.table(selection.batch(0, len(selection))))


def test_the_footer_follows_parquet_thrift():
    qs.design(2, runs=16, seed=1).to_parquet("d.parquet")
    with open("d.parquet", "rb") as file:
        footer = fastparquet.ParquetFile(file).fmd
    assert footer.version == 1
    assert footer.created_by.decode() == f"qsudoku version {qs.__version__}"
    assert [element.repetition_type for element in footer.schema] == [None, 0, 0, 0, 0]


def test_results():
    design = qs.design(2, slices=2, runs=16, seed=1)
    for results in (
        qs.study(lambda x: x, design, per_slice=True),
        qs.compare(lambda x: x[:, 0], design, replicates=4),
    ):
        results.to_parquet("d.parquet", overwrite=True)
        assert_every_reader_sees(results.to_arrow())


@given(st.integers(0, 40), st.integers(1, 700), st.integers(0, 9))
def test_differences_of_any_width(bits, count, seed):
    rng = np.random.default_rng(seed)
    steps = np.where(rng.random(count) < 0.02, -rng.integers(0, 2**bits, count), 1)
    table = pa.table({"run": 2**50 + np.cumsum(steps), "slice": steps.clip(-99).astype(np.int32)})
    table = table.cast(pa.schema(field.with_nullable(False) for field in table.schema))
    with open("d.parquet", "wb") as sink:
        file = ParquetFile(sink, table.schema, ["run", "slice"])
        file.write(file.encode(table.to_batches()[0]))
        file.close()
    assert_every_reader_sees(table)


def test_a_drop_of_2_to_the_28_between_replicates():
    design = qs.design(1, runs=2**29, method="latin", seed=1)
    design.to_parquet("d/", replicates=3, part=(2**19 + 1, 3 * 2**19 + 1))
    path = f"d/{os.listdir('d')[0]}"
    table = pq.read_table(path)
    assert np.diff(table["run"]).min() == 1 - 2**29
    assert_every_reader_sees(table, path)


def test_the_bytes_ignore_the_workers_and_readers_can_skip_row_groups():
    design = qs.design(8, slices=16, min_runs=10**6, seed=1)
    for workers in (1, 2, 7):
        design.to_parquet(f"{workers}.parquet", workers=workers)
    assert len({Path(f"{workers}.parquet").read_bytes() for workers in (1, 2, 7)}) == 1
    assert os.path.getsize("1.parquet") < 1.001 * 64 * design.runs
    second = pq.read_metadata("1.parquet").row_group(1)
    bounds = [(c.statistics.min, c.statistics.max) for c in map(second.column, (0, 1))]
    assert bounds == [(2**18, 2**19 - 1), (4, 7)]
    assert pl.scan_parquet("1.parquet").filter(slice=5).collect()["run"][0] == 5 * 2**16
