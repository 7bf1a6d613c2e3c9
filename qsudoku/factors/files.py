"""Factor files: qsudoku's own table, which has a header, and SALib's parameter files."""

import difflib
import math
import os
import re
import warnings
from collections.abc import Callable, Iterable

from qsudoku.base import text
from qsudoku.base.arguments import PathLike
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.discrete import Integers, Levels
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.labels import claim_name
from qsudoku.factors.ranges import LogRange, Range
from qsudoku.factors.scale import Scale

MAX_BYTES = 1_000_000

Row = dict[str, str]
Reader = Callable[[str], float]

_HEADINGS = {
    "name": ("name", "factor", "parameter"),
    "type": ("type", "kind", "distribution"),
    "low": ("low", "lower", "min", "lower bound"),
    "high": ("high", "upper", "max", "upper bound"),
    "values": ("values", "levels", "parameters"),
    "group": ("group",),
    "dist": ("dist",),
    "note": ("note", "notes", "remarks", "comment", "description", "unit", "units"),
}
_COLUMNS = {word: column for column, words in _HEADINGS.items() for word in words}
_SALIB_COLUMNS = ["name", "low", "high", "group", "dist"]

_BOUNDED: dict[str, Callable[..., Scale]] = {
    **dict.fromkeys(("range", "uniform", "unif"), Range),
    **dict.fromkeys(("log", "loguniform", "logunif"), LogRange),
    **dict.fromkeys(("integer", "integers", "int"), Integers),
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

_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


def _number_reader(cells: Iterable[str], delimiter: str) -> Reader:
    """Reads numbers with either decimal mark. The file's other numbers settle 1,500 and 1.500."""
    clear = [c for c in cells if text.is_number(c) and not _MAYBE_THOUSANDS.fullmatch(c)]
    marks = {mark for mark in ".," if any(mark in cell for cell in clear)}
    if not marks and delimiter != ";":
        marks = {"."}

    def read(cell: str) -> float:
        if not text.is_number(cell):
            raise RequestError(
                f"{cell!r} is not a number. Write it plainly, with no units or thousands separators"
                if cell
                else "a number is missing. Give both low and high"
            )
        if _MAYBE_THOUSANDS.fullmatch(cell) and marks != {cell[-4]}:
            raise RequestError(
                f"{cell!r} is ambiguous: its {cell[-4]!r} may mark decimals or thousands. "
                f"Write {cell}0 for the first, or {cell[:-4]}{cell[-3:]} for the second"
            )
        return text.to_float(cell)

    return read


def _salib_scale(row: Row, number: Reader) -> Scale:
    name, group = row.get("dist", "").lower(), row.get("group", "")
    if not name and group.lower() in {*_SALIB, "truncnorm"} - {"unif"}:
        raise RequestError(
            f"{group!r} is ambiguous: in a SALib file the fourth column is a group, and the "
            "fifth the distribution. Put a group, such as NA, before it"
        )
    if not name and text.is_number(group) and not group.isdigit():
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


def _table_scale(row: Row, number: Reader) -> Scale:
    values = [text.trim(value) for value in row["values"].split("|")] if row.get("values") else []
    bounds = row.get("low", ""), row.get("high", "")
    kind = row.get("type", "").lower() or ("levels" if values else "range")
    if kind in _BOUNDED:
        if values:
            raise RequestError(f"the type {kind} takes low and high. Leave its values empty")
        return _BOUNDED[kind](*map(number, bounds))
    if kind in ("levels", "level", "categorical"):
        if len(values) == 1 and re.search("[,;]", values[0]):
            raise RequestError(
                f"{values[0]!r} is ambiguous: one level, or several? Put | between them"
            )
        scale: Scale = Levels(tuple(values))
    else:
        pairs = [[text.trim(part) for part in value.partition("=")] for value in values]
        if not all(equals for _, equals, _ in pairs) or len({p[0] for p in pairs}) < len(pairs):
            raise RequestError("name each parameter once, as in loc=0|scale=2")
        scale = Distribution(kind, {name.lower(): number(value) for name, _, value in pairs})
    if any(bounds):
        raise RequestError(
            f"low and high are ambiguous for the type {kind}. Leave them empty, and fill in "
            "values, as in a|b|c or loc=0|scale=2"
        )
    return scale


def _columns(rows: list[tuple[int, list[str]]], name: str) -> tuple[list[str], int]:
    """The columns' names, and the number of rows above the first factor."""
    for i, (line, cells) in enumerate(rows):
        columns = [_COLUMNS.get(" ".join(c.lower().replace("_", " ").split()), "") for c in cells]
        if "name" in columns and {"type", "low", "high", "values"} & set(columns):
            for j, (cell, column) in enumerate(zip(cells, columns, strict=True)):
                where = f"{name}, line {line}: the column {cell!r}"
                if column not in ("", "note") and columns.count(column) > 1:
                    raise RequestError(f"{where} repeats another. Remove one of them")
                if cell and not column:
                    absent = [word for word, own in _COLUMNS.items() if own not in columns]
                    for meant in difflib.get_close_matches(cell.lower(), absent, 1, 0.75):
                        raise RequestError(f"{where} is ambiguous. Call it {meant}, or else note")
                    warnings.warn(f"{where} is unknown, and was ignored", stacklevel=3)
                    columns[j] = "note"
            if "dist" in columns and {"type", "values"} & set(columns):
                raise RequestError(f"{name}, line {line}: dist is SALib's column. Use type alone")
            return columns, i + 1
    for i, (line, cells) in enumerate(rows):
        if len(cells) > 2 and any(map(text.is_number, cells[1:3])):
            return _SALIB_COLUMNS, i
        if len(cells) == 2 and text.is_number(cells[1]):
            raise RequestError(
                f"{name}, line {line} is ambiguous: a title, or the factor {cells[0]!r} with one "
                "number? Start a title with #, or give both numbers"
            )
    return _SALIB_COLUMNS, len(rows)


def read_factors(path: PathLike, *, encoding: str | None = None) -> dict[str, Scale]:
    """The factors in a CSV table or a SALib parameter file of at most 1 MB, for `qs.design`.

    `qs.design` also takes the path itself. Call this to name a legacy `encoding`, or to add
    factors.
    """
    name = os.fspath(path)
    lines = text.read_text(path, MAX_BYTES, encoding).splitlines(keepends=True)
    delimiter = text.detect_delimiter(lines, name)
    rows = list(text.rows(lines, delimiter, name))
    margin = min((next(i for i, c in enumerate(cells) if c) for _, cells in rows), default=0)
    rows = [(line, cells[margin:]) for line, cells in rows]
    columns, skipped = _columns(rows, name)
    if skipped == len(rows):
        raise RequestError(
            f"{name} holds no factors. Write the header name,type,low,high,values and then one "
            "line for each, such as temperature,range,300,400"
        )
    table = [
        (line, cells, dict(zip(columns, cells, strict=False))) for line, cells in rows[skipped:]
    ]
    numbers = [row.get(column, "") for _, _, row in table for column in ("low", "high")]
    numbers += [
        n for _, _, row in table for n in re.findall(r"=\s*([^|\s]+)", row.get("values", ""))
    ]
    number = _number_reader(numbers, delimiter)

    taken: set[str] = set()
    scales = {}
    for line, cells, row in table:
        try:
            if len(cells) > len(columns) or row.get(""):
                raise RequestError(
                    "it has more cells than there are columns. Put | between levels, and quote "
                    f"a cell that holds {delimiter!r}"
                )
            split_number = len(cells) > 3 and cells[2].isdigit() and cells[3].isdigit()
            if columns is _SALIB_COLUMNS and delimiter == "," and split_number:
                raise RequestError(
                    f"{cells[3]!r} is ambiguous: a group, or the rest of a number with a "
                    "decimal comma? Use decimal points, and start a group with a letter"
                )
            scale = (_salib_scale if "dist" in columns else _table_scale)(row, number)
            scales[claim_name(row.get("name", ""), taken)] = scale
        except RequestError as error:
            raise RequestError(
                f"{name}, line {line}, factor {row.get('name', '')!r}: {error}"
            ) from None
    return scales
