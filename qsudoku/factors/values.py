"""Factors whose values are listed or counted off, and are themselves in arrays."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array, finite, must_be
from qsudoku.base.arrow import to_arrow
from qsudoku.base.errors import RequestError
from qsudoku.base.printing import printable
from qsudoku.base.words import listed
from qsudoku.factors.discrete import Bins, require_exact
from qsudoku.factors.labels import Label, check_levels, encode_levels
from qsudoku.factors.scale import Place, Scale
from qsudoku_kernels.units.bins import to_weighted_bins

if TYPE_CHECKING:
    import pyarrow as pa


def _require_room(values: Sequence[Any], dtype: np.dtype[Any], what: object) -> None:
    """Refuse a type in which numbers would overflow, merge, or stop being whole."""
    if type(values[0]) is int:
        require_exact(max(map(abs, values)), dtype, what)
    with np.errstate(over="ignore"):
        held = np.array(values, np.float64).astype(dtype)
    if not np.isfinite(held).all() or len(np.unique(held)) < len(set(values)):
        raise RequestError(f"{dtype} cannot tell apart, or cannot hold, the {what}. Use float64")


def _in_table(column: Array, example: Any) -> "pa.Array":
    return to_arrow(column.astype(np.int64) if isinstance(example, int) else column)


def _nearest(known: Array, values: Array) -> Array:
    """The index of each value among those known, to the digits of a float32; or -1."""
    order = np.argsort(known)
    middles = known[order][:-1] / 2 + known[order][1:] / 2
    found = order[np.searchsorted(middles, values)]
    return np.where(np.isclose(known[found], values, rtol=2e-7, atol=0), found, -1)


@printable
@dataclass(frozen=True, init=False)
class Choice(Bins):
    """One of some `values`, with equal chances or in proportion to `weights`.

    Numbers are themselves in arrays, studies and tables. Text is itself in tables, and its index in
    arrays. In a design each count is within one of its expectation, and estimates are unbiased.

    >>> import qsudoku as qs
    >>> design = qs.design({"k": qs.Choice([10, 20, 50], weights=[2, 1, 1])}, runs=4, seed=1)
    >>> sorted(design["k"].tolist())
    [10.0, 10.0, 20.0, 50.0]
    """

    kind = "choice"
    values: tuple[Label, ...]
    weights: tuple[float, ...] | None

    def __init__(self, values: Iterable[Any], weights: Iterable[float] | None = None) -> None:
        for name, given in (("values", values), ("weights", () if weights is None else weights)):
            if isinstance(given, str | set | Mapping) or not isinstance(given, Iterable):
                raise must_be(name, "a list", given)
        object.__setattr__(self, "values", check_levels(values))
        object.__setattr__(self, "weights", None if weights is None else self._checked(weights))

    def _checked(self, given: Iterable[float]) -> tuple[float, ...]:
        weights = tuple(finite("a weight", weight) for weight in given)
        if len(weights) != len(self.values):
            raise RequestError(
                f"there are {len(self.values):,} values and {len(weights):,} weights. Give one "
                "weight for each value"
            )
        for value, weight in zip(self.values, weights, strict=True):
            if weight < 0:
                raise RequestError(
                    f"the weight of {value!r} is negative ({weight:g}). Give 0 or more"
                )
        if not any(weights):
            raise RequestError("every weight is 0. Give at least one value a positive weight")
        return weights

    def _span(self) -> tuple[int, int]:
        return len(self.values), 0

    def labels(self) -> tuple[Label, ...]:
        return self.values if isinstance(self.values[0], str) else ()

    def is_even(self) -> bool:
        return self.weights is None or len(set(self.weights)) == 1

    def starts(self, bins: Array) -> Array:
        if (edges := self.edges()) is None:
            return super().starts(bins)
        return np.asarray(np.minimum(np.append(0, edges), 1)[bins])

    def edges(self) -> Array | None:
        if self.weights is None:
            return None
        ends = np.cumsum(self.weights)
        return np.where(ends == ends[-1], np.inf, ends / ends[-1])  # no rounding passes the last

    def _at(self, bins: Array) -> Array:
        return bins if self.labels() else np.array(self.values, np.float64)[bins.astype(np.intp)]

    def affine(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        if not self.labels():
            _require_room(self.values, dtype, self)
        return 0.0, 1.0

    def finish(self, column: Array, place: Place) -> None:
        if (edges := self.edges()) is None:
            super().finish(column, place)
        else:
            to_weighted_bins(column, place, edges)
        column[:] = self._at(column)

    def from_unit(self, x: Array) -> Array:
        edges = self.edges()
        return self._at(super().from_unit(x) if edges is None else edges.searchsorted(x, "right"))

    def bin_of(self, values: Array) -> Array:
        if self.labels():
            return super().bin_of(values)
        return _nearest(np.array(self.values, np.float64), values)

    def encode(self, column: Array) -> "pa.Array":
        if self.labels():
            return encode_levels(self.values, column)
        if isinstance(self.values[0], bool):
            return encode_levels((False, True), column)
        return _in_table(column, self.values[0])

    def format_version(self) -> int:
        return 2

    def __str__(self) -> str:
        weights = (
            f", with weights {listed([f'{w:g}' for w in self.weights])}" if self.weights else ""
        )
        return f"values {listed([repr(value) for value in self.values])}{weights}"


@dataclass(frozen=True)
class Steps(Bins):
    """low, low + step, … up to high, with equal chances. Each value is the one that you would type.

    >>> import qsudoku as qs
    >>> sorted(qs.design({"dose": qs.Steps(0.1, 0.4, 0.1)}, runs=4, seed=1)["dose"].tolist())
    [0.1, 0.2, 0.3, 0.4]
    """

    kind = "steps"
    low: float
    high: float
    step: float

    def __post_init__(self) -> None:
        given = [finite(name, getattr(self, name)) for name in ("low", "high", "step")]
        whole = all(x.is_integer() and abs(x) < 2**53 for x in given)
        for name, value in zip(("low", "high", "step"), given, strict=True):
            object.__setattr__(self, name, int(value) if whole else value)
        low, high, step = given
        if step == 0 or (high - low) * math.copysign(1, step) < 0:
            raise RequestError(
                f"a step of {step:g} never leads from {low:g} to {high:g}. Put the low bound "
                "first, and give a positive step"
            )
        low_, high_, step_ = self._as_typed()
        steps = (high_ - low_) / step_
        if steps > 2**52:
            raise RequestError(f"a step of {step:g} gives more than 2^52 values. Use a range")
        slack = 0 if whole else Fraction(max(abs(low), abs(high)) * 2e-15) / abs(step_)
        if abs(steps - round(steps)) > slack:
            short, past = (float(low_ + step_ * k) for k in (int(steps), int(steps) + 1))
            raise RequestError(
                f"steps of {step:.15g} from {low:.15g} do not reach the upper bound {high:.15g}. "
                f"End at {short:.15g} or {past:.15g}, or change the step"
            )

    def _as_typed(self) -> tuple[Fraction, Fraction, Fraction]:
        return Fraction(repr(self.low)), Fraction(repr(self.high)), Fraction(repr(self.step))

    def _span(self) -> tuple[int, int]:
        low, high, step = self._as_typed()
        return round((high - low) / step) + 1, 0

    def _at(self, bins: Array) -> Array:
        """One correctly rounded division of whole numbers, wherever float64 can hold them."""
        (low, high, _), steps = self._as_typed(), max(1, self._span()[0] - 1)
        step, bins = (high - low) / steps, bins.astype(np.float64, copy=False)
        unit = math.lcm(low.denominator, step.denominator)
        if max(Fraction(1), abs(low), abs(high), abs(high - low)) * unit <= 2**53:
            return np.asarray((int(low * unit) + bins * int(step * unit)) / unit)
        distinct, back = np.unique(bins, return_inverse=True)
        return np.array([float(low + step * int(k)) for k in distinct])[back]

    def affine(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        count = self._span()[0]
        ends = self._at(np.clip([0, 1, count - 2, count - 1], 0, count - 1)).tolist()
        _require_room(list(map(type(self.low), ends)), dtype, self)
        return super().affine(dtype)

    def finish(self, column: Array, place: Place) -> None:
        super().finish(column, place)
        column[:] = self._at(column)

    def from_unit(self, x: Array) -> Array:
        return self._at(super().from_unit(x))

    def bin_of(self, values: Array) -> Array:
        bins = (values - self.low) / self.step
        return super().bin_of(np.where(np.abs(bins - np.rint(bins)) < 1e-3, np.rint(bins), -1))

    def encode(self, column: Array) -> "pa.Array":
        return _in_table(column, self.low)

    def format_version(self) -> int:
        return 2

    def __str__(self) -> str:
        return f"values {self.low:.15g} to {self.high:.15g}, in steps of {self.step:.15g}"


@dataclass(frozen=True)
class Constant(Scale):
    """One value in every run. It takes no column of the unit cube."""

    kind = "constant"
    value: float

    def __post_init__(self) -> None:
        value = finite("a constant", self.value)
        whole = isinstance(self.value, numbers.Integral)
        object.__setattr__(self, "value", int(self.value) if whole else value)

    def affine(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        _require_room([self.value], dtype, f"values {self.value}")
        return 0.0, 1.0

    def from_unit(self, x: Array) -> Array:
        return np.full(len(x), float(self.value))

    def encode(self, column: Array) -> "pa.Array":
        return _in_table(column, self.value)

    def format_version(self) -> int:
        return 2

    def __str__(self) -> str:
        return f"always {self.value}"
