"""`qsudoku compile`."""

import errno
import os
import re
from pathlib import Path

import pytest

import qsudoku as qs
import qsudoku_kernels
from conftest import python
from qsudoku.cli import rehearsals
from qsudoku_kernels.toolkit import cache

# Each kernel is reached in float64, and under these two metrics. The rest would only add types.
REHEARSE = """
import sys
from qsudoku.cli import rehearsals
from qsudoku_kernels.toolkit import cache
rehearsals._FLOATS = ("float64",)
for calls in rehearsals.REHEARSALS:
    if getattr(calls, "args", ()) not in [("centered",), ("wrap-around",), ("maxpro",)]:
        calls()
assert not cache.UNSAVED
for name, module in list(sys.modules.items()):
    if name.startswith("qsudoku_kernels."):
        print(*(f"{name}.{k}" for k, f in vars(module).items() if getattr(f, "signatures", 0)))"""


def test_the_rehearsals_reach_every_kernel():
    package, kernels = Path(qsudoku_kernels.__file__).parent, set()
    for path in package.rglob("*.py"):
        module = ".".join(path.relative_to(package.parent).with_suffix("").parts)
        kernels |= {f"{module}.{k}" for k in re.findall(r"@kernel\s+def (\w+)", path.read_text())}
    assert "qsudoku_kernels.points.product.fill" in kernels
    assert kernels - set(python(REHEARSE).split()) == set(), "add a call to cli/rehearsals.py"


def one_entry():
    qs.mols(9)[0][4, 4]


def on_a_full_disk():
    cache.UNSAVED.append(OSError(errno.ENOSPC, "No space left on device"))


def killed():
    os._exit(9)


@pytest.fixture
def compile_only(command, monkeypatch):
    def run(calls, folder="cache"):
        monkeypatch.setattr(rehearsals, "REHEARSALS", [calls])
        monkeypatch.setenv("NUMBA_CACHE_DIR", folder)
        monkeypatch.setattr("numba.config.CACHE_DIR", folder)
        return command("compile")

    return run


def test_it_fills_the_folder_that_it_names(compile_only):
    code, out, err = compile_only(one_entry)
    assert (code, err) == (0, "")
    (entry,) = Path(out.split(" in ")[-1].strip()).iterdir()
    assert entry.name.startswith("codes.entries")
    assert entry.is_relative_to(Path("cache").absolute())


@pytest.mark.parametrize(
    ("calls", "folder", "words"),
    [
        (one_entry, "file/cache", "cannot write the kernels to file/cache. Set NUMBA_CACHE_DIR"),
        (on_a_full_disk, "cache", "No space left on device"),
        (killed, "cache", "fewer --workers"),
    ],
)
def test_it_fails_clearly(compile_only, calls, folder, words):
    Path("file").touch()
    code, out, err = compile_only(calls, folder)
    assert (code, out) == (1, "")
    assert words in err
