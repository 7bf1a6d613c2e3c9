"""Calling the user's function on a block of points, and saying where it fails."""

import functools
import pickle
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from qsudoku.base.arguments import Array, must_be
from qsudoku.base.errors import RequestError, StudyError
from qsudoku.base.tasks import worker_count
from qsudoku_kernels.counting.sums import over_points

_SHOWN = 20


def is_pointwise(function: Any) -> bool:
    """Whether this is a jitted function of one point, and not of an array of them."""
    if not callable(function):
        raise must_be("f", "a function", function)
    if not numba.extending.is_jitted(function):
        return False
    try:
        context = function.typingctx
        call = context.resolve_function_type(numba.typeof(function), (numba.float64[::1],), {})
    except (NumbaError, TypeError):
        return False
    return call is not None and isinstance(
        call.return_type, numba.types.Number | numba.types.Boolean
    )


class Evaluator:
    """f at each row of a block. `locate` names a row of the block, for an error."""

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self.function, self.pointwise = function, is_pointwise(function)

    def threads(self, workers: int | None, client: Any) -> int:
        """The local threads to use. A Python function gets one unless asked: it may not be safe."""
        threads = worker_count(workers, client)
        return threads if workers is not None or self.pointwise else 1

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # only a Dask cluster asks for this, and Dask brings it

        try:
            return _Shipped, (cloudpickle.dumps(self.function),)
        except Exception as error:
            raise RequestError(
                f"f cannot be sent to the cluster ({error}). Let it open its own files and locks"
            ) from None

    def _call(self, points: Array) -> Any:
        if not self.pointwise:
            return self.function(points)
        values = np.empty(len(points))
        over_points(self.function, points.shape[1])(
            np.ascontiguousarray(points.T), np.empty(points.shape[1]), values
        )
        return values

    def _raises(self, points: Array) -> bool:
        try:
            self._call(np.array(points, order="F"))
        except Exception:
            return True
        return False

    def __call__(self, make: Callable[[], Array], locate: Callable[[int], str]) -> Array:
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
        try:
            values = np.asarray(result)
        except ValueError:
            values = np.array(result, object)
        if (
            values.shape not in ((len(points),), (len(points), 1))
            or values.dtype.kind not in "fiub"
        ):
            raise failure(
                f"returned {values.dtype} of shape {values.shape} for {len(points):,} points, "
                "starting",
                0,
                f"It must return one real number for each row: the shape ({len(points)},). "
                "Decorate a function of one point with numba.njit",
            )
        values = np.ascontiguousarray(values.reshape(-1), np.float64)
        if not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            what = "NaN" if np.isnan(values[row]) else str(values[row])
            raise failure(f"gave {what}", row, "It must be finite over the factors' ranges")
        return values


@functools.lru_cache(maxsize=8)
def _unpack(payload: bytes) -> Evaluator:
    try:
        return Evaluator(pickle.loads(payload))
    except (ImportError, AttributeError) as error:
        raise StudyError(
            f"a Dask worker cannot load the function: {error}. Install its module on the workers"
        ) from None


class _Shipped:
    """An evaluator on a cluster. It is unpacked within a task, where a failure reaches the user,
    and once for each process, so that a jitted function is compiled once."""

    def __init__(self, payload: bytes) -> None:
        self._payload = payload

    def __call__(self, make: Callable[[], Array], locate: Callable[[int], str]) -> Array:
        return _unpack(self._payload)(make, locate)
