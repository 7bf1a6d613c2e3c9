"""Folders of parts: jobs, resuming and faults."""

import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import qsudoku as qs
from conftest import COMMAND
from qsudoku.output import part_writers
from qsudoku.output.location import Location

DESIGN = qs.design(3, slices=4, runs=400, seed=1)
OTHER = qs.design(3, slices=4, runs=400, seed=2)


def read(folder="d"):
    """Every file there, in the order of their names."""
    return pa.concat_tables(pq.read_table(path) for path in sorted(Path(folder).iterdir()))


def snapshot():
    return {path.name: (path.stat().st_ino, path.read_bytes()) for path in Path("d").iterdir()}


@pytest.mark.parametrize("rows", [DESIGN, DESIGN.rows(13, 390), qs.sliced_oa(4, 5)], ids=range(3))
def test_threads_and_jobs_write_the_same_rows(rows):
    for workers in (1, 2):
        rows.to_parquet(f"threads{workers}/", part_rows=30, workers=workers)
    for job in (3, 1, 7, 2, 6, 5, 4):
        rows.to_parquet("jobs/", part=(job, 7), part_rows=30)
    assert os.listdir("threads1") != []
    assert sorted(os.listdir("threads1")) == sorted(os.listdir("threads2"))
    for folder in ("threads1", "threads2", "jobs"):
        assert read(folder).equals(pa.table(rows))
        assert qs.verify(folder).ok
        assert qs.load(folder) == rows


def test_bad_parts():
    for part in ("0/4", "5/4", "1", (1, 0), "a/b"):
        with pytest.raises(qs.RequestError, match="counted from 1"):
            DESIGN.to_parquet("d/", part=part)
    with pytest.raises(qs.RequestError, match="explicit seed"):
        qs.design(3, runs=400).to_parquet("d/", part="1/2")


def test_resume_keeps_whole_parts_and_writes_the_rest(command):
    DESIGN.to_parquet("d/", part_rows=50)
    before, names = snapshot(), sorted(os.listdir("d"))
    Path("d", names[2]).unlink()
    Path("d", names[0]).write_bytes(b"PAR1 cut short")
    Path("d", f".{names[2]}.0123abcd.qsudoku-tmp").write_bytes(b"litter")
    info = command("info d").out
    assert "300 of 400 rows in 6 parts (incomplete)" in info
    assert "runs 100 to 149 are missing" in info
    done = command("design --factors 3 --slices 4 --runs 400 --part-rows 50 -o d/ --resume")
    assert (done.code, "seed 1" in done.out, "Wrote 100 rows" in done.out) == (0, True, True)
    after = snapshot()
    assert {name: data for name, (_, data) in after.items()} == {
        n: d for n, (_, d) in before.items()
    }
    assert all(after[name] == before[name] for name in names[3:])


def test_resume_across_another_number_of_jobs():
    DESIGN.to_parquet("d/", part="2/3", part_rows=70)
    for job in (2, 1):
        DESIGN.to_parquet("d/", part=(job, 2), resume=True)
    assert read().equals(pa.table(DESIGN))


def test_another_request_is_refused_and_named():
    DESIGN.to_parquet("d/", part="1/2")
    before = snapshot()
    with pytest.raises(qs.OutputExistsError, match=r"seed \(1 there, 2 here\)"):
        OTHER.to_parquet("d/", resume=True, part="2/2")
    with pytest.raises(qs.OutputExistsError, match=r"factors \(3 there, 2 here\)"):
        qs.design(2, m=4, n=5, slices=4, seed=1).to_parquet("d/", resume=True)
    with pytest.raises(qs.OutputExistsError, match="--resume"):
        DESIGN.to_parquet("d/")
    assert snapshot() == before


def test_overwrite_removes_only_its_own_files():
    DESIGN.to_parquet("d/", part_rows=50)
    Path("d/notes.txt").write_text("mine")
    DESIGN.to_parquet("d/copy.parquet")
    with pytest.warns(UserWarning, match="copy.parquet"):
        OTHER.to_parquet("d/", overwrite=True)
    for name in ("notes.txt", "copy.parquet"):
        Path("d", name).unlink()
    assert read().equals(pa.table(OTHER))


