"""Reading other tools' files."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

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


@pytest.fixture(scope="module")
def million():
    """A CSV of 10^6 runs."""
    with tempfile.TemporaryDirectory() as folder:
        yield write_csv(Path(folder) / "design.csv", 10**6)


def test_a_csv_beside_the_release(sources, disk, million):  # noqa: F811
    """Both run at once, so that they meet the same load. A small file fills their caches."""
    line, small = ("-m", "qsudoku", "verify", "-q", "--workers", "1"), write_csv(disk / "d.csv", 64)

    def seconds(source):
        run(source, "csv", *line, small)
        return min(run(source, "csv", *line, million) for _ in range(2))

    with ThreadPoolExecutor(2) as pool:
        ours, theirs = pool.map(seconds, sources)
    what = f"verifying a CSV of 10^6 runs: processor time over {RELEASE}"
    record(what, ours / theirs, "x", most=1, detail=f"{ours:.3g} and {theirs:.3g} s")


def test_verifying_a_sheet_of_results(race, disk, million):
    path, factors = disk / "results.csv", {f"x{j}": (0, 1) for j in range(8)}
    table = pyarrow.csv.read_csv(million)
    results = pyarrow.array(np.resize(["1.5", "", "NA", "failed"], len(table)))
    pyarrow.csv.write_csv(table.append_column("y", results), path)

    def ours():
        assert qs.verify(path, factors=factors).ok

    peer = "pyarrow's read", lambda: pyarrow.csv.read_csv(path), {}
    qs.verify(qs.design(2, runs=16)[:])
    race("verifying 10^6 runs with messy results", ours, peer, rounds=1, warm=False)


def test_ten_times_the_lines(disk, million):
    (small, _), (large, peak) = (
        in_new_process(f"assert qs.verify('{path}').ok", WARM)
        for path in (write_csv(disk / "d.csv", 10**5), million)
    )
    what = "verifying a CSV of 10^6 runs"
    record(f"{what}: time over linear", large / small / 10, "x", most=1.3, detail=f"{large:.3g} s")
    record(f"{what}: memory", peak, " MB", most=300)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_refusing_a_large_square(disk, delimiter):
    path, order = disk / "square.txt", 2500
    np.savetxt(path, np.add.outer(range(order), range(order)) % order, "%d", delimiter)
    code = f"import pytest; pytest.raises(qs.RequestError, qs.mols, '{path}')"
    elapsed, peak = in_new_process(code)
    what = f"refusing a square of order 2,500, split by {delimiter!r}, with imports"
    record(what, elapsed, " s", most=2, detail=f"{peak:.0f} MB")
