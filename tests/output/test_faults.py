"""A fault at every step of a write: whatever was there, or all that replaces it, must survive."""

import contextlib
import errno
import itertools
import ntpath
import os
import shutil
import stat
import sys
import types
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import fs

import qsudoku as qs
from qsudoku.output import formats, location
from qsudoku.output.location import Location
from qsudoku.output.write import names_folder

OLD = qs.design(2, slices=4, runs=400, seed=1)
NEW = qs.design(2, slices=4, runs=400, seed=2)
FLAGS = "design --factors 2 --slices 4 --runs 400 -o d/"


def visible(folder="d"):
    tables = [pq.read_table(path) for path in sorted(Path(folder).glob("*.parquet"))]
    return pa.concat_tables(tables) if tables else pa.table(OLD)[:0]


@contextlib.contextmanager
def before_and_after_each_step(hook):
    """A step is any call that changes the disk, or waits for it."""

    def wrapped(step):
        def call(*arguments):
            hook()
            step(*arguments)
            hook()

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "delete", "sync", "take_permissions"):
            patch.setattr(Location, name, wrapped(getattr(Location, name)))
        yield


def assert_nothing_is_lost(command, new, said=None):
    info = command("info d").out
    if "overwrite was interrupted" in info:
        assert said is None or "Every new part is written" in said
        assert qs.load("d") == new
        assert not qs.verify("d").ok
        assert len(set(visible()["run"].to_pylist())) == len(visible())
        assert "interrupted" in command(FLAGS).err
        assert command(f"{FLAGS} --seed 3 --resume").code == 2
        assert "Nothing was left to write" in command(f"{FLAGS} --resume").out
        state = "swapping"
    else:
        assert "(complete)" in info
        state = "old" if len(list(Path("d").glob("*.parquet"))) == 3 else "new"
        assert said is None or ("earlier design is whole" in said) == (state == "old")
        qs.load("d").to_parquet("d/", resume=True)
    assert visible().equals(pa.table(OLD if state == "old" else new))
    assert len(os.listdir("d")) == (3 if state == "old" else 4)
    return state


@pytest.mark.parametrize("new", [NEW, OLD], ids=["other", "same"])
def test_a_kill_at_any_step_of_an_overwrite(command, new):
    """A copy of the folder is what `kill -9` would leave at that moment."""
    OLD.to_parquet("d/", part_rows=150)
    steps = itertools.count()
    with before_and_after_each_step(lambda: shutil.copytree("d", f"step{next(steps)}")):
        new.to_parquet("d/", part_rows=100, overwrite=True, workers=1)
    states = []
    for step in range(next(steps)):
        shutil.rmtree("d")
        os.rename(f"step{step}", "d")
        states.append(assert_nothing_is_lost(command, new))
    assert [state for state, _ in itertools.groupby(states)] == ["old", "swapping", "new"]


@pytest.mark.parametrize("fault", [OSError, KeyboardInterrupt])
def test_an_error_or_a_signal_at_any_step_of_an_overwrite(command, fault):
    states = set()
    for target in itertools.count():
        shutil.rmtree("d", ignore_errors=True)
        OLD.to_parquet("d/", part_rows=150)
        steps, said = itertools.count(), None

        def fail(steps=steps, target=target):
            if next(steps) == target:
                raise fault(errno.EIO, "broken")

        try:
            with before_and_after_each_step(fail):
                NEW.to_parquet("d/", part_rows=100, overwrite=True, workers=1)
        except (qs.WriteError, KeyboardInterrupt) as error:
            said = " ".join([str(error), *getattr(error, "__notes__", [])])
        states.add(assert_nothing_is_lost(command, NEW, said))
        if next(steps) <= target:
            break
    assert states == {"old", "swapping", "new"}


@pytest.mark.parametrize("part_rows", [400, 130, 70])
def test_overwriting_a_share_keeps_the_other_rows(part_rows):
    OLD.to_parquet("d/", part_rows=part_rows)
    for job in (2, 4, 1, 3):
        OLD.to_parquet("d/", part=(job, 4), overwrite=True)
        assert visible().equals(pa.table(OLD))


def test_overwriting_a_share_mends_a_part_that_sticks_out_of_it():
    OLD.to_parquet("d/")
    (path,) = Path("d").iterdir()
    data = bytearray(path.read_bytes())
    data[2000] ^= 1
    path.write_bytes(data)
    assert not qs.verify("d").ok
    OLD.to_parquet("d/", part="2/4", overwrite=True)
    assert qs.verify("d").ok


