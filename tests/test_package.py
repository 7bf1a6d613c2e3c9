"""The package as it is installed, compiled and layered."""

import ast
import os
import shutil
from pathlib import Path

import qsudoku as qs
import qsudoku_kernels
from conftest import python

KERNELS, PACKAGE = Path(qsudoku_kernels.__file__).parent, Path(qs.__file__).parent
LAYERS = ["base", "squares", "designs", "output", "checks", "api", "studies", "plots", "cli"]

ENTRY = """
import qsudoku as qs
from qsudoku_kernels.squares import entries
print(qs.mols(9)[0][4, 4], sum(entries.stats.cache_hits.values()))"""


def copy_of_the_kernels():
    shutil.copytree(KERNELS, "site/qsudoku_kernels", ignore=shutil.ignore_patterns("__pycache__"))
    return {"PYTHONPATH": os.path.abspath("site"), "NUMBA_CACHE_DIR": ""}


def test_an_edited_callee_is_never_served_stale():
    environment = copy_of_the_kernels()
    assert python(ENTRY, **environment) == "8 0"
    assert python(ENTRY, **environment) == "8 1"
    callee = Path("site/qsudoku_kernels/machine.py")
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
from qsudoku_kernels.sums import sum_groups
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
    Path("site/qsudoku_kernels/__pycache__").touch()
    Path("home").touch()
    home = os.path.abspath("home")
    assert python(ENTRY, HOME=home, XDG_CACHE_HOME=home, **environment) == "8 0"
    assert not list(Path().rglob("*.nbc"))


def test_the_hot_loop_is_vectorised_on_avx2_without_gathers():
    code = """
import numba
from numba import float64, int64, uint32, uint64
from numba.types import Tuple, UniTuple
from qsudoku_kernels.place import place_levels
place_levels.compile((
    uint64[::1], uint32[::1], uint32[::1], int64, int64, uint64, uint64, UniTuple(uint64, 4),
    Tuple((uint64, float64, float64)), float64[::1],
))
print(place_levels.inspect_asm(place_levels.signatures[0]))"""
    if os.uname().machine == "x86_64":
        assembly = python(code, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2")
        for instruction in ("vpmuludq", "vmulpd"):
            assert any(instruction in line and "ymm" in line for line in assembly.splitlines())
        assert "gather" not in assembly
        assert "vfmadd" not in assembly
    else:
        assert ".2d" in python(code)


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for rank, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            used = {"".join(name[1:2]) for name in imported(path) if name[0] == "qsudoku"}
            assert used <= {*LAYERS[: rank + 1], *[""] * (layer == "cli")}, path
    for path in KERNELS.glob("*.py"):
        assert all(name[0] != "qsudoku" for name in imported(path)), path


def test_heavy_libraries_wait_for_their_first_use():
    code = """
import sys, qsudoku as qs
qs.design({"t": (0, 1)}, runs=16)
print({"pyarrow", "scipy.stats", "matplotlib", "dask", "pandas"} & set(sys.modules))"""
    assert python(code) == "set()"


def test_every_public_name_loads_is_typed_and_is_documented():
    typed = {
        alias.name
        for node in ast.walk(ast.parse((PACKAGE / "__init__.py").read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("qsudoku")
        for alias in node.names
    }
    assert typed == set(qs.__all__)
    reference = (Path(__file__).parents[1] / "docs" / "reference.md").read_text()
    for name in qs.__all__:
        assert getattr(qs, name).__doc__
        assert f"`{name}" in reference, name
