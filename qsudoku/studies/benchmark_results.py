"""The result of a benchmark."""

import itertools
import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from qsudoku.base.printing import printable
from qsudoku.base.words import aligned, counted, listed
from qsudoku.studies.comparing import rounded
from qsudoku.studies.results import Findings

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_SHOWN = 200
# An error that is a smaller part of the function's values says nothing of the method.
_ROUNDING = 2.0**-50
# Chance does not make the error this many standard deviations, in this many replicates.
_BIASED_DEVIATIONS, _TELLING_REPLICATES = 3, 8
# An exact mean is itself computed, and seldom to a smaller part of the function's values.
_LEAST_BIAS = 1e-12
_LONG_SETUP_SECONDS, _LIKE_SIZES = 0.5, 1.25


class Measurement(NamedTuple):
    """One method at one size, on one function. What is not known is NaN."""

    function: str
    method: str
    #: The runs that were asked for, and those that the method took.
    size: int
    runs: int
    #: The mean of the replicates' estimates, and the variance of one of them.
    mean: float
    variance: float
    #: The root mean square error of one estimate, where the exact mean is known.
    error: float
    #: Over all its sizes, this method's error on this function goes as runs**rate.
    rate: float
    #: The median times to make one replicate's points, and to evaluate them.
    seconds: float
    function_seconds: float
    #: The time that is spent once, as in the search for a lattice.
    setup_seconds: float
    #: The function's mean absolute value, which sets the error that rounding leaves.
    magnitude: float

    @property
    def typical_error(self) -> float:
        """`error` where it is known, and otherwise the standard deviation."""
        return math.sqrt(self.variance) if math.isnan(self.error) else self.error

    @property
    def is_exact(self) -> bool:
        """Whether the error is no more than rounding."""
        return self.typical_error <= _ROUNDING * self.magnitude


def _curves(rows: Iterable[Measurement]) -> Iterator[list[Measurement]]:
    """The rows of each method on each function."""
    return (list(own) for _, own in itertools.groupby(rows, lambda row: row[:2]))


def with_rates(rows: Sequence[Measurement]) -> tuple[Measurement, ...]:
    """The rows, with the slopes of log error against log runs, by least squares."""
    found: list[Measurement] = []
    for curve in _curves(rows):
        logs = {math.log(r.runs): math.log(r.typical_error) for r in curve if not r.is_exact}
        points = list(logs), list(logs.values())
        rate = statistics.linear_regression(*points).slope if len(logs) > 1 else math.nan
        found += [row._replace(rate=rate) for row in curve]
    return tuple(found)


def _mean(values: Iterable[float]) -> float:
    """Of those that are known."""
    return statistics.fmean([value for value in values if not math.isnan(value)] or [math.nan])


def _are_comparable(a: Measurement, b: Measurement) -> bool:
    are_alike = max(a.runs, b.runs) <= _LIKE_SIZES * min(a.runs, b.runs)
    return are_alike and not (a.is_exact or b.is_exact)


def _only_agrees(row: Measurement) -> bool:
    """Whether it has no variance, and is not known to be right."""
    return not row.variance and (math.isnan(row.error) or not row.is_exact)


def _is_biased(row: Measurement) -> bool:
    chance = _BIASED_DEVIATIONS * math.sqrt(row.variance)
    return chance > 0 and row.error > max(chance, _LEAST_BIAS * row.magnitude)


def _shown(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)


def _duration(seconds: float) -> str:
    return f"{rounded(1000 * seconds, 2)} ms" if seconds < 1 else f"{rounded(seconds, 2)} s"