def test_the_documented_pattern_sees_no_unfinished_file():
    OLD.to_parquet("d/", part_rows=150)
    counts = []

    def count():
        if any(Path("d").glob("*.parquet")):
            runs = pl.read_parquet("d/*.parquet")["run"]
            assert duckdb.sql("select count(*) from 'd/*.parquet'").fetchall()[0][0] == len(runs)
            assert runs.n_unique() == len(runs) == len(pq.read_table("d"))
            counts.append(len(runs))

    with before_and_after_each_step(count):
        NEW.to_parquet("d/", part_rows=200, overwrite=True, workers=1)
    assert max(counts) == 400


def test_macos_flushes_the_drive(monkeypatch):
    calls = []
    fcntl = types.SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, code: calls.append(code))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    monkeypatch.setattr(location, "sys", types.SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    OLD.to_parquet("a.parquet")
    assert calls == [51, 51]

    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "no")

    fcntl.fcntl = unsupported
    OLD.to_parquet("b.parquet")
    assert calls[2:] == ["fsync", "fsync"]


def refuse(*_):
    raise pa.ArrowNotImplementedError("FileSystem::Move() is not implemented")


@pytest.mark.parametrize("name", ["d.parquet", "d/"])
def test_a_store_that_cannot_rename_is_refused_before_any_work(tmp_path, monkeypatch, name):
    from fsspec.implementations.local import LocalFileSystem

    handler = fs.FSSpecHandler(LocalFileSystem())
    monkeypatch.setattr(handler, "move", refuse)
    monkeypatch.setattr(formats.Parquet, "make", None)
    with pytest.raises(qs.RequestError, match="cannot rename"):
        OLD.to_parquet(f"{tmp_path}/{name}", filesystem=fs.PyFileSystem(handler))
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("typed", "is_folder", "parent"),
    [
        (r"C:\Users\j.smith\out", True, r"C:\Users\j.smith"),
        ("C:\\v1.2\\", True, "C:\\"),
        (r"\\server\a.b\out", True, "\\\\server\\a.b\\"),
        (r"C:\Users\j.smith\out.parquet", False, r"C:\Users\j.smith"),
        ("j.smith/out", True, "j.smith"),
    ],
)
def test_windows_names(typed, is_folder, parent):
    place = Location(fs.LocalFileSystem(), "/absent", typed)
    assert (names_folder(place), str(place.parent)) == (is_folder, parent)


@pytest.mark.parametrize("path", ["Q:/runs/out", "//server/share/out"])
def test_a_missing_drive(monkeypatch, path):
    monkeypatch.setattr(location, "os", types.SimpleNamespace(path=ntpath))
    with pytest.raises(qs.RequestError, match="no drive"):
        Location(fs.LocalFileSystem(), path, path).require_space(1)


@pytest.mark.parametrize(
    "rows",
    [
        qs.design(3, runs=10_000, seed=1),
        qs.design({"a": ["a long label" * 3, "short"], "k": range(10**9)}, runs=10_000, seed=1),
        qs.design(1, slices={"solver": ["conjugate gradients", "lu"]}, runs=5000, dtype="f4"),
        qs.sliced_oa(11, 13),
    ],
    ids=range(4),
)
def test_the_size_of_a_csv_file_is_foreseen(rows):
    rows.to_csv("d.csv")
    assert formats.Csv.size(rows._selection, rows.runs) == pytest.approx(
        os.path.getsize("d.csv"), rel=0.05
    )


@pytest.mark.parametrize(
    "line", [f"{FLAGS[:-3]}", "info", "verify", "plot -o p.png", "squares --order 3 -o"]
)
def test_a_name_that_is_not_utf8(command, line):
    done = command(line, "caf\udce9.csv")
    assert (done.code, done.err.count("\n"), "not UTF-8" in done.err) == (2, 1, True)


@pytest.mark.parametrize("flags", ["--format csv -o d/", "--format npy -o d.npy/"])
def test_only_parquet_goes_to_a_folder(command, flags):
    done = command(f"design --factors 2 --runs 16 {flags}")
    assert (done.code, "names a folder" in done.err, os.listdir()) == (2, True, [])


@pytest.mark.parametrize("name", ["d.parquet", "d.csv", "d.npy", "d/"])
def test_overwriting_keeps_permissions(command, name):
    def files():
        return [path for path in Path().rglob("*") if path.is_file()]

    assert command(f"{FLAGS[:-3]} {name}").code == 0
    for path in files():
        path.chmod(0o640)
    assert command(f"{FLAGS[:-3]} {name} --overwrite").code == 0
    assert {stat.S_IMODE(path.stat().st_mode) for path in files()} == {0o640}
