"""The first use and a warm small command, beside the release that they must improve on."""

import compileall
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from conftest import record

ROOT, RELEASE = Path(__file__).parents[1], "e8f47d8"
PACKAGES = "qsudoku", "kernels"
SMALL = "--factors 4 --runs 144"
FIRST_USES = {
    "a small design": SMALL,
    "a small sliced design": "--factors 4 --runs 256 --slices 4",
    "a maxpro design": "--factors 10 --runs 100 --optimize maxpro",
}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Today's and the release's, with their bytecode, as any installed package has it."""
    ours, theirs = tmp_path_factory.mktemp("ours"), tmp_path_factory.mktemp("theirs")
    try:
        archive = ["git", "archive", "-o", theirs / "all.zip", RELEASE, *PACKAGES]
        subprocess.run(archive, cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"the history does not reach {RELEASE}")
    shutil.unpack_archive(theirs / "all.zip", theirs)
    for name in PACKAGES:
        shutil.copytree(ROOT / name, ours / name, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in (ours, theirs):
        compileall.compile_dir(folder, quiet=1)
    return ours, theirs


def run(source, cache, *arguments):
    """The processor's seconds for one command."""
    paths = os.pathsep.join([str(source), str(source / "kernels")])
    environment = os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(source / cache)}
    with subprocess.Popen([sys.executable, *arguments], cwd=source, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime


def design(source, cache, flags):
    line = f"-m qsudoku design {flags} --seed 1 -q -o d.parquet --overwrite"
    return run(source, cache, *line.split())


@pytest.mark.parametrize("name", FIRST_USES)
def test_an_empty_cache(sources, name):
    """The release runs once while ours runs twice, so that both meet the same load."""
    (ours, theirs), flags = sources, FIRST_USES[name]
    with ThreadPoolExecutor(1) as pool:
        before = pool.submit(design, theirs, name, flags)
        after = (design(ours, name, flags) + design(ours, f"{name}, again", flags)) / 2
    ratio, detail = after / before.result(), f"{after:.3g} and {before.result():.3g} s"
    record(f"{name}, cold: processor time over {RELEASE}", ratio, "x", most=0.5, detail=detail)


def test_a_warm_small_command(race, sources):
    ours, theirs = (lambda each=each: design(each, "a small design", SMALL) for each in sources)

    def imports():
        run(sources[0], "", "-c", "import numba, pyarrow.parquet")

    peers = (RELEASE, theirs, {"most": 1}), ("importing Numba and Arrow", imports, {"most": 2})
    race("a small command, warm", ours, *peers, rounds=5)
