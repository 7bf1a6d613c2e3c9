"""Calling the user's function on a block of points, and saying where it fails."""

import functools
import inspect
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from qsudoku.base.arguments import Array, must_be
from qsudoku.base.errors import RequestError, StudyError
from qsudoku.base.tasks import worker_count
from qsudoku.base.words import listed
from qsudoku.factors.factor_set import FactorSet
from qsudoku.studies.jitted import needs_row_order, pointwise
from qsudoku.studies.mixing import mixes_rows
from qsudoku.studies.outputs import BadResult, Values, tabulate

_SHOWN = 20

# What Python and NumPy raise when a block is taken for a point, a dict or a list of arguments.
_MISREADINGS = (TypeError, LookupError, AttributeError, ValueError, NumbaError)


def _arguments_needed(function: Any) -> int:
    try:
        parameters = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        return 1
    positional = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
    return sum(p.kind in positional and p.default is p.empty for p in parameters)


class Evaluator:
    """f at each row of a block of these factors. `locate` names a row, for an error."""

    def __init__(
        self, function: Callable[[Array], Any], factors: FactorSet, *, several: bool = True
    ) -> None:
        if not callable(function):
            raise must_be("f", "a function", function)
        self.function, self.several, self._names = function, several, factors.names
        self._pointwise = pointwise(function, factors)
        self._needs_row_order = not self._pointwise and needs_row_order(function)
        if mixes_rows(function, factors):
            raise StudyError(
                "the function's value at a point depends on the other points in its block, as with "
                f"x.sum() in place of x.sum(axis=1). {self._how_it_is_called()}"
            )

    def threads(self, workers: int | None, client: Any) -> int:
        """The local threads to use. A Python function gets one unless asked: it may not be safe."""
        threads = worker_count(workers, client)
        return threads if workers is not None or self._pointwise else 1

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # only a Dask cluster asks for this, and Dask brings it

        try:
            return _Shipped, (cloudpickle.dumps(vars(self)),)
        except Exception as error:
            raise RequestError(
                f"f cannot be sent to the cluster ({error}). Let it open its own files and locks"
            ) from None

    def _call(self, points: Array) -> Any:
        if self._pointwise:
            return self._pointwise.apply(self.function, points)
        return self.function(np.ascontiguousarray(points) if self._needs_row_order else points)

    def _raises(self, points: Array) -> bool:
        try:
            self._call(np.array(points, order="F"))
        except Exception:
            return True
        return False

    def _how_it_is_called(self) -> str:
        columns = listed([f"x[:, {j}] is {name}" for j, name in enumerate(self._names)], 3)
        wrapper = (
            "Wrap a function of each factor as lambda x: f(*x.T)"
            if _arguments_needed(self.function) > 1
            else "Decorate a function of one point with numba.njit, or wrap it as "
            "lambda x: [f(point) for point in x]"
        )
        return (
            f"It is called as f(x), with an array of (points, {len(self._names)}) in which "
            f"{columns}, and must return one real number for each row, or (points, outputs). "
            f"{wrapper}"
        )

    def _culprit(self, error: Exception, points: Array) -> tuple[str, int, str]:
        """What a block raised, the first point that raises too, and the remedy."""
        low, high = 0, len(points)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._raises(points[low:middle]) else (middle, high)
        what = " ".join(f"raised {type(error).__name__} ({error})".split())[:300]
        is_alone = self._raises(points[low:high])
        is_anywhere = not is_alone or (low == 0 and self._raises(points[-1:]))
        remedy = "Correct the function, or the factors' ranges"
        if is_anywhere and isinstance(error, _MISREADINGS) and not self._pointwise:
            remedy = self._how_it_is_called()
        if is_alone:
            return what, low, remedy
        return f"{what} on the block of points that starts", 0, remedy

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
            raise failure(*self._culprit(error, make())) from error
        try:
            rows, names = tabulate(result, len(points))
        except BadResult as bad:
            what = f"returned {bad.what} for {len(points):,} points, starting"
            raise failure(what, 0, bad.remedy or self._how_it_is_called()) from None
        if len(rows) > 1 and not self.several:
            raise RequestError(
                f"the function has {len(rows):,} outputs, and a comparison takes one. Compare "
                "each in turn, or use qs.study"
            )
        if not np.isfinite(rows).all():
            row, output = np.argwhere(~np.isfinite(rows.T))[0].tolist()
            what = "NaN" if np.isnan(rows[output, row]) else str(rows[output, row])
            raise failure(f"gave {what}", row, "It must be finite over the factors' ranges")
        return Values(rows, names)


@functools.lru_cache(maxsize=8)
def _unpack(payload: bytes) -> Evaluator:
    evaluate = object.__new__(Evaluator)
    try:
        vars(evaluate).update(pickle.loads(payload))
    except (ImportError, AttributeError) as error:
        raise StudyError(
            f"a Dask worker cannot load the function: {error}. Install its module on the workers"
        ) from None
    return evaluate


class _Shipped:
    """An evaluator on a cluster. It is unpacked within a task, where a failure reaches the user,
    and once for each process, so that a jitted function is compiled once."""

    def __init__(self, payload: bytes) -> None:
        self._payload = payload

    def __call__(self, make: Callable[[], Array], locate: Callable[[int], str]) -> Values:
        return _unpack(self._payload)(make, locate)
