"""The disk cache of kernels, and the machine code that they compile to."""

import os
import shutil
from pathlib import Path

import qsudoku_kernels
from conftest import python

KERNELS = Path(qsudoku_kernels.__file__).parent

ENTRY = """
import qsudoku as qs
from qsudoku_kernels.squares.codes import entries
print(qs.mols(9)[0][4, 4], sum(entries.stats.cache_hits.values()))"""


def copy_of_the_kernels():
    shutil.copytree(KERNELS, "site/qsudoku_kernels", ignore=shutil.ignore_patterns("__pycache__"))
    return {"PYTHONPATH": os.path.abspath("site"), "NUMBA_CACHE_DIR": ""}


def test_an_edited_callee_is_never_served_stale():
    environment = copy_of_the_kernels()
    assert python(ENTRY, **environment) == "8 0"
    assert python(ENTRY, **environment) == "8 1"
    callee = Path("site/qsudoku_kernels/toolkit/instructions.py")
    callee.write_text(
        callee.read_text().replace("return quotient, value - quotient * size", "return 0, 0")
    )
    assert python(ENTRY, **environment) == "0 0"


def test_a_damaged_cache_entry_is_a_miss_and_is_written_again():
    environment = {"NUMBA_CACHE_DIR": os.path.abspath("cache")}
    assert python(ENTRY, **environment) == "8 0"
    (entry,) = Path("cache").rglob("*.nbc")
    data = entry.read_bytes()
    for damaged in (b"", data[: len(data) // 2], data[:999] + bytes(64) + data[1063:]):
        entry.write_bytes(damaged)
        assert python(ENTRY, **environment) == "8 0"
    assert python(ENTRY, **environment) == "8 1"


def test_first_runs_at_once_never_load_each_others_code():
    """Each run begins with an empty cache, as when they race. Their files then land together."""
    code = """
import numpy as np
from qsudoku_kernels.counting.sums import sum_groups
out = np.empty((1, 2))
sum_groups(np.arange(4, dtype="{}"), 4, out)
print(out[0, 0], sum(sum_groups.stats.cache_hits.values()))"""
    runs = [("f4", {}), ("f8", {}), ("f8", {"NUMBA_CPU_NAME": "generic"})]
    for k, (dtype, cpu) in enumerate(runs):
        assert python(code.format(dtype), NUMBA_CACHE_DIR=f"own{k}", **cpu) == "6.0 0"
        shutil.copytree(f"own{k}", "shared", dirs_exist_ok=True)
    for dtype, cpu in runs:
        assert python(code.format(dtype), NUMBA_CACHE_DIR="shared", **cpu) == "6.0 1"


def test_it_works_where_nothing_is_writable():
    """Files stand where the cache folders would go, which stops even root."""
    environment = copy_of_the_kernels()
    for package in Path("site").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    Path("home").touch()
    home = os.path.abspath("home")
    assert python(ENTRY, HOME=home, XDG_CACHE_HOME=home, **environment) == "8 0"
    assert not list(Path().rglob("*.nbc"))


def test_the_hot_loop_is_vectorised_on_avx2_without_gathers():
    code = """
import numba, numpy as np
from qsudoku_kernels.points.place import Slot, Symbols, Units, place_levels
word, words = np.uint64(1), np.ones(1, np.uint32)
symbols, slot = Symbols(words, words, 0, 0, 0), Slot(*[word] * 5, Units(word, 1.0, 1.0))
arguments = np.ones(1, np.uint64), symbols, word, slot, np.ones(1)
place_levels.compile(tuple(map(numba.typeof, arguments)))
print(place_levels.inspect_asm(place_levels.signatures[0]))"""
    if os.uname().machine == "x86_64":
        assembly = python(code, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2")
        for instruction in ("vpmuludq", "vmulpd"):
            assert any(instruction in line and "ymm" in line for line in assembly.splitlines())
        assert "gather" not in assembly
        assert "vfmadd" not in assembly
    else:
        assert ".2d" in python(code)
