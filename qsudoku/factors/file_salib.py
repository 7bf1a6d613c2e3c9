"""The lines of SALib's parameter files: name, first, second[, group[, distribution]]."""

import math
import re
from collections.abc import Callable

from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.file_rows import Line, how_to_write, kind_of
from qsudoku.factors.ranges import LogRange, Range
from qsudoku.factors.scale import Scale
from qsudoku.tables.cells import is_number, to_float

# What SALib 1.6 means by the two numbers of each distribution.
_SCALES: dict[str, Callable[[float, float], Scale]] = {
    "unif": Range,
    "logunif": LogRange,
    "norm": lambda mean, sd: Distribution("norm", {"loc": mean, "scale": sd}),
    "lognorm": lambda mean, sd: Distribution("lognorm", {"s": sd, "scale": math.exp(mean)}),
    "triang": lambda end, peak: Distribution("triang", {"c": peak, "scale": end}),
    "weibull": lambda shape, scale: Distribution("weibull_min", {"c": shape, "scale": scale}),
}
_NOT_BOUNDS = {
    "norm": "the mean and the deviation",
    "lognorm": "the mean and the deviation of the log",
    "triang": "the upper end, and the peak as a fraction of it",
    "weibull": "the shape and the scale",
}
_OTHER_TYPES = re.compile(r"ln|log[-_ ]?([2e]|scale|normal)|bool(ean)?|binary|ordinal|cat", re.I)
_INSTEAD = (
    "Give levels under the header name,type,values, as in T,choice,300|350|400; put a name that "
    "has spaces in quotes; or start a group with a letter"
)


def _rises(line: Line) -> bool:
    """Whether a third number is above the second, as a level or a bound would be."""
    group, high = line.cells.get("group", ""), line.cells.get("high", "")
    return is_number(group) and is_number(high) and to_float(group) > to_float(high)


def check_fourth_column(lines: list[Line], delimiter: str) -> None:
    """With no header, people also put a type or a third number where SALib has the group."""
    groups = {line.cells.get("group", "") for line in lines} - {""}
    counts = [set(map(str, range(first, first + len(groups)))) for first in (0, 1)]
    numbered = len(groups) > 1 and groups in counts
    surely_groups = numbered and len(groups) < len(lines) and not all(map(_rises, lines))
    for line in lines:
        group, high = line.cells.get("group", ""), line.cells.get("high", "")
        with line.blamed():
            if delimiter == "," and group.isdigit() and high.isdigit():
                raise RequestError(
                    f"{group!r} is ambiguous: a group, a third value, or the rest of a number with "
                    "a decimal comma? Use decimal points, and start a group with a letter"
                )
            if "dist" in line.cells:
                continue
            if _rises(line) and not numbered:
                raise RequestError(
                    f"three numbers are ambiguous: is {group} a level, a bound or a group? "
                    + _INSTEAD
                )
        is_type = kind_of(group) not in ("", "range") or _OTHER_TYPES.fullmatch(group)
        if group.isdigit() and not surely_groups:
            line.warn(f"its third number, {group}, was read as a group, as SALib reads it")
        elif is_type and group.lower() not in _SCALES:
            line.warn(
                f"{group!r} looks like a type, but was read as the group of a plain range, as "
                "SALib reads it. For a type, add the header name,low,high,type"
            )


def salib_scale(line: Line, headless: bool) -> Scale:
    """A line as SALib means it."""
    name, group = line.cells.get("dist", "").lower(), line.cells.get("group", "")
    if not name and group.lower() in {*_SCALES, "truncnorm"} - {"unif"}:
        raise RequestError(
            f"{group!r} is ambiguous: in a SALib file the fourth column is a group, and the "
            "fifth the distribution. Put a group, such as NA, before it"
        )
    if not name and is_number(group) and not group.isdigit():
        raise RequestError(f"there is a third number, {group!r}, but SALib's files take two")
    if name == "truncnorm":
        raise RequestError(
            f"truncnorm needs four numbers, and SALib's files hold two. {how_to_write(name)}"
        )
    if name and name not in _SCALES:
        raise RequestError(
            f"unknown distribution {name!r}. SALib's are {listed(list(_SCALES))}. "
            + (_INSTEAD if is_number(name) else how_to_write(name))
        )
    first, second = line.number("low"), line.number("high")
    if not math.isfinite(first + second) or (name == "lognorm" and abs(first) > 700):
        raise RequestError(f"{first:g} and {second:g} must be finite, and give finite values")
    if name in _NOT_BOUNDS and not headless:
        line.warn(
            f"{first:g} and {second:g} are headed as bounds, but were read as {_NOT_BOUNDS[name]}, "
            f"as SALib reads them. {how_to_write(name)}"
        )
    return _SCALES[name or "unif"](first, second)
