"""Catching a plain function that mixes the rows of a block, as `x / x.sum()` does.

That takes calls beyond the study's own, which would change a function that counts, draws random
numbers or keeps anything. So only a formula is tried: one whose code shows that it cannot tell.
"""

import builtins
import dis
import math
import numbers
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.factors.factor_set import FactorSet
from qsudoku.studies.outputs import tabulate

_HARMLESS = (np, math, abs, all, any, dict, float, int, len, max, min, range, sum, tuple, zip)
_READS = {"LOAD_GLOBAL", "LOAD_NAME"}
_WRITES = {"STORE_GLOBAL", "STORE_ATTR", "STORE_DEREF", "IMPORT_NAME"}
_OUTSIDE = ("random", "save", "load", "tofile", "fromfile", "genfromtxt", "memmap", "dump", "empty")

# Rounding, and iterating until a whole block has settled, move a value by far less than this share.
_MOST_MOVED = 1e-3
_ROWS_APART = 2


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _instructions(inner)


def _is_formula(value: Any, depth: int = 3) -> bool:
    """Whether it uses only its arguments, constants, NumPy's arithmetic and other formulas."""
    if isinstance(value, numbers.Number | str | np.ufunc | None):
        return True
    if not (depth and isinstance(value, types.FunctionType)):
        return any(value is own for own in _HARMLESS)
    steps, scope = list(_instructions(value.__code__)), vars(builtins) | value.__globals__
    attributes = [step.argval for step in steps if step.opname in {"LOAD_ATTR", "LOAD_METHOD"}]
    if any(step.opname in _WRITES for step in steps) or any(
        name.startswith(_OUTSIDE) for name in attributes
    ):
        return False
    used = [scope[step.argval] for step in steps if step.opname in _READS]
    used += [cell.cell_contents for cell in value.__closure__ or ()]
    used += [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
    return all(_is_formula(own, depth - 1) for own in used)


def mixes_rows(function: Any, factors: FactorSet) -> bool:
    """Whether it is a formula, and gives a few fixed points other values in a larger block."""

    def values(points: Array) -> Array:
        return tabulate(function(np.array(points, order="F")), len(points)).rows[:, :_ROWS_APART]

    try:
        if not _is_formula(function):
            return False
        trial = factors.from_unit(np.random.default_rng(0).random((8, len(factors.varying))))
        with np.errstate(all="ignore"):
            apart, together = values(trial[:_ROWS_APART]), values(trial)
            size = np.abs(np.hstack([apart, together])).max(axis=1, keepdims=True)
            is_rounding = size < 1e-6 * np.abs(trial).max()  # of something that cancels
            return bool(((np.abs(apart - together) > _MOST_MOVED * size) & ~is_rounding).any())
    except Exception:  # the study itself reports a failure, at a point of its own
        return False
