"""Whether a jitted function takes one point or a block of them, and calling it on each point."""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.errors import NumbaError

from qsudoku.base.arguments import Array
from qsudoku.base.errors import StudyError
from qsudoku.factors.factor_set import FactorSet
from qsudoku.studies.outputs import COMPLEX, BadResult, tabulate
from qsudoku_kernels.counting.sums import outputs_over_points, over_points

_POINT, _BLOCK = numba.float64[::1], numba.float64[::1, :]
_TRIED_ROWS, _MOST_TRIAL_ROWS = 8, 1024


class Pointwise(NamedTuple):
    """How to call a jitted function of one point."""

    #: The Numba type of its result.
    result: Any
    #: Whether it suits blocks too. It then gets the design's own type, as a block would have.
    either: bool = False

    def apply(self, function: Any, points: Array) -> Array:
        """Its values, with a row for each point."""
        columns = np.ascontiguousarray(points.T)
        point = np.array(points[0], points.dtype if self.either else np.float64)
        if isinstance(self.result, numba.types.BaseTuple | numba.types.Array):
            values: Array = np.empty((len(function(point.copy())), len(points)))
            outputs_over_points(function, len(point), self.result)(columns, point, values)
            return values.T
        values = np.empty(len(points))
        over_points(function, len(point))(columns, point, values)
        return values


def _returns(function: Any, argument: Any) -> Any:
    try:
        call = function.typingctx.resolve_function_type(numba.typeof(function), (argument,), {})
    except (NumbaError, TypeError):
        return None
    return call and call.return_type


def _numbers_in(result: Any) -> list[Any]:
    """The types of the numbers in a number, a tuple of them or a vector. Anything else has none."""
    types = numba.types
    if isinstance(result, types.Array):
        parts = [result.dtype] if result.ndim == 1 else []
    else:
        parts = list(result.types) if isinstance(result, types.BaseTuple) else [result]
    return parts if all(isinstance(part, types.Number | types.Boolean) for part in parts) else []


def _on_block(function: Any, points: Array) -> Array | None:
    """Its values as (outputs, points), if it takes this block and gives a row for each point."""
    try:
        return tabulate(function(np.array(points, order="F")), len(points)).rows
    except Exception:
        return None


def _on_each(function: Any, points: Array) -> Array | None:
    """The same, from a call for each point."""
    try:
        return tabulate([function(np.array(point)) for point in points], len(points)).rows
    except BadResult:
        return np.empty(0)
    except Exception:
        return None


def _agree(first: Array | None, second: Array | None) -> bool:
    if first is None or second is None or first.shape != second.shape:
        return False
    size = np.abs(first[np.isfinite(first)]).max(initial=0)
    return bool(np.allclose(first, second, rtol=0, atol=1e-9 * size, equal_nan=True))


def _keeps_rows_apart(function: Any, trial: Array) -> bool:
    """Whether each row of a block gets the value that it gets among copies of itself.

    Copies stand for a block of one row, past whose end a function of one point would read.
    """
    found = _on_block(function, trial)
    if found is None:
        return False
    if not _agree(found, _on_block(function, trial)):  # it is noisy, so only its shape can tell
        return len(found) == 1
    copies = (np.tile(row, (len(trial) + 1, 1)) for row in trial[:_TRIED_ROWS])
    alone = [_on_block(function, block) for block in copies]
    columns = [own[:, 0] for own in alone if own is not None and len(own) == len(found)]
    return _agree(found[:, :_TRIED_ROWS], np.array(columns).T)


def _takes_a_block_for_a_point(function: Any, trial: Array, each: Array | None) -> bool:
    """Whether blocks of one row give the values of `each` point, and a larger block does not.

    Copies do not show that of `x * (x.sum() > 2)`. Python, unlike Numba, stops at a block's end.
    """
    alone = _on_each(lambda point: function.py_func(point[None])[0], trial)
    return _agree(each, alone) and not _agree(each, _on_block(function, trial))


def needs_row_order(function: Any) -> bool:
    """Whether it is jitted, and takes a block only in C order, as `float64[:, ::1]` says."""
    if not numba.extending.is_jitted(function) or _returns(function, _BLOCK) is not None:
        return False
    return _returns(function, numba.float64[:, ::1]) is not None


def pointwise(function: Any, factors: FactorSet) -> Pointwise | None:
    """How to call a jitted function of one point, or None for any function of blocks.

    Many compile for both, such as `x / x.sum()`, and are tried on a few fixed points. One takes
    blocks only if it keeps their rows apart, and means something else for a single point.
    """
    result = _returns(function, _POINT) if numba.extending.is_jitted(function) else None
    if result is None:
        return None
    rows = min(_TRIED_ROWS + len(factors.names), _MOST_TRIAL_ROWS)
    trial = factors.from_unit(np.random.default_rng(0).random((rows, len(factors.varying))))
    numbers, each = _numbers_in(result), _on_each(function, trial[:_TRIED_ROWS])
    if any(isinstance(part, numba.types.Complex) for part in numbers):
        raise StudyError(f"the function returns complex numbers. {COMPLEX}")
    if numbers and each is not None and not isinstance(result, numba.types.Array):
        return Pointwise(result)
    if _returns(function, _BLOCK) is not None and _keeps_rows_apart(function, trial):
        if numbers and _takes_a_block_for_a_point(function, trial[:_TRIED_ROWS], each):
            return Pointwise(result)
        same = numbers and _agree(each, _on_block(function, trial[:_TRIED_ROWS]))
        return Pointwise(result, either=True) if same else None
    if not numbers:
        raise StudyError(
            f"the jitted function returns {result} for one point. It must return a number, a "
            "tuple of numbers or a one-dimensional array"
        )
    return Pointwise(result)
