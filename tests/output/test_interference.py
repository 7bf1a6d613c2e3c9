"""A file is removed, or a second job runs, at every step of a write.

Whatever happens, a call that returns has left its rows, and an overwrite leaves one whole design.
"""

import contextlib
import functools
import itertools
import os
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import fs

import qsudoku as qs
from qsudoku.output.location import Location

OLD, NEW, THIRD = (qs.design(1, runs=36, method="latin", seed=seed) for seed in (1, 2, 3))
TABLES = {design: pa.table(design).to_pylist() for design in (OLD, NEW, THIRD)}
STEPS = ("rename", "delete", "sync", "names")


@functools.cache
def rows_of(data):
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False).to_pylist()


class Folder:
    """The folder d, on a filesystem."""

    def __init__(self, filesystem, path="d/"):
        self.filesystem, self.path = filesystem, path

    def write(self, design, **options):
        options = {"part_rows": 18, "workers": 1} | options
        design.to_parquet(self.path, filesystem=self.filesystem, **options)

    def succeeds(self, design, **options):
        try:
            self.write(design, **options)
        except qs.QsudokuError:
            return False
        return True

    def rows(self):
        paths = sorted(Path("d").glob("*.parquet"))
        return [row for path in paths for row in rows_of(path.read_bytes())]

    def design(self):
        """The design that other tools would read, if it is whole and alone."""
        rows = self.rows()
        return next((design for design, table in TABLES.items() if table == rows), None)


