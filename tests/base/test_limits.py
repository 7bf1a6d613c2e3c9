"""Containers and batch jobs, as trees of the files that Linux shows them."""

import os

import pytest

import qsudoku as qs
from qsudoku.base import limits
from qsudoku.output import part_writers

MB = 2**20
V2 = {
    "proc/self/mountinfo": "30 25 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw",
    "proc/self/cgroup": "0::/slurm/job_7/step_0",
    "sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max",
    "sys/fs/cgroup/slurm/job_7/step_0/cpu.max": "max 100000",
    "sys/fs/cgroup/slurm/job_7/memory.max": 500 * MB,
    "sys/fs/cgroup/slurm/job_7/memory.current": 450 * MB,
    "sys/fs/cgroup/slurm/job_7/memory.stat": f"inactive_file {40 * MB}\nactive_file {10 * MB}",
    "sys/fs/cgroup/slurm/memory.max": 900 * MB,
    "sys/fs/cgroup/slurm/cpu.max": "250000 100000",
}
V1 = {
    "proc/self/mountinfo": "31 25 0:27 /docker/a /cg/mem rw - cgroup cgroup rw,memory\n"
    "32 25 0:28 / /cg/c\\040pu rw shared:1 - cgroup cgroup rw,cpu,cpuacct",
    "proc/self/cgroup": "4:memory:/docker/a/inner\n3:cpu,cpuacct:/job",
    "cg/mem/memory.limit_in_bytes": 2**63 - 4096,
    "cg/mem/inner/memory.limit_in_bytes": 500 * MB,
    "cg/mem/inner/memory.usage_in_bytes": 450 * MB,
    "cg/mem/inner/memory.stat": f"inactive_file 5\ntotal_inactive_file {50 * MB}",
    "cg/c pu/cpu.cfs_quota_us": -1,
    "cg/c pu/cpu.cfs_period_us": 100000,
    "cg/c pu/job/cpu.cfs_quota_us": 300000,
    "cg/c pu/job/cpu.cfs_period_us": 100000,
}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    def lay(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    monkeypatch.setattr(limits, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(32), raising=False)
    return lay


@pytest.mark.parametrize("files", [V2, V1], ids=["v2", "v1"])
def test_nested_limits_less_what_is_in_use(machine, files):
    machine(files)
    assert (limits.available_memory(), limits.usable_cores()) == (100 * MB, 3)
    for runs in (5 * 10**6, 2 * 10**6):
        with pytest.raises(qs.TooLargeError, match="105 MB of memory is available"):
            qs.design(8, runs=runs, method="latin")[:]


def test_no_control_groups(machine):
    assert limits.usable_cores() == 32
    assert limits.available_memory() > 100 * MB


def test_the_default_writers_fit_the_memory(machine, monkeypatch):
    machine(V2 | {"sys/fs/cgroup/slurm/cpu.max": "max 100000"})
    writers, in_order = [], part_writers.in_order

    def spy(task, items, workers, **options):
        writers.append(workers)
        return in_order(task, items, workers, **options)

    monkeypatch.setattr(part_writers, "in_order", spy)
    design = qs.design(8, runs=2**20, seed=1)
    design.to_parquet("a/")
    design.to_parquet("b/", workers=5)
    qs.design(8, runs=4096, seed=1).to_parquet("c/")
    assert writers == [1, 5, 32]
