"""A hidden file is cut short at every step of a write: no call returns with damaged rows."""

import itertools
import os
import shutil
from pathlib import Path

import pytest

import qsudoku as qs
from qsudoku.api.rows import selection_of
from qsudoku.output import atomic
from qsudoku.output.location import Location
from qsudoku.output.write import write

OLD, NEW = (qs.design(1, runs=36, method="latin", seed=seed) for seed in (1, 2))


def files():
    return {path.name: path.read_bytes() for path in Path("d").iterdir()}


def put(design, path, **options):
    kind = Path(path).suffix[1:] or "parquet"
    options |= {"part_rows": 18} if path == "d/" else {}
    write(selection_of(design), Location.of(path), kind, workers=1, **options)


def outcomes(monkeypatch, path, before):
    """Yields the error, if any, and the step before which the last hidden file was halved."""
    cut = []

    def hook(step):
        if next(steps) == target:
            cut.append(step)
            for hidden in sorted(Path("d").glob(".*-tmp"))[-1:]:
                os.truncate(hidden, hidden.stat().st_size // 2)

    def hooked(step):
        real = getattr(Location, step)
        return lambda *arguments: hook(step) or real(*arguments)

    for step in ("sync", "rename", "delete", "size"):
        monkeypatch.setattr(Location, step, hooked(step))
    for target in itertools.count():  # noqa: B007
        steps, error = itertools.count(), None
        shutil.rmtree("d")
        os.mkdir("d")
        for name, data in before.items():
            Path("d", name).write_bytes(data)
        try:
            put(NEW, path, overwrite=bool(before), progress=lambda *_: hook("progress"))
        except qs.QsudokuError as caught:
            error = caught
        if not cut:
            assert error is None
            return
        yield error, cut.pop()


@pytest.fixture(autouse=True, params=["local", "remote"])
def folder(request, monkeypatch):
    os.mkdir("d")
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    if request.param == "remote":
        monkeypatch.setattr(Location, "is_local", False)


@pytest.mark.parametrize("path", ["d/", "d/one.parquet", "d/one.csv", "d/one.npy"])
def test_an_overwrite_leaves_the_new_bytes_or_fails_with_the_old(monkeypatch, path):
    put(NEW, path)
    new = files()
    put(OLD, path, overwrite=True)
    old, failures = files(), 0
    for error, step in outcomes(monkeypatch, path, old):
        failures += error is not None
        if "as soon as it was written" in str(error):
            assert step == "rename"  # after the last look
        else:
            assert files() == (old if error else new)
    assert failures >= 3


def test_a_new_folder_keeps_no_damaged_part(monkeypatch):
    put(NEW, "d/")
    new = files()
    for error, _ in outcomes(monkeypatch, "d/", {}):
        assert files().items() < new.items() if error else files() == new


def test_a_cut_is_seen_after_earlier_bytes_were_checked(monkeypatch):
    monkeypatch.setattr(atomic, "_WRITEBACK_BYTES", 1)

    def cut(done, total):
        for hidden in Path("d").iterdir():
            os.truncate(hidden, hidden.stat().st_size - 100)

    with pytest.raises(qs.WriteError, match=r"cut the new one\.parquet short.*Nothing was changed"):
        put(NEW, "d/one.parquet", progress=cut)
    assert not files()