@pytest.fixture
def folder(request, monkeypatch):
    """A remote one is reached only through pyarrow.fs, as an object store is."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    if getattr(request, "param", "local") == "remote":
        monkeypatch.setattr(Location, "is_local", False)
    return Folder(fs.SubTreeFileSystem(os.getcwd(), fs.LocalFileSystem()))


@contextlib.contextmanager
def at_step(target, action):
    """Acts once: before the first step, or after a later one. Yields a list of its result."""
    steps, results = itertools.count(), []

    def hook():
        if next(steps) == target:
            results.append(action())

    def wrapped(step):
        def call(*arguments):
            result = step(*arguments)
            hook()
            return result

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in STEPS:
            patch.setattr(Location, name, wrapped(getattr(Location, name)))
        hook()
        yield results


def at_every_step(prepare, write, action):
    """Yields whether the write succeeded, and the result of the action."""
    shutil.rmtree("d", ignore_errors=True)
    os.mkdir("d")
    prepare()
    before = {path: path.read_bytes() for path in Path("d").iterdir()}
    for target in itertools.count():
        with at_step(target, action) as results:
            succeeded = write()
        if not results:
            assert succeeded
            return
        yield succeeded, results[0]
        for path in Path("d").iterdir():
            path.unlink()
        for path, data in before.items():
            path.write_bytes(data)


def harm(pattern, cut=False):
    def action():
        for path in sorted(Path("d").glob(pattern))[-1:]:
            path.write_bytes(path.read_bytes()[:-9]) if cut else path.unlink()

    return action


@pytest.mark.parametrize(
    ("folder", "new", "pattern"),
    [
        ("local", NEW, ".part-00-18*"),
        ("remote", NEW, ".part-18-36*"),
        ("local", OLD, ".part-18-36*"),
        ("local", NEW, ".part-00-36*"),  # the journal's draft
        ("local", NEW, ".swap*"),
    ],
    indirect=["folder"],
)
def test_a_hidden_file_is_removed_at_any_step_of_an_overwrite(folder, new, pattern):
    for succeeded, _ in at_every_step(
        lambda: folder.write(OLD), lambda: folder.succeeds(new, overwrite=True), harm(pattern)
    ):
        assert folder.design() == (new if succeeded else OLD)
        assert len(os.listdir("d")) == 2


@pytest.mark.parametrize("cut", [False, True], ids=["removed", "cut short"])
def test_the_error_names_the_lost_part(folder, cut):
    folder.write(OLD)
    action = harm(".part-00-18*", cut)
    with pytest.raises(qs.WriteError, match=r"part-00-18-\w+\.parquet.*replaced nothing"):
        folder.write(NEW, overwrite=True, progress=lambda done, total: done == total and action())
    assert (folder.design(), len(os.listdir("d"))) == (OLD, 2)


def test_a_damaged_old_part_is_never_taken_for_its_lost_replacement(folder):
    def prepare():
        folder.write(OLD)
        path = min(Path("d").iterdir())
        path.write_bytes(path.read_bytes().replace(OLD[3].tobytes(), bytes(8)))
        assert folder.design() is None

    for succeeded, _ in at_every_step(
        prepare, lambda: folder.succeeds(OLD, overwrite=True), harm(".part-00-18*")
    ):
        assert succeeded == (folder.design() == OLD)


@pytest.mark.parametrize("mode", ["new", "resume", "overwrite"])
def test_success_means_that_every_part_was_there_at_the_last_look(folder, mode):
    def prepare():
        if mode != "new":
            folder.write(NEW if mode == "resume" else OLD, part="1/2")

    options = {} if mode == "new" else {mode: True}
    outcomes = ""
    for succeeded, _ in at_every_step(
        prepare, lambda: folder.succeeds(NEW, **options), harm("part-*")
    ):
        outcomes += "!" if succeeded and folder.design() != NEW else "."
        folder.write(NEW, resume=True)
        assert folder.design() == NEW
    assert outcomes.endswith(".!!!")  # the last look itself, and the two of the closing sweep
    assert outcomes.count("!") == 3


SECOND_JOBS = {
    "a requeued share": (OLD, {"part": (1, 4), "resume": True}),
    "the old request resumed": (OLD, {"resume": True}),
    "the old request again": (OLD, {"overwrite": True}),
    "the new request resumed": (NEW, {"resume": True, "part_rows": 12}),
    "the new request again": (NEW, {"overwrite": True, "part_rows": 12}),
    "a third request": (THIRD, {"overwrite": True}),
}


@pytest.mark.parametrize(
    ("folder", "name"),
    [("remote", "a requeued share"), *(("local", name) for name in SECOND_JOBS)],
    indirect=["folder"],
)
def test_a_second_job_at_any_step_of_an_overwrite(folder, name):
    design, options = SECOND_JOBS[name]
    for succeeded, other_succeeded in at_every_step(
        lambda: folder.write(OLD),
        lambda: folder.succeeds(NEW, overwrite=True),
        lambda: folder.succeeds(design, **options),
    ):
        assert succeeded or (other_succeeded and name != "a requeued share")
        assert folder.design() in [NEW] * succeeded + [design] * other_succeeded


@pytest.mark.parametrize("present", ["1/2", "2/2"], ids=["its part is there", "it is not"])
def test_an_overwrite_at_any_step_of_a_requeued_job(folder, present):
    for _, overwrote in at_every_step(
        lambda: folder.write(OLD, part=present),
        lambda: folder.succeeds(OLD, part="1/2", resume=True),
        lambda: folder.succeeds(NEW, overwrite=True),
    ):
        assert overwrote
        assert folder.design() == NEW


@pytest.mark.parametrize("design", [OLD, NEW], ids=["same", "other"])
@pytest.mark.parametrize("options", [{}, {"resume": True}], ids=["new", "resume"])
def test_two_jobs_never_mix_or_repeat_rows(folder, design, options):
    for succeeded, other_succeeded in at_every_step(
        lambda: None,
        lambda: folder.succeeds(OLD),
        lambda: folder.succeeds(design, part_rows=12, **options),
    ):
        assert folder.design() in [OLD] * succeeded + [design] * other_succeeded


@pytest.mark.parametrize("new", [NEW, OLD], ids=["other", "same"])
def test_shares_of_an_overwrite_never_disturb_each_other(folder, new):
    for outcomes in at_every_step(
        lambda: folder.write(OLD, part_rows=12),
        lambda: folder.succeeds(new, part="1/2", overwrite=True),
        lambda: folder.succeeds(new, part="2/2", overwrite=True),
    ):
        assert outcomes == (True, True)
        assert folder.design() == new


@pytest.mark.parametrize("pattern", [".part-00-18*", ".part-18-36*"])
def test_a_part_is_removed_after_a_kill_at_any_step(folder, pattern):
    def kill():
        shutil.copytree("d", "killed")

    survivors = set()
    for _ in at_every_step(
        lambda: folder.write(OLD), lambda: folder.succeeds(NEW, overwrite=True), kill
    ):
        shutil.rmtree("d")
        os.rename("killed", "d")
        harm(pattern)()
        old_is_whole, survivor = folder.design() == OLD, qs.load("d")
        folder.write(survivor, resume=True)
        assert (folder.design(), len(os.listdir("d"))) == (survivor, 2)
        assert survivor == NEW or old_is_whole
        survivors.add(survivor)
    assert survivors == {OLD, NEW}


def test_a_single_file_with_its_hidden_copy_removed_or_a_second_job_at_any_step(folder):
    def write(design):
        return Folder(folder.filesystem, "d/one.parquet").succeeds(
            design, overwrite=True, part_rows=None
        )

    for action in (harm(".one*"), lambda: write(THIRD)):
        for succeeded, third in at_every_step(lambda: write(OLD), lambda: write(NEW), action):
            assert folder.design() in ([NEW] * succeeded + [THIRD] * bool(third) or [OLD])


def test_threads(folder):
    folder.write(OLD)
    action = harm(".part-*")
    with pytest.raises(qs.WriteError):
        folder.write(NEW, overwrite=True, part_rows=3, workers=3, progress=lambda *_: action())
    assert (folder.design(), len(os.listdir("d"))) == (OLD, 2)
