"""Reading other tools' files."""

import numpy as np
import pyarrow.csv
import pytest

import qsudoku as qs
from conftest import in_new_process, record
from test_start import RELEASE, run, sources  # noqa: F401 (a fixture)

WARM = "qs.verify(qs.design(2, runs=16)[:])"


def write_csv(path, runs):
    qs.design(8, runs=runs, method="latin", seed=1).to_csv(path)
    return path


def test_verifying_a_csv(race, disk):
    path = write_csv(disk / "design.csv", 10**6)

    def ours():
        assert qs.verify(path).ok

    peer = "pyarrow's read", lambda: pyarrow.csv.read_csv(path), {}
    race("verifying a CSV of 10^6 runs", ours, peer, rounds=3)


def test_a_csv_beside_the_release(sources, disk):  # noqa: F811
    line = "-m", "qsudoku", "verify", "-q", "--workers", "1", write_csv(disk / "d.csv", 10**6)
    ours, theirs = (min(run(own, "csv", *line) for _ in range(3)) for own in sources)
    what = f"verifying a CSV of 10^6 runs: processor time over {RELEASE}"
    record(what, ours / theirs, "x", most=1, detail=f"{ours:.3g} and {theirs:.3g} s")


def test_verifying_a_sheet_of_results(race, disk):
    path, factors = disk / "results.csv", {f"x{j}": (0, 1) for j in range(8)}
    table = pyarrow.csv.read_csv(write_csv(disk / "design.csv", 10**6))
    results = pyarrow.array(np.resize(["1.5", "", "NA", "failed"], len(table)))
    pyarrow.csv.write_csv(table.append_column("y", results), path)

    def ours():
        assert qs.verify(path, factors=factors).ok

    peer = "pyarrow's read", lambda: pyarrow.csv.read_csv(path), {}
    race("verifying 10^6 runs with messy results", ours, peer, rounds=3)


def test_ten_times_the_lines(disk):
    (small, _), (large, peak) = (
        in_new_process(f"assert qs.verify('{write_csv(disk / f'{runs}.csv', runs)}').ok", WARM)
        for runs in (10**6, 10**7)
    )
    what = "verifying a CSV of 10^7 runs"
    record(f"{what}: time over linear", large / small / 10, "x", most=1.3, detail=f"{large:.3g} s")
    record(f"{what}: memory", peak, " MB", most=500)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_refusing_a_large_square(disk, delimiter):
    path, order = disk / "square.txt", 2500
    np.savetxt(path, np.add.outer(range(order), range(order)) % order, "%d", delimiter)
    code = f"import pytest; pytest.raises(qs.RequestError, qs.mols, '{path}')"
    elapsed, peak = in_new_process(code)
    what = f"refusing a square of order 2,500, split by {delimiter!r}, with imports"
    record(what, elapsed, " s", most=2, detail=f"{peak:.0f} MB")