@printable
@dataclass(frozen=True, eq=False, repr=False)
class Benchmark(Findings):
    """What `qs.benchmark` found: a row for each function, method and size, as in its table."""

    kind = "benchmark"
    rows: tuple[Measurement, ...]
    replicates: int
    seed: int

    def __iter__(self) -> Iterator[Measurement]:
        return iter(self.rows)

    @property
    def functions(self) -> tuple[str, ...]:
        """Their names. Each of several outputs counts as a function, "name: output"."""
        return tuple({row.function: None for row in self})

    @property
    def methods(self) -> tuple[str, ...]:
        """Their names."""
        return tuple({row.method: None for row in self})

    def select(
        self, function: str | None = None, method: str | None = None, size: int | None = None
    ) -> list[Measurement]:
        """The rows that match whatever is given."""
        rows = list(self)
        for field, wanted in (("function", function), ("method", method), ("size", size)):
            if wanted is not None:
                options = list({getattr(row, field): None for row in rows})
                if wanted not in options:
                    raise KeyError(f"there is no {field} {wanted!r}, only {listed(options, 20)}")
                rows = [row for row in rows if getattr(row, field) == wanted]
        return rows

    @property
    def rates(self) -> dict[str, float]:
        """Each method's fitted rate, averaged over the functions. Random points have −0.5."""
        return {own: _mean(row.rate for row in self.select(method=own)) for own in self.methods}

    def _columns(self) -> dict[str, Any]:
        return dict(zip(Measurement._fields, map(list, zip(*self, strict=True)), strict=True))

    def _about(self) -> dict[str, Any]:
        return {"replicates": self.replicates, "seed": self.seed}

    @classmethod
    def restore(cls, table: "pa.Table", about: dict[str, Any]) -> Self:
        rows = tuple(Measurement(**row) for row in table.to_pylist())
        return cls(rows, about["replicates"], about["seed"])

    def _table(self) -> str:
        lines = [("function", "method", "runs", "", "variance", "error", "time", "rate")]
        for row in self.rows[:_MOST_SHOWN]:
            is_first = row.size == self.rows[0].size
            lines.append(
                (
                    row.function if is_first and row.method == self.rows[0].method else "",
                    row.method if is_first else "",
                    f"{row.runs:,}",
                    "" if row.runs == row.size else f"(for {row.size:,})",
                    f"{row.variance:.1e}",
                    _shown(row.error, ".1e"),
                    _duration(row.seconds),
                    _shown(row.rate, ".2f") if is_first else "",
                )
            )
        rest = len(self.rows[_MOST_SHOWN:])
        more = f"\nand {counted(rest, 'more row')}, in the table" if rest else ""
        return aligned(lines, left=(0, 1, 3)) + more

    def _summary(self) -> str:
        """Over all the functions. Errors are compared at like sizes, by their geometric mean."""
        first = self.select(method=self.methods[0])
        lines = [("on average", "rate", f"error over that of {self.methods[0]}")]
        for method, rate in self.rates.items():
            pairs = zip(self.select(method=method), first, strict=True)
            ratio = _mean(
                math.log(own.typical_error / base.typical_error)
                for own, base in pairs
                if _are_comparable(own, base)
            )
            shown = "-" if math.isnan(ratio) else rounded(math.exp(ratio), 2)
            lines.append((method, _shown(rate, ".2f"), shown))
        return aligned(lines)

    def _notes(self) -> Iterator[str]:
        yield "Each figure is for one replicate. The error is the root mean square, where the mean"
        yield "is known, and goes as runs^rate. The time is that of making the points."
        slowest = max(self, key=lambda row: row.setup_seconds)
        if slowest.setup_seconds > _LONG_SETUP_SECONDS:
            took = f"{_duration(slowest.setup_seconds)} for {slowest.method}"
            yield f"Setting up is left out. It took at most {took}, at {slowest.runs:,} runs."
        if fixed := list({row.method: None for row in self if _only_agrees(row)}):
            yield (
                f"A variance of 0 from {listed(fixed)} means only that the replicates agree. They "
                "may be exact, or have missed a rare event, or the method may ignore its seed."
            )
        biased = list({row.method: None for row in self if _is_biased(row)})
        if biased and self.replicates >= _TELLING_REPLICATES:
            yield (
                f"The error of {listed(biased)} is at times far more than the replicates' spread. "
                "The points may be biased, or have missed a rare event, or the mean given is wrong."
            )

    def __repr__(self) -> str:
        size = (
            f"{counted(len(self.methods), 'method')} on {counted(len(self.functions), 'function')}"
        )
        title = f"Benchmark: {size}, {self.replicates:,} replicates (seed {self.seed})"
        has_summary = len(self.functions) > 1 and len(self.methods) > 1
        summary = ["", self._summary(), ""] if has_summary else []
        return "\n".join([title, self._table(), *summary, *self._notes()])
