"""The verifier, on whole and on corrupted input."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, strategies as st
from scipy.stats import qmc

import naive
import qsudoku as qs
from qsudoku.checks import counters, with_recipe
from qsudoku.designs.points import Points
from qsudoku.experiments import table as experiments_table

DESIGN = qs.design(3, slices=4, runs=144, seed=1)
NAMED = qs.design({"t": (300, 400), "k": range(4), "a": ["x", "y"]}, slices=4, runs=144, seed=1)


def rewritten(rows, column, change):
    rows.to_parquet("d.parquet", overwrite=True)
    table = pq.read_table("d.parquet")
    values, index = table[column].to_pylist(), table.column_names.index(column)
    change(values)
    field = table.field(column).with_nullable(True)
    pq.write_table(table.set_column(index, field, pa.array(values, field.type)), "d.parquet")
    return qs.verify("d.parquet")


def swap(values, i=3, j=100):
    j = next(k for k in range(j, len(values)) if values[k] != values[i])
    values[i], values[j] = values[j], values[i]


def put(value):
    return lambda values: values.__setitem__(40, value(values) if callable(value) else value)


def test_a_file_that_is_merely_rewritten_passes():
    assert rewritten(DESIGN, "x1", lambda values: None).ok
    assert rewritten(NAMED, "a", lambda values: None).ok


@pytest.mark.parametrize(
    ("rows", "column", "change", "words"),
    [
        (DESIGN, "x1", put(lambda values: values[41]), r"x1, in slice 1: cell \(\d+\) .* run 41"),
        (DESIGN, "x1", put(lambda values: np.nextafter(values[40], 1)), "run 40, in slice 1.*x1"),
        (DESIGN, "x1", put(np.nan), "x1 is nan at run 40"),
        (DESIGN, "x1", put(None), "holds None"),
        (DESIGN, "x2", swap, r"x0 and x2: cell \(\d+, \d+\)"),
        (DESIGN, "slice", swap, "run 3.*slice holds 2 where 0"),
        (DESIGN, "run", put(39), "run holds 39 where 40"),
        (NAMED, "t", swap, "run 3, in slice 0, the column t"),
        (NAMED, "k", swap, "the column k"),
        (NAMED, "a", swap, "the column a"),
        (qs.sliced_oa(4, 3), "square1", swap, "row and square1: cell"),
    ],
    ids=range(11),
)
def test_changed_files_fail(rows, column, change, words):
    report = rewritten(rows, column, change)
    assert not report
    assert re.search(words, str(report))


@pytest.mark.parametrize("span", [(0, 14_641), (700, 14_000)], ids=["whole", "cut slices"])
def test_passes_over_slices_inspect_every_row(span):
    rows = qs.design(5, n=11, slices=11, method="field", seed=1).rows(*span)
    for row in (0, 1330, 1331, 7000, len(rows) - 1):
        rows.to_parquet("d.parquet", overwrite=True)
        table = pq.read_table("d.parquet")
        values = table["x4"].to_numpy().copy()
        values[row] = np.nextafter(values[row], 1)  # in the same cells, so no count can see it
        table = table.set_column(6, table.field("x4"), pa.array(values))
        pq.write_table(table, "d.parquet", row_group_size=1000)
        assert f"run {span[0] + row:,}," in str(qs.verify("d.parquet", memory=4096).failures)


@pytest.mark.parametrize("runs", [(100, 14_000), (5000, 5001), (14_600, 14_639)])
def test_chunks_that_are_counted_together(monkeypatch, runs):
    design = qs.design(5, n=11, slices=11, method="field", seed=1)
    points = np.asarray(design)
    points[runs, 4] = points[runs[::-1], 4]

    batches, count_all = [], counters.Counters._count_all

    def spy(self, batch, *rest):
        batches.append(batch.intervals.shape[1])
        count_all(self, batch, *rest)

    monkeypatch.setattr(counters.Counters, "_count_all", spy)
    monkeypatch.setattr(counters, "_CACHED_BYTES", 0)
    monkeypatch.setattr(counters, "_WIDE_BYTES", 32 * 4000)
    for module in (experiments_table, with_recipe):
        monkeypatch.setattr(module, "chunk_rows", lambda columns: 900)
    assert qs.verify(design, memory=8192).ok
    assert 3600 in batches
    report = qs.verify(points, slices=11, guarantees=design.guarantees, memory=8192)
    assert not report.ok
    for guarantee, check in zip(design.guarantees, report.checks[1:], strict=True):
        parts = np.split(points, 11 if guarantee.scope == "slice" else 1)
        cases = ((part[:, c], guarantee.grid) for part in parts for c in guarantee.combinations())
        assert (check.failure is None) == all(naive.is_even(*case) for case in cases)
        if check.failure:  # the row that it names is the one that overfills its cell
            row = int(check.failure.rpartition(" ")[2].replace(",", ""))
            factors = [int(j) for j in re.findall(r"x(\d)", check.failure)]
            so_far = points[row - row % len(parts[0]) : row + 1, factors]
            cells = (so_far * guarantee.grid).astype(int)
            assert (cells == cells[-1]).all(axis=1).sum() == guarantee.points + 1


def test_every_flipped_byte_of_data_fails():
    DESIGN.to_parquet("d.parquet")
    data, chunk = Path("d.parquet").read_bytes(), pq.read_metadata("d.parquet").row_group(0)
    for column in map(chunk.column, range(5)):
        damaged = bytearray(data)
        damaged[column.data_page_offset + column.total_compressed_size - 3] ^= 1
        Path("d.parquet").write_bytes(damaged)
        assert "checksum" in str(qs.verify("d.parquet").failures)
    Path("d.parquet").write_bytes(data[:2000])
    assert "truncated" in str(qs.verify("d.parquet").failures)


def test_no_flipped_byte_anywhere_gives_a_stray_error():
    DESIGN.to_parquet("d.parquet")
    data, failed = Path("d.parquet").read_bytes(), 0
    for position in range(0, len(data), 17):
        Path("d.parquet").write_bytes(
            data[:position] + bytes([data[position] ^ 4]) + data[position + 1 :]
        )
        try:
            failed += not qs.verify("d.parquet").ok
        except qs.QsudokuError:
            failed += 1
    assert failed > 144 * 24 // 17


def test_missing_and_repeated_runs():
    DESIGN.to_parquet("d/", part_rows=40)
    paths = sorted(Path("d").iterdir())
    assert qs.verify(paths[1]).ok
    assert "no guarantee to count" in str(qs.verify(paths[1]))
    shutil.copy(paths[1], "d/again.parquet")
    assert "runs 40 to 79 are repeated" in str(qs.verify("d").failures)
    Path("d/again.parquet").unlink()
    pq.write_table(pq.read_table(paths[1])[:-1], paths[1])
    assert "39 rows" in str(qs.verify("d").failures)
    paths[-1].unlink()
    assert "runs 120 to 143 are missing" in str(qs.verify("d").failures)


@given(st.integers(0, 143), st.integers(0, 143), st.integers(0, 2), st.sampled_from([1024, 2**20]))
def test_each_verdict_matches_naive_counting(i, j, factor, memory):
    points = np.asarray(DESIGN)
    points[[i, j], factor] = points[[j, i], factor]
    report = qs.verify(points, slices=4, guarantees=DESIGN.guarantees, memory=memory)
    for guarantee, check in zip(DESIGN.guarantees, report.checks[1:], strict=True):
        parts = np.split(points, 4 if guarantee.scope == "slice" else 1)
        cases = ((part[:, c], guarantee.grid) for part in parts for c in guarantee.combinations())
        assert (check.failure is None) == all(naive.is_even(*case) for case in cases)


@pytest.mark.parametrize("memory", [1024, 20_000, 2**24])
@pytest.mark.parametrize("runs", [(100, 14_000), (14_600, 14_639)])
def test_any_budget_finds_a_fault_in_a_generator(monkeypatch, memory, runs):
    design, fill = qs.design(5, n=11, slices=11, method="field", seed=1), Points.fill
    assert qs.verify(design, memory=memory).ok
    points = np.asarray(design)
    points[runs, 4] = points[runs[::-1], 4]

    def faulty(self, start, out):
        fill(self, start, out)
        out[:, 4] = points[start : start + len(out), 4]

    monkeypatch.setattr(Points, "fill", faulty)
    verdicts = [check.failure is None for check in qs.verify(design, memory=memory).checks[1:]]
    for guarantee, verdict in zip(design.guarantees, verdicts, strict=True):
        parts = np.split(points, 11 if guarantee.scope == "slice" else 1)
        cases = [
            (p[:, c], guarantee.grid) for c in guarantee.combinations() if 4 in c for p in parts
        ]
        assert verdict == all(naive.is_even(*case) for case in cases)
    assert not all(verdicts)


def test_another_tools_design():
    points = qmc.LatinHypercube(3, strength=2, rng=1).random(49)
    np.savetxt("plain.txt", points)
    frame = pd.DataFrame(points, columns=list("abc"))
    frame.to_csv("german.csv", sep=";", decimal=",", encoding="utf-16")
    pd.DataFrame(points).to_csv("default.csv")
    frame.to_parquet("other.parquet")
    for data in (points, frame, "plain.txt", "german.csv", "default.csv", "other.parquet"):
        report = qs.verify(data, grid=(7, 7))
        assert report.ok
        assert "49 runs × 3" in report.subject
        assert not qs.verify(data, slices=7).ok
    assert not qs.verify(qmc.LatinHypercube(3, rng=1).random(49), grid="7x7").ok
    assert "outside 0 to 1" in str(qs.verify(points + 1))
    assert qs.verify(points + 1, factors=dict.fromkeys("abc", (1, 2))).ok


def test_csv_files_use_their_own_columns():
    DESIGN.to_csv("d.csv", replicates=2)
    assert qs.verify("d.csv", grid=12, slice_grid=(12, 3)).ok
    DESIGN.to_csv("d.csv", overwrite=True)
    frame = pd.read_csv("d.csv")
    assert qs.verify(frame.sample(frac=1, random_state=1), slice_grid=(12, 3)).ok
    assert qs.verify(frame.drop(index=7)).failures[0] == "run 7 is missing"
    assert qs.verify(frame.iloc[[0, *range(144)]]).failures[0] == "run 0 is repeated"
    frame.loc[[3, 100], "slice"] = 2, 0
    assert "in slice" in qs.verify(frame).failures[0]
    NAMED.to_csv("named.csv")
    assert qs.verify("named.csv", factors={"t": (300, 400), "a": ["x", "y"]}).ok
    qs.sliced_oa(4, 3).to_csv("oa.csv")
    assert "12 × 12" in str(qs.verify("oa.csv"))
    assert qs.verify("oa.csv").ok


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n0.1,0.2\n0.3,0.4\n0.6\n", "line 4: it has 1 cells"),
        ("a,b\n0.1,0.2\n0.3,0.4\n0.6,x\n", "line 4, column b: 'x'"),
        ("a,b\n", "no rows"),
    ],
)
def test_bad_csv_files(text, words):
    Path("d.csv").write_text(text)
    with pytest.raises(qs.RequestError, match=words):
        qs.verify("d.csv")


def test_hours_are_announced_and_a_sample_is_offered():
    huge = qs.design(3, slices=4, min_runs=10**12, seed=1)
    with pytest.raises(qs.TooLargeError, match=r"hours.*--sample"):
        qs.verify(huge)
    report = qs.verify(huge, sample=20_000)
    assert (report.ok, report.sampled, "sampled" in str(report)) == (True, True, True)
    assert not qs.verify(DESIGN).sampled
    assert not qs.verify(np.random.default_rng(1).random((10**5, 2)), sample=5000).ok
    DESIGN.to_parquet("d/", part_rows=40)
    assert qs.verify("d", sample=50).ok
