"""What a function returns, as a row of numbers for each named output."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import StudyError
from qsudoku.base.words import listed

COMPLEX = "Return the real and imaginary parts as two outputs, as in (y.real, y.imag)"


class Values(NamedTuple):
    """A function's results as (outputs, points), and the outputs' names. One output has none."""

    rows: Array
    names: tuple[str, ...]


class BadResult(Exception):
    """What was returned; and the remedy, unless that is to know how functions are called."""

    def __init__(self, what: str, remedy: str | None = None) -> None:
        self.what, self.remedy = what, remedy


def _real_array(result: Any, points: int, name: str | None = None) -> Array:
    """The result, if it has real numbers and a first axis for the points."""
    try:
        values = np.asarray(result)
    except ValueError:
        values = np.empty(len(result), object)
    what = f"{values.dtype} of shape {values.shape}" + (f" as {name!r}" if name else "")
    if values.shape[:1] != (points,) or not values.size or (values.ndim > 2 and not name):
        raise BadResult(what)
    if values.dtype.kind not in "fiub":
        raise BadResult(what, COMPLEX if values.dtype.kind == "c" else None)
    return np.where(result.mask, np.nan, values) if np.ma.is_masked(result) else values


def _is_a_dict_for_each_point(result: Any) -> bool:
    if not (isinstance(result, list) and result):
        return False
    return all(isinstance(own, Mapping) and own.keys() == result[0].keys() for own in result)


def _named_parts(result: Any, points: int) -> list[tuple[str, Any]]:
    """The parts of a dict, a list of like dicts, or a tuple of columns. Any other has none."""
    if _is_a_dict_for_each_point(result):
        result = {name: [own[name] for own in result] for name in result[0]}
    if isinstance(result, Mapping):
        return [(str(name), part) for name, part in result.items()]
    if not isinstance(result, tuple):
        return []
    are_columns = all(hasattr(part, "__len__") and len(part) == points for part in result)
    return [(f"y{k}", part) for k, part in enumerate(result)] if are_columns else []


def _names_within(name: str, values: Array) -> list[str]:
    """pos[0], pos[1] and so on, for a part with several numbers for each point."""
    if values[0].size == 1:
        return [name]
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(values.shape[1:])]


def tabulate(result: Any, points: int) -> Values:
    """The outputs in what a function returned for this many points."""
    if parts := _named_parts(result, points):
        arrays = [(name, _real_array(part, points, name)) for name, part in parts]
        names = [own for name, values in arrays for own in _names_within(name, values)]
        rows = np.concatenate([values.reshape(points, -1).T for _, values in arrays], dtype=float)
    else:
        rows = _real_array(result, points).reshape(points, -1).T
        header = getattr(result, "column_names", None) or getattr(result, "columns", ())
        names = [*map(str, header)] or [f"y{k}" for k in range(len(rows))]
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise BadResult(f"two outputs named {name!r}", "Give each output a name of its own")
    return Values(np.ascontiguousarray(rows, np.float64), tuple(names) if len(rows) > 1 else ())


def same_outputs(known: tuple[str, ...] | None, names: tuple[str, ...]) -> tuple[str, ...]:
    """The names of a block's outputs, if they are those of any earlier block."""
    if known is not None and names != known:
        raise StudyError(
            f"the function's outputs changed from {known or 'one'} to {names or 'one'}. "
            "It must give the same ones for every block of points"
        )
    return names


def output_columns(outputs: tuple[str, ...], key: int | str) -> int | list[int]:
    """The output of this number or name; or, for "pos", all of pos[0], pos[1] and so on."""
    if not isinstance(key, str):
        return range(len(outputs))[key]
    if key in outputs:
        return outputs.index(key)
    if within := [k for k, name in enumerate(outputs) if name.startswith(f"{key}[")]:
        return within
    names = f"the names are {listed(outputs, 20)}" if outputs else "the function has only one"
    raise KeyError(f"there is no output {key!r}; {names}")
