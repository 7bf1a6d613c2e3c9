"""Writing Parquet. Both sides of every ratio sync their files."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

import qsudoku as qs
from conftest import in_new_process, record, seconds

REQUEST = "qs.design(8, slices=16, min_runs={}, seed=1)"
WARM = "qs.design(8, runs=8**4)[:]"


@pytest.fixture(scope="module")
def design():
    return qs.design(8, slices=16, min_runs=10**7, seed=1)


def sync(path):
    with open(path, "rb+") as file:
        os.fsync(file.fileno())


def raw_write(path, size):
    block = os.urandom(2**24)

    def write():
        path.unlink(missing_ok=True)
        with open(path, "wb", buffering=0) as file:
            for done in range(0, size, len(block)):
                file.write(memoryview(block)[: size - done])
        sync(path)

    return write


def folder_writer(design, folder, **options):
    def write():
        shutil.rmtree(folder, ignore_errors=True)
        design.to_parquet(folder, **options)

    return write


@pytest.mark.parametrize("place", ["ram", "disk"])
def test_one_file(race, request, design, place):
    path, table = request.getfixturevalue(place) / "design.parquet", pa.table(design)
    frame = design.to_polars().rechunk()

    def ours():
        path.unlink(missing_ok=True)
        design.to_parquet(path)

    def synced(write):
        def run():
            path.unlink(missing_ok=True)
            write()
            sync(path)

        return run

    polars = synced(lambda: frame.write_parquet(path, compression="uncompressed"))
    race(
        f"one file of 10^7 runs, {place}",
        ours,
        ("Polars, uncompressed", polars, {"least": 0.9}),
        (
            "a raw write",
            raw_write(path, design.runs * 64),
            {"least": 0.75} if place == "ram" else {},
        ),
        ("pyarrow's defaults", synced(lambda: pq.write_table(table, path)), {"least": 4}),
        rounds=11,
        values=design.runs * 8,
    )


def test_memory_of_one_file(ram):
    peak = in_new_process(f"{REQUEST.format(10**7)}.to_parquet('{ram}/d.parquet')", WARM)[1]
    record("one file of 10^7 runs: memory", peak, " MB", most=300)


@pytest.mark.parametrize("place", ["ram", "disk"])
def test_folder(race, request, design, place):
    folder = request.getfixturevalue(place)
    peers = [
        ("a raw write", raw_write(folder / "raw", design.runs * 64), {"least": 0.5, "aim": True})
    ]
    if place == "ram":
        peers.append(("one worker", folder_writer(design, folder / "d", workers=1), {"least": 1.5}))
    two = folder_writer(design, folder / "d", workers=2)
    race(f"a folder on two workers, {place}", two, *peers, rounds=3, values=design.runs * 8)


def test_dask(race, ram):
    design = qs.design(8, slices=16, min_runs=2 * 10**7, seed=1)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        threads = "two threads", folder_writer(design, ram / "d", workers=2), {"least": 0.8}
        dask = folder_writer(design, ram / "d", client=client)
        race("a folder on two Dask processes", dask, threads, rounds=3, values=design.runs * 8)


def test_resuming_a_complete_folder(design, ram):
    counters = "/proc/self/io"
    if not os.path.exists(counters):
        pytest.skip("this system does not count bytes read")

    def bytes_read():
        with open(counters) as file:
            return int(file.readline().split()[1])

    design.to_parquet(ram)
    before = bytes_read()
    elapsed = seconds(lambda: design.to_parquet(ram, resume=True))
    each = (bytes_read() - before) / len(os.listdir(ram)) / 1024
    detail = f"{elapsed:.2g} s; Arrow reads the last 64 KiB for a footer"
    record("resuming a complete folder: read from each part", each, " KiB", most=65, detail=detail)


def test_ctrl_c(disk):
    flags = "-m qsudoku design --factors 8 --slices 16 --min-runs 2e8 -q -o parts/"
    with subprocess.Popen(
        [sys.executable, *flags.split()], cwd=disk, stderr=subprocess.PIPE
    ) as job:
        while job.poll() is None and not any(disk.glob("parts/part-*")):
            time.sleep(0.05)
        job.send_signal(signal.SIGINT)
        elapsed = seconds(job.wait)
    assert job.returncode == 130
    record("stopping after Ctrl-C", elapsed, " s", most=2)


def test_plans_for_a_huge_design():
    design = f"design = {REQUEST.format(10**12)}"
    plan = """
from qsudoku.output import parts
rows = parts.default_part_rows(design._selection, design.runs)
list(parts.plan([(0, design.runs)], 0, rows))"""
    for name, code in (("plan of parts", plan), ("Dask graph", "len(dict(design.to_dask().dask))")):
        elapsed, peak = in_new_process(f"{design}\n{code}", "import dask.array; qs.design")
        record(f"{name} for 10^12 runs", elapsed, " s", most=5)
        record(f"{name} for 10^12 runs: memory", peak, " MB", most=500)


@pytest.mark.parametrize("method", ["auto", "stacked", "latin"])
def test_memory_in_a_huge_design(ram, method):
    design = f"qs.design(8, slices=16, min_runs=10**12, method={method!r})"
    code = f"{design}.rows(10**12 // 2, 10**12 // 2 + 10**7).to_parquet('{ram}/d', overwrite=True)"
    qs.design(8, min_runs=4096, method=method)[:]
    record(
        f"writing 10^7 of 10^12 runs, {method}: memory", in_new_process(code)[1], " MB", most=500
    )


def test_ten_times_the_rows(disk):
    """10^9 values and a tenth of that, each written to one file and then verified."""
    qs.verify(qs.design(8, runs=8**4))
    times, peaks = [], []
    for runs in (1.25e7, 1.25e8):
        path = disk / f"{runs:.0f}.parquet"
        write = in_new_process(f"{REQUEST.format(runs)}.to_parquet('{path}')", WARM)
        check = in_new_process(f"assert qs.verify('{path}').ok", WARM)
        size = qs.load(path).runs
        times.append((write[0] / size, check[0] / size))
        peaks.append(write[1])
        path.unlink()
    record("writing 10^9 values: memory", write[1], " MB", most=500, detail=f"{write[0]:.3g} s")
    record("writing ten times the rows: more memory", 100 * (peaks[1] / peaks[0] - 1), "%", most=10)
    record("verifying 10^9 values: memory", check[1], " MB", most=500, detail=f"{check[0]:.3g} s")
    parts = [large / small for small, large in zip(*times, strict=True)]
    record("verifying 10^9 values: time over linear", parts[1], "x", most=1.3)
    record(
        "writing and verifying 10^9 values: time over linear",
        sum(times[1]) / sum(times[0]),
        "x",
        most=1.3,
        detail="writing {:.2f}x, verifying {:.2f}x".format(*parts),
    )
