"""From one line of a factor file to its factor."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from qsudoku.base.errors import RequestError, warn
from qsudoku.base.words import listed
from qsudoku.factors.discrete import Integers, Levels
from qsudoku.factors.distributions import Distribution, parameter_names
from qsudoku.factors.ranges import LogRange, Range
from qsudoku.factors.scale import Scale
from qsudoku.factors.shares import Share
from qsudoku.factors.values import Choice, Constant, Steps
from qsudoku.tables.cells import is_number, trim

#: A line's cells that are not empty, by their columns' roles.
Cells = dict[str, str]

# For each type: its spellings, less any spaces, hyphens and underscores; and the cells it may fill.
_TYPES = {
    "range": ("range uniform unif continuous real float double linear lin numeric", "low high"),
    "log": ("log loguniform logunif logarithmic log10", "low high"),
    "integer": ("integer integers int", "low high"),
    "log integer": ("loginteger logintegers logint integerlog intlog", "low high"),
    "levels": ("levels level categorical", "values"),
    "choice": ("choice", "values"),
    "steps": ("steps step", "low high values"),
    "constant": ("constant const fixed", "low high values"),
    "share": ("share mixture", "low high"),
    "discrete": ("discrete", ""),
}
# For some of SciPy's distributions: what else people call them, and an example's parameters.
_DISTRIBUTIONS = {
    "norm": ("norm normal gauss gaussian", "loc=0|scale=1"),
    "lognorm": ("lognorm lognormal", "s=0.5|scale=1"),
    "truncnorm": ("truncnorm truncnormal truncatednormal", "a=-1|b=1|loc=0|scale=1"),
    "triang": ("triang triangle triangular", "c=0.5|loc=0|scale=1"),
    "expon": ("expon exponential", "scale=1"),
    "weibull_min": ("weibull weibullmin", "c=2|scale=1"),
}
_KINDS = {
    word: kind for kind, (words, _) in (_TYPES | _DISTRIBUTIONS).items() for word in words.split()
}
_BOUNDED: dict[str, Callable[..., Scale]] = {
    "range": Range,
    "log": LogRange,
    "integer": Integers,
    "log integer": functools.partial(Integers, log=True),
}


def kind_of(word: str) -> str:
    """The type or the common distribution that a word names; or ''."""
    return _KINDS.get(re.sub(r"[-_ ]", "", word.lower()), "")


def is_type(word: str) -> bool:
    """Whether a word names one of qsudoku's own types."""
    return kind_of(word) in _TYPES


def how_to_write(distribution: str) -> str:
    """A sentence with an example of this distribution, or else of a normal one."""
    kind = kind_of(distribution) if kind_of(distribution) in _DISTRIBUTIONS else "norm"
    return (
        "Give a distribution by SciPy's name and parameters, under the header name,type,values, as "
        f"in x1,{kind},{_DISTRIBUTIONS[kind][1]}"
    ) + " (loc is the mean, and scale the deviation)" * (kind == "norm")


