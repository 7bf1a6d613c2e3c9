"""Calling the user's function on a block of points, and saying where it fails."""

import functools
import pickle
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.errors import NumbaError

from qsudoku.base.arguments import Array, must_be
from qsudoku.base.errors import RequestError, StudyError
from qsudoku.base.tasks import worker_count
from qsudoku_kernels.counting.sums import outputs_over_points, over_points

_SHOWN = 20


def _returns(function: Any, argument: Any) -> Any:
    try:
        call = function.typingctx.resolve_function_type(numba.typeof(function), (argument,), {})
    except (NumbaError, TypeError):
        return None
    return call and call.return_type


def point_result(function: Any) -> Any:
    """The Numba type of the result, if this is a jitted function of one point, and not of many."""
    if not callable(function):
        raise must_be("f", "a function", function)
    if not numba.extending.is_jitted(function):
        return None
    result, types = _returns(function, numba.float64[::1]), numba.types
    if isinstance(result, types.Array):  # unless it takes many points too, as np.sin would
        return None if result.ndim != 1 or _returns(function, numba.float64[::1, :]) else result
    parts = result.types if isinstance(result, types.BaseTuple) else [result]
    return result if all(isinstance(part, types.Number | types.Boolean) for part in parts) else None


class Values(NamedTuple):
    """A function's results as (outputs, points), and the outputs' names. One output has none."""

    rows: Array
    names: tuple[str, ...]


def _tabulate(result: Any, points: int) -> tuple[Array, tuple[str, ...]]:
    """A result as an array with a row for each point, and any names of its columns."""
    names = tuple(
        map(str, result if isinstance(result, Mapping) else getattr(result, "columns", ()))
    )
    try:
        if isinstance(result, Mapping):
            return np.column_stack(list(result.values())), names
        if isinstance(result, tuple) and all(np.shape(part) == (points,) for part in result):
            return np.column_stack(result), names
        return np.asarray(result), names
    except ValueError:
        return np.empty(len(result), object), ()


class Evaluator:
    """f at each row of a block. `locate` names a row of the block, for an error."""

    def __init__(self, function: Callable[[Array], Any], several: bool = True) -> None:
        self.function, self.several, self._result = function, several, point_result(function)
        self.pointwise = self._result is not None

    def threads(self, workers: int | None, client: Any) -> int:
        """The local threads to use. A Python function gets one unless asked: it may not be safe."""
        threads = worker_count(workers, client)
        return threads if workers is not None or self.pointwise else 1

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # only a Dask cluster asks for this, and Dask brings it

        try:
            return _Shipped, (cloudpickle.dumps((self.function, self.several)),)
        except Exception as error:
            raise RequestError(
                f"f cannot be sent to the cluster ({error}). Let it open its own files and locks"
            ) from None

    def _call(self, points: Array) -> Any:
        if not self.pointwise:
            return self.function(points)
        columns, point = np.ascontiguousarray(points.T), np.array(points[0], np.float64)
        if isinstance(self._result, numba.types.BaseTuple | numba.types.Array):
            values: Array = np.empty((len(self.function(point.copy())), len(points)))
            outputs_over_points(self.function, len(point), self._result)(columns, point, values)
            return values.T
        values = np.empty(len(points))
        over_points(self.function, len(point))(columns, point, values)
        return values

    def _raises(self, points: Array) -> bool:
        try:
            self._call(np.array(points, order="F"))
        except Exception:
            return True
        return False

    def __call__(self, make: Callable[[], Array], locate: Callable[[int], str]) -> Values:
        """`make` gives the points, and gives them again for an error, since f may change them."""

        def failure(what: str, row: int, remedy: str) -> StudyError:
            values = make()[row].tolist()
            point = ", ".join([*map(repr, values[:_SHOWN]), *["…"] * (len(values) > _SHOWN)])
            return StudyError(
                f"the function {what} at {locate(row)}, the point [{point}]. {remedy}"
            )

        points = make()
        try:
            result = self._call(points)
        except Exception as error:
            points, low, high = make(), 0, len(points)
            while high - low > 1:  # halve the block down to the first point that raises
                middle = (low + high) // 2
                low, high = (low, middle) if self._raises(points[low:middle]) else (middle, high)
            what = " ".join(f"raised {type(error).__name__} ({error})".split())[:300]
            if not self._raises(points[low:high]):
                what, low = f"{what} on the block of points that starts", 0
            raise failure(what, low, "Correct the function, or the factors' ranges") from error
        values, names = _tabulate(result, len(points))
        shaped = values.shape[:1] == (len(points),) and values.ndim <= 2 and values.size
        if not shaped or values.dtype.kind not in "fiub":
            raise failure(
                f"returned {values.dtype} of shape {values.shape} for {len(points):,} points, "
                "starting",
                0,
                f"It must return one real number for each row: the shape ({len(points)},), or "
                f"({len(points)}, outputs). Decorate a function of one point with numba.njit",
            )
        rows = np.ascontiguousarray(values.reshape(len(points), -1).T, np.float64)
        if len(rows) > 1 and not self.several:
            raise RequestError(
                f"the function has {len(rows):,} outputs, and a comparison takes one. Compare "
                "each in turn, or use qs.study"
            )
        if not np.isfinite(rows).all():
            row, output = np.argwhere(~np.isfinite(rows.T))[0].tolist()
            what = "NaN" if np.isnan(rows[output, row]) else str(rows[output, row])
            raise failure(f"gave {what}", row, "It must be finite over the factors' ranges")
        return Values(
            rows, () if len(rows) == 1 else names or tuple(f"y{k}" for k in range(len(rows)))
        )


@functools.lru_cache(maxsize=8)
def _unpack(payload: bytes) -> Evaluator:
    try:
        return Evaluator(*pickle.loads(payload))
    except (ImportError, AttributeError) as error:
        raise StudyError(
            f"a Dask worker cannot load the function: {error}. Install its module on the workers"
        ) from None


class _Shipped:
    """An evaluator on a cluster. It is unpacked within a task, where a failure reaches the user,
    and once for each process, so that a jitted function is compiled once."""

    def __init__(self, payload: bytes) -> None:
        self._payload = payload

    def __call__(self, make: Callable[[], Array], locate: Callable[[int], str]) -> Values:
        return _unpack(self._payload)(make, locate)
