"""Dask and object storage, against a cluster and a server that these tests start on loopback."""

import logging
import os
import signal
import threading
import time
from pathlib import Path

import numba
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from moto.server import ThreadedMotoServer
from pyarrow import fs

import qsudoku as qs
from qsudoku.output import part_writers

DESIGN = qs.design(3, slices=4, runs=160_000, seed=1)


@pytest.fixture(scope="module")
def client():
    DESIGN[:]  # so that the workers find the kernels compiled
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    cluster = LocalCluster(
        host="127.0.0.1", processes=True, silence_logs=logging.CRITICAL, **options
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def endpoint():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("no_proxy", "127.0.0.1")
        server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
        server.start()
        yield f"127.0.0.1:{server.get_host_and_port()[1]}"
        server.stop()


@pytest.fixture(scope="module")
def s3(endpoint):
    keys = {"access_key": "dummy", "secret_key": "hush", "region": "us-east-1"}
    store = fs.S3FileSystem(
        endpoint_override=endpoint, scheme="http", allow_bucket_creation=True, **keys
    )
    store.create_dir("bucket")
    return store


def test_s3(endpoint, s3, command):
    small = DESIGN.first_slices(1)
    small.to_parquet("bucket/one.parquet", filesystem=s3)
    assert qs.verify("bucket/one.parquet", filesystem=s3).ok
    with pytest.raises(FileExistsError):
        small.to_parquet("bucket/one.parquet", filesystem=s3)

    uri = f"s3://dummy:hush@bucket/parts/?endpoint_override={endpoint}&scheme=http&region=us-east-1"
    flags = "design --factors 3 --slices 4 --runs 160000 --part-rows 50000 -o"
    done = command(flags, uri, "--seed", "1", "--part", "1/2")
    assert done.code == 0
    assert "hush" not in done.out + done.err
    assert "80,000 to 159,999 are missing" in command("info", uri).out
    assert command("verify", uri).code == 1
    assert command(flags, uri, "--resume").code == 0
    assert command("verify", uri).code == 0
    assert pq.read_table("bucket/parts", filesystem=s3).equals(pa.table(DESIGN))
    names = [info.base_name for info in s3.get_file_info(fs.FileSelector("bucket/parts"))]
    assert len(names) == 5
    assert qs.load(uri) == DESIGN


def test_workers_write_to_s3(s3, client):
    DESIGN.to_parquet("bucket/dask/", filesystem=s3, client=client, part_rows=60_000)
    assert qs.verify("bucket/dask", filesystem=s3).ok


@pytest.mark.parametrize("on_dask", [False, True], ids=["threads", "Dask"])
def test_an_overwrite_on_s3_that_is_disturbed(s3, client, on_dask):
    old, new = DESIGN.rows(0, 40), DESIGN.rows(40, 80)
    store = fs.SubTreeFileSystem(f"bucket/disturbed-{on_dask}", s3)
    where = {"filesystem": store, "part_rows": 20}
    old.to_parquet("d/", **where)

    def overwrite(disturb):
        new.to_parquet(
            "d/",
            overwrite=True,
            client=client if on_dask else None,
            workers=None if on_dask else 1,
            progress=lambda done, total: done == total and disturb(),
            **where,
        )

    def remove_a_hidden_part():
        for info in store.get_file_info(fs.FileSelector("d")):
            if info.base_name.startswith(".part-00-20"):
                store.delete_file(info.path)

    with pytest.raises(qs.WriteError, match="replaced nothing"):
        overwrite(remove_a_hidden_part)
    assert pq.read_table("d", filesystem=store).equals(pa.table(old))
    overwrite(lambda: old.to_parquet("d/", part=(1, 4), resume=True, **where))
    assert pq.read_table("d", filesystem=store).equals(pa.table(new))


def test_any_filesystem(tmp_path):
    subtree = fs.SubTreeFileSystem(str(tmp_path), fs.LocalFileSystem())
    DESIGN.to_parquet("a/", filesystem=subtree)
    DESIGN.to_parquet(f"{tmp_path.as_uri()}/b.parquet")
    assert pq.read_table("a").equals(pq.read_table("b.parquet"))


def test_the_dask_array(client):
    array = DESIGN.to_dask(chunk_rows=70_000)
    assert array.chunks == ((70_000, 70_000, 20_000), (3,))
    assert np.array_equal(client.compute(array).result(), DESIGN)
    assert not np.array_equal(DESIGN.replicate(1).to_dask(70_000)[:5].compute(), DESIGN[:5])
    assert np.array_equal(qs.sliced_oa(4, 3).to_dask(50).compute(), qs.sliced_oa(4, 3))
    huge = qs.design(8, min_runs=10**12)
    assert huge.to_dask().shape == huge.shape


@pytest.mark.parametrize(
    "design", [DESIGN, qs.design(3, slices=4, runs=144, seed=1)], ids=["large", "small"]
)
def test_studies_are_the_same_everywhere(client, design):
    for f in (lambda x: np.exp(x).prod(axis=1), numba.njit(lambda x: x[0] / (1 + x[1] * x[2]))):
        replicates = 10**6 // design.runs
        here, *others = (
            qs.study(f, design, replicates=replicates, per_slice=True, **where)
            for where in ({"workers": 1}, {"workers": 2}, {"client": client})
        )
        for other in others:
            assert np.array_equal(other.estimates, here.estimates)
            assert np.array_equal(other.slice_estimates, here.slice_estimates)


def test_a_failure_on_a_worker_names_the_point(client):
    with pytest.raises(qs.StudyError, match="NaN at replicate 0, run"):
        qs.study(lambda x: np.where(x[:, 0] < 0.1, np.nan, 1), DESIGN, replicates=2, client=client)


def test_the_command_on_a_cluster(client, command):
    address = client.scheduler.address
    assert command(f"oa --m 5 --n 4 -o d/ --part-rows 90 --scheduler {address}").code == 0
    assert pq.read_table("d").equals(pa.table(qs.sliced_oa(5, 4)))
    Path("mine.py").write_text("def f(x):\n    return x[:, 0] * x[:, 1]\n")
    for name in ("mine.py:f", "gaussian"):
        flags = f"study {name} --factors 2 --runs 49 --seed 1 --replicates 20 --compare"
        assert command(f"{flags} --scheduler {address}") == command(flags)
        assert command(flags).code == 0


@pytest.mark.parametrize("moment", ["before", "after"])
def test_no_task_publishes_after_its_call_has_ended(monkeypatch, moment):
    """The cluster's threads are held before or after they write, until another design is there."""
    held, release, write_rows = threading.Event(), threading.Event(), part_writers.write_rows
    ended = []

    def slow(kind, selection, span, *rest):
        late = selection.source.seed == 1 and span[0] >= 80_000
        if not late:
            return write_rows(kind, selection, span, *rest)
        try:
            if moment == "after":
                write_rows(kind, selection, span, *rest)
            held.set()
            release.wait(60)
            if moment == "before":
                write_rows(kind, selection, span, *rest)
        finally:
            ended.append(span)

    def interrupt(done, total):
        if done and held.wait(60):
            raise KeyboardInterrupt

    monkeypatch.setattr(part_writers, "write_rows", slow)
    other = qs.design(3, slices=4, runs=160_000, seed=2)
    options = {"n_workers": 1, "threads_per_worker": 4, "dashboard_address": None}
    cluster = LocalCluster(host="127.0.0.1", protocol="tcp", processes=False, **options)
    with cluster, Client(cluster, set_as_default=False) as client:
        with pytest.raises(KeyboardInterrupt):
            DESIGN.to_parquet("d/", part_rows=40_000, client=client, progress=interrupt)
        other.to_parquet("d/", part_rows=80_000, overwrite=True)
        release.set()
        while cluster.workers[0].state.executing:
            time.sleep(0.01)
    assert ended
    assert len(os.listdir("d")) == 2
    assert pq.read_table("d").equals(pa.table(other))


def test_a_killed_worker_changes_nothing(client):
    victims = [next(iter(client.run(os.getpid).values()))]

    def kill_one(done, total):
        if victims and done:
            os.kill(victims.pop(), signal.SIGKILL)

    DESIGN.to_parquet("d/", part_rows=4000, client=client, progress=kill_one)
    assert not victims
    assert len(os.listdir("d")) == 40
    assert pq.read_table("d").equals(pa.table(DESIGN))