@dataclass(frozen=True)
class Line:
    """One factor's cells, where they stand, and how their file writes numbers."""

    cells: Cells
    place: str
    read: Callable[[str], float]

    @property
    def name(self) -> str:
        """The factor's name."""
        return self.cells.get("name", "")

    def number(self, role: str) -> float:
        """The number in a cell."""
        return self.read(self.cells.get(role, ""))

    def as_typed(self, cell: str) -> float:
        """A number, which stays an int if it is written as one."""
        return int(cell) if re.fullmatch(r"[-+]?[0-9]{1,18}", cell) else self.read(cell)

    def items(self, role: str) -> list[str]:
        """The items in a cell such as a|b|c."""
        return list(map(trim, self.cells[role].split("|"))) if role in self.cells else []

    def assignments(self, role: str, example: str) -> dict[str, float]:
        """The numbers in a cell such as a=1|b=2."""
        pairs = [[trim(part) for part in item.rpartition("=")] for item in self.items(role)]
        if not all(equals for _, equals, _ in pairs) or len({p[0] for p in pairs}) < len(pairs):
            raise RequestError(f"name each once, as in {example}")
        return {name: self.read(value) for name, _, value in pairs}

    def warn(self, doubt: str) -> None:
        """Warn, naming the line and the factor."""
        warn(f"{self.place}, factor {self.name!r}: {doubt}")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Name the line and the factor in any refusal."""
        try:
            yield
        except RequestError as error:
            raise RequestError(f"{self.place}, factor {self.name!r}: {error}") from None


def _listed(kind: str, line: Line) -> Scale:
    values = line.items("values")
    if len(values) == 1:
        parts = values[0].split()
        if re.search("[,;]", values[0]) or (parts[1:] and all(map(is_number, parts))):
            raise RequestError(
                f"{values[0]!r} is ambiguous: one level, or several? Put | between them"
            )
        line.warn(f"it has the one level {values[0]!r}, and never varies. List each, as in a|b|c")
    with_remarks = [value for value in values if " #" in value]
    if with_remarks and is_number(values[0]):
        line.warn(f"{with_remarks[0]!r} was read as a level. Put a remark in a column named note")
    if kind == "levels":
        return Levels(tuple(values))
    weights = list(map(line.read, line.items("weights"))) or None
    return Choice(
        list(map(line.as_typed, values)) if all(map(is_number, values)) else values, weights
    )


def _distribution(word: str, line: Line) -> Scale:
    if kind_of(word) not in ("", word):
        raise RequestError(f"unknown distribution {word!r}. {how_to_write(word)}")
    spelling = {name.lower(): name for name in parameter_names(word)}
    if bounds := [role for role in ("low", "high") if role in line.cells]:
        raise RequestError(f"{listed(bounds)} would be ambiguous for {word}. {how_to_write(word)}")
    given = line.assignments("values", "loc=0|scale=2")
    if not given and "moments" in line.cells:
        raise RequestError(
            f"its mean and deviation are in columns that are not read. {how_to_write(word)}"
        )
    return Distribution(word, {spelling.get(name.lower(), name): x for name, x in given.items()})


def _kind(row: Cells) -> str:
    """One of qsudoku's types, or else what should be SciPy's name for a distribution."""
    word = row.get("type", "").lower()
    if kind_of(word) == "discrete":
        return "choice" if "values" in row else "integer"
    if word:
        return kind_of(word) if is_type(word) else word
    if "values" in row:
        return "levels"
    return "constant" if "nominal" in row and not {"low", "high"} & set(row) else "range"


def table_scale(line: Line) -> Scale:
    """A line under a header of qsudoku's own."""
    row, kind = line.cells, _kind(line.cells)
    for column, taker in (("step", "steps"), ("weights", "choice")):
        if column in row and kind != taker:
            line.warn(f"its {column} cell is ignored, unless its type is {taker}")
    if kind not in _TYPES:
        return _distribution(kind, line)
    takes = _TYPES[kind][1].split()
    if extra := [role for role in ("low", "high", "values") if role in row and role not in takes]:
        raise RequestError(
            f"{listed(extra)} would be ambiguous for the type {kind}. Leave empty all but "
            + (listed(takes) if "low" in takes else "values, as in a|b|c")
        )
    if kind in _BOUNDED:
        return _BOUNDED[kind](line.number("low"), line.number("high"))
    if kind == "steps":
        step = row.get("step") or row.get("values", "").lower().removeprefix("step").lstrip(" =")
        if not step:
            raise RequestError("the step is missing. Give it in a column named step")
        return Steps(line.number("low"), line.number("high"), line.read(step))
    if kind == "constant":
        given = [row[role] for role in takes if role in row] or [row.get("nominal", "")]
        if not given[0] or len(set(map(line.read, given))) > 1:
            raise RequestError("a constant is one number. Give it once, under values")
        return Constant(line.as_typed(given[0]))
    if kind == "share":
        if "high" in row and line.number("high") != 1:
            raise RequestError("a share has a lower bound only. Leave high empty")
        return Share(line.number("low") if "low" in row else 0.0, row.get("group", ""))
    return _listed(kind, line)
