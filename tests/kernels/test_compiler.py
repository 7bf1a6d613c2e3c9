"""The lean compiler, and where the cache looks."""

import gc
import os
from pathlib import Path

import numba
import numpy as np
import pytest

from conftest import python
from qsudoku_kernels.toolkit import cache, compiler
from qsudoku_kernels.toolkit.instructions import out_of_line
from qsudoku_kernels.toolkit.jit import helper, kernel


@pytest.fixture(autouse=True)
def _an_empty_cache(monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", os.path.abspath("cache"))


def fresh():
    """A helper and a kernel that calls it with two constants, neither compiled yet."""

    @helper
    def times(x, factor):
        out_of_line()
        return x * factor

    return times, kernel(lambda x: times(x, 2) + times(x, 3))


def has_machine_code(function):
    result = function.overloads[function.signatures[0]]
    return result.target_context.codegen()._engine.is_symbol_defined(result.fndesc.env_name)


def test_a_helper_is_compiled_once_and_only_into_its_kernel():
    times, five_times = fresh()
    assert five_times(7) == 35
    assert len(times.signatures) == 1
    assert has_machine_code(five_times)
    assert not has_machine_code(times)
    assert gc.isenabled()
    assert numba.njit(lambda x: times(x, x))(7) == 49


def test_numbas_own_compiler_takes_over_when_ours_fails(monkeypatch):
    monkeypatch.delattr(compiler._Kernel, "finalize")
    monkeypatch.setattr(compiler._Kernel, "add_llvm_module", None)
    times, five_times = fresh()
    assert five_times(7) == 35
    assert has_machine_code(times)
    with pytest.raises(numba.TypingError, match="nothing"):
        kernel(lambda x: x.nothing)(1)


def test_disabling_numba_leaves_the_users_functions_plain_and_the_kernels_compiled():
    code = """
import numba, qsudoku as qs
print(qs.mols(9)[0][4, 4], type(numba.njit(lambda: 0)).__name__)"""
    assert python(code, NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR="cache") == "8 function"


def halve(values):
    values[0] /= 2


def hits():
    fresh_kernel, values = kernel(halve), np.ones(1)
    fresh_kernel(values)
    assert values[0] == 0.5
    return sum(fresh_kernel.stats.cache_hits.values())


def test_a_cache_that_cannot_be_written_is_still_read(monkeypatch):
    assert hits() == 0
    assert len(list(Path("cache").rglob("*.nbc"))) == 1
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions would not stop root
    assert cache.home() is None
    assert hits() == 1