@pytest.mark.parametrize("design", [DESIGN, OTHER], ids=["same", "other"])
def test_a_failed_overwrite_leaves_the_earlier_folder(monkeypatch, design):
    DESIGN.to_parquet("d/", part_rows=50)
    before, write_rows = snapshot(), part_writers.write_rows

    def fail(kind, selection, span, *rest):
        write_rows(kind, selection, span, *rest)
        if span[0] == 200:
            raise OSError(28, "full")

    monkeypatch.setattr(part_writers, "write_rows", fail)
    with pytest.raises(qs.WriteError, match="No space left"):
        design.to_parquet("d/", part_rows=50, overwrite=True)
    assert snapshot() == before


def test_parts_are_synced_before_they_are_renamed(monkeypatch):
    synced, renamed, fsync, rename = set(), [], os.fsync, Location.rename

    def spy_on_sync(descriptor):
        fsync(descriptor)
        synced.add((os.fstat(descriptor).st_ino, os.fstat(descriptor).st_size))

    def spy_on_rename(self, target):
        renamed.append((os.stat(self.path).st_ino, os.stat(self.path).st_size) in synced)
        rename(self, target)

    monkeypatch.setattr(os, "fsync", spy_on_sync)
    monkeypatch.setattr(Location, "rename", spy_on_rename)
    DESIGN.to_parquet("d/", part_rows=100)
    assert renamed == [True] * 4


FLAGS = "design --factors 2 --slices 4 --runs 4000000 --seed 1 --part-rows 20000 -o d/"
LARGE = qs.design(2, slices=4, runs=4_000_000, seed=1)


def start(flags, ready, **options):
    """The command in a process of its own, once `ready` says that it has got far enough."""
    LARGE[:2000]  # compile here, and not under the clock
    process = subprocess.Popen(
        [*COMMAND, *flags.split()], stderr=subprocess.PIPE, text=True, **options
    )
    deadline = time.monotonic() + 120
    while not ready() and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.001)
    return process


def visible():
    return list(Path("d").glob("part-*"))


def test_killed_at_several_points_and_resumed(command):
    for parts in (1, 40, 90):
        with start(f"{FLAGS} --resume", lambda parts=parts: len(visible()) >= parts) as process:
            process.kill()
        assert process.returncode == -signal.SIGKILL
        for path in visible():
            assert len(pq.read_table(path, page_checksum_verification=True)) == 20_000
    assert not qs.verify("d").ok
    assert command(f"{FLAGS} --resume").code == 0
    assert read().equals(pa.table(LARGE))


@pytest.mark.parametrize("output", ["d/", "d.parquet"])
def test_ctrl_c_stops_cleanly(output):
    flags = f"design --factors 2 --slices 4 --min-runs 6e7 --seed 1 -q -o {output}"
    with start(flags, lambda: any(Path().rglob(".*-tmp"))) as process:
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors.count("\n")) == (130, 1)
    assert not any(Path().rglob(".*-tmp"))
    assert not Path("d.parquet").exists()
    assert len(visible()) < 16


def limit_file_size():
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))


def test_a_file_size_limit_is_one_line_and_resumable(command):
    assert command(f"{FLAGS} --part 1/20").code == 0
    with start(f"{FLAGS} --resume", lambda: True, preexec_fn=limit_file_size) as process:
        errors = process.communicate()[1]
    assert (process.returncode, errors.count("\n")) == (1, 1)
    assert "File too large" in errors
    assert len(os.listdir("d")) == 10
    assert command(f"{FLAGS} --resume").code == 0
    assert qs.verify("d").ok


def test_a_file_size_limit_spares_an_earlier_file():
    Path("d.parquet").write_text("earlier")
    flags = "design --factors 2 --runs 4000000 --workers 2 -o d.parquet --overwrite"
    with start(flags, lambda: True, preexec_fn=limit_file_size) as process:
        errors = process.communicate()[1]
    assert (process.returncode, errors.count("\n"), "File too large" in errors) == (1, 1, True)
    assert [path.read_text() for path in Path().iterdir()] == ["earlier"]


def test_a_disk_that_is_too_full_exits_1(command, monkeypatch):
    import shutil

    usage = shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    done = command(FLAGS)
    assert (done.code, done.err.count("\n"), "1 kB free" in done.err) == (1, 1, True)
