"""From one row of a factor file to its factor."""

import math
import re
from collections.abc import Callable

from qsudoku.base.errors import RequestError, warn
from qsudoku.base.words import listed
from qsudoku.factors.discrete import Integers, Levels
from qsudoku.factors.distributions import Distribution, parameter_names
from qsudoku.factors.ranges import LogRange, Range
from qsudoku.factors.scale import Scale
from qsudoku.factors.shares import Share
from qsudoku.factors.values import Choice, Constant, Steps
from qsudoku.tables.cells import is_number, trim

#: A row's cells that are not empty, by their columns' roles.
Cells = dict[str, str]
Reader = Callable[[str], float]

NORMAL_EXAMPLE = (
    "For a normal factor, use the header name,type,values and a row such as x1,norm,loc=0|scale=1"
)

_TYPES = {
    "range": "range uniform unif continuous real float double linear lin numeric",
    "log": "log loguniform logunif log-uniform logarithmic log10",
    "integer": "integer integers int",
    "levels": "levels level categorical",
    "choice": "choice",
    "steps": "steps step",
    "constant": "constant const fixed",
    "share": "share mixture",
    "discrete": "discrete",
}
TYPES = {word: kind for kind, words in _TYPES.items() for word in words.split()}

# The cells that each type may fill, besides its name.
_TAKES = {
    "range": ("low", "high"),
    "log": ("low", "high"),
    "integer": ("low", "high"),
    "steps": ("low", "high", "values"),
    "levels": ("values",),
    "choice": ("values",),
    "constant": ("low", "high", "values"),
    "share": ("low", "high"),
}

# What SALib 1.6 means by the two numbers of each distribution.
_SALIB: dict[str, Callable[[float, float], Scale]] = {
    "unif": Range,
    "logunif": LogRange,
    "norm": lambda mean, sd: Distribution("norm", {"loc": mean, "scale": sd}),
    "lognorm": lambda mean, sd: Distribution("lognorm", {"s": sd, "scale": math.exp(mean)}),
    "triang": lambda end, peak: Distribution("triang", {"c": peak, "scale": end}),
    "weibull": lambda shape, scale: Distribution("weibull_min", {"c": shape, "scale": scale}),
}


def salib_scale(row: Cells, number: Reader) -> Scale:
    """A row as SALib means it."""
    name, group = row.get("dist", "").lower(), row.get("group", "")
    if not name and group.lower() in {*_SALIB, "truncnorm"} - {"unif"}:
        raise RequestError(
            f"{group!r} is ambiguous: in a SALib file the fourth column is a group, and the "
            "fifth the distribution. Put a group, such as NA, before it"
        )
    if not name and is_number(group) and not group.isdigit():
        raise RequestError(f"there is a third number, {group!r}, but SALib's files take two")
    if name == "truncnorm":
        raise RequestError(
            "truncnorm needs four numbers, and SALib's files hold two. Use a table with the header "
            "name,type,values and SciPy's parameters: a=-1|b=1|loc=0|scale=1"
        )
    if name and name not in _SALIB:
        raise RequestError(f"unknown distribution {name!r}. SALib's are {listed(list(_SALIB))}")
    first, second = number(row.get("low", "")), number(row.get("high", ""))
    if not math.isfinite(first + second) or (name == "lognorm" and abs(first) > 700):
        raise RequestError(f"{first:g} and {second:g} must be finite, and give finite values")
    return _SALIB[name or "unif"](first, second)


def _items(cell: str) -> list[str]:
    return [trim(item) for item in cell.split("|")] if cell else []


def assignments(cell: str, number: Reader, example: str) -> dict[str, float]:
    """The numbers in a cell such as a=1|b=2."""
    pairs = [[trim(part) for part in item.rpartition("=")] for item in _items(cell)]
    if not all(equals for _, equals, _ in pairs) or len({p[0] for p in pairs}) < len(pairs):
        raise RequestError(f"name each once, as in {example}")
    return {name: number(value) for name, _, value in pairs}


def _as_typed(cell: str, number: Reader) -> float:
    return int(cell) if re.fullmatch(r"[-+]?[0-9]{1,18}", cell) else number(cell)


def _listed(kind: str, row: Cells, number: Reader) -> Scale:
    values = _items(row.get("values", ""))
    if len(values) == 1 and re.search("[,;]", values[0]):
        raise RequestError(f"{values[0]!r} is ambiguous: one level, or several? Put | between them")
    if kind == "levels":
        return Levels(tuple(values))
    weights = [number(weight) for weight in _items(row.get("weights", ""))] or None
    numbers = all(map(is_number, values))
    return Choice([_as_typed(value, number) if numbers else value for value in values], weights)


def _distribution(kind: str, row: Cells, number: Reader) -> Scale:
    given = assignments(row.get("values", ""), number, "loc=0|scale=2")
    spelling = {name.lower(): name for name in parameter_names(kind)}
    if not given and "moments" in row:
        raise RequestError(
            f"its mean and deviation are in columns that are not read. {NORMAL_EXAMPLE}"
        )
    return Distribution(kind, {spelling.get(name.lower(), name): x for name, x in given.items()})


def _kind(row: Cells) -> str:
    word = row.get("type", "").lower()
    kind = TYPES.get(word, word)
    if kind == "discrete":
        kind = "choice" if "values" in row else "integer"
    if not kind and "values" in row:
        return "levels"
    return kind or ("constant" if "nominal" in row and not {"low", "high"} & set(row) else "range")


def table_scale(row: Cells, number: Reader) -> Scale:
    """A row under a header of qsudoku's own."""
    kind = _kind(row)
    takes = _TAKES.get(kind, ("values",))
    if kind not in _TAKES:
        parameter_names(kind)  # refuses an unknown type first
    if extra := [c for c in ("low", "high", "values") if c in row and c not in takes]:
        example = "" if "low" in takes else ", as in a|b|c or loc=0|scale=2"
        raise RequestError(
            f"{listed(extra)} would be ambiguous for the type {kind}. Leave empty all but "
            f"{listed(takes)}{example}"
        )
    for column, taker in (("step", "steps"), ("weights", "choice")):
        if column in row and kind != taker:
            warn(f"the {column} of {row.get('name')!r} is ignored, unless its type is {taker}")
    low, high = row.get("low", ""), row.get("high", "")
    if kind in ("range", "log", "integer"):
        bounded: Callable[..., Scale] = {"range": Range, "log": LogRange, "integer": Integers}[kind]
        return bounded(number(low), number(high))
    if kind == "steps":
        step = row.get("step") or row.get("values", "").lower().removeprefix("step").lstrip(" =")
        if not step:
            raise RequestError("the step is missing. Give it in a column named step")
        return Steps(number(low), number(high), number(step))
    if kind == "constant":
        given = [row[c] for c in takes if c in row] or [row.get("nominal", "")]
        if not given[0] or len(set(map(number, given))) > 1:
            raise RequestError("a constant is one number. Give it once, under values")
        return Constant(_as_typed(given[0], number))
    if kind == "share":
        if high and number(high) != 1:
            raise RequestError("a share has a lower bound only. Leave high empty")
        return Share(number(low or "0"), row.get("group", ""))
    return (_listed if kind in _TAKES else _distribution)(kind, row, number)
