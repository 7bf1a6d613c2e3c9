"""The `factors` argument, in all its forms."""

import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qsudoku.base.arguments import PathLike, must_be, whole
from qsudoku.base.errors import warn
from qsudoku.base.words import listed
from qsudoku.factors.correlation import Correlated, Pair, stated_pairs
from qsudoku.factors.discrete import Integers, Levels
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.labels import MAX_LEVELS, about, claim_name
from qsudoku.factors.ranges import UNIT, LogRange, Range
from qsudoku.factors.scale import Scale
from qsudoku.factors.shares import Share
from qsudoku.factors.values import Choice, Constant, Steps
from qsudoku.tables.frames import is_frame

MAX_FACTORS = 100_000

#: A count, a list of names, names with their ranges or levels, a factor file, or a data frame.
Factors = int | Sequence[str] | Mapping[str, Any] | PathLike | Any

_KINDS: dict[str, Any] = {
    kind.kind: kind for kind in (Range, LogRange, Integers, Levels, Choice, Steps, Constant, Share)
}


def _plainest(scale: Scale) -> Scale:
    """The kind of format 1 that gives the same values, if there is one."""
    if isinstance(scale, Choice) and scale.weights is None and scale.labels():
        return Levels(scale.values)
    if isinstance(scale, Steps) and scale.step == 1 and isinstance(scale.step, int):
        return Integers(int(scale.low), int(scale.high))
    return scale


def _scale(value: Any) -> Scale:
    if isinstance(value, Scale):
        return _plainest(value)
    if isinstance(value, tuple) and len(value) == 2 and not isinstance(value[0], str):
        return Range(*value)
    if isinstance(value, range) and value and value.step == 1:
        return Integers(value.start, value.stop - 1)
    if isinstance(value, range) and value and max(abs(value[0]), abs(value[-1])) < 2**53:
        return Steps(value[0], value[-1], value.step)
    if isinstance(value, list | range) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return Levels(tuple(value[: MAX_LEVELS + 1]))
    if isinstance(value, tuple) and all(isinstance(level, str) for level in value):
        return Levels(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return Constant(value)  # type: ignore[arg-type]
    if hasattr(value, "dist") and hasattr(value, "ppf"):
        return Distribution.from_frozen(value)
    if hasattr(value, "icdf"):
        return Distribution.from_random_variable(value)
    raise must_be(
        "it",
        "a tuple (low, high), a number, a list of labels, qs.Choice, qs.Steps, qs.Integers, "
        "qs.LogRange, qs.Share, or a frozen distribution such as scipy.stats.norm(0, 1)",
        value,
    )


def _named(factors: Factors) -> list[tuple[Any, Any]]:
    if isinstance(factors, str | os.PathLike) or is_frame(factors):
        from qsudoku.factors.files import read_factors

        factors = read_factors(factors)
    if isinstance(factors, Mapping):
        return list(factors.items())
    if isinstance(factors, list | tuple):
        return [(name, UNIT) for name in factors]
    raise must_be("factors", "a count, a list of names, a dict, a file or a data frame", factors)


def _looks_like_bounds(value: Any) -> bool:
    """Whether it is a list of two ascending numbers, which is how SALib writes a range."""
    is_list = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1)
    if not is_list or len(value) != 2:
        return False
    are_numbers = all(isinstance(x, numbers.Real) and not isinstance(x, bool) for x in value)
    return are_numbers and bool(value[0] < value[1])


def _warn_of_bounds(named: list[tuple[Any, Any]]) -> None:
    if pairs := {name: value for name, value in named if _looks_like_bounds(value)}:
        low, high = next(iter(pairs.values()))
        warn(
            f"a list of two numbers is two labels, not a range, in {listed(list(pairs))}. For a "
            f"range, write the tuple ({low}, {high}); for just those two numbers, "
            f"qs.Choice([{low}, {high}])"
        )


def parse_factors(factors: Factors, correlation: Any = None) -> FactorSet:
    """Each factor's name and scale, and their correlations."""
    scales: dict[str, Scale] = {}
    pairs: list[Pair] = []
    if isinstance(factors, numbers.Number):
        scales = {f"x{j}": UNIT for j in range(whole("factors", factors, 1, MAX_FACTORS))}
    else:
        named, taken = _named(factors), set[str]()
        whole("the number of factors", len(named), 1, MAX_FACTORS)
        for name, value in named:
            if isinstance(value, Correlated):
                pairs += [(name, other, rank) for other, rank in value.others.items()]
                value = value.scale
            with about(name):
                scales[claim_name(name, taken)] = _scale(value)
        _warn_of_bounds(named)
    if correlation is not None:
        varying = [name for name, scale in scales.items() if not isinstance(scale, Constant)]
        pairs += stated_pairs(correlation, list(scales), varying)
    return FactorSet(scales, pairs)


def to_recipe(factors: FactorSet) -> dict[str, Any]:
    """The factors as a footer holds them."""
    named = zip(factors.names, factors.scales, strict=True)
    recipe = {"factors": [{"name": name, **scale.to_json()} for name, scale in named]}
    return recipe | ({"correlation": factors.copula.pairs} if factors.copula.pairs else {})


def from_recipe(recipe: Mapping[str, Any]) -> FactorSet:
    """The inverse of `to_recipe`."""
    scales: dict[str, Scale] = {}
    for factor in recipe["factors"]:
        arguments = dict(factor)
        name, kind = arguments.pop("name"), arguments.pop("kind")
        if kind == Distribution.kind:
            parameters = {key: float(value) for key, value in arguments.pop("parameters").items()}
            scales[name] = Distribution(parameters=parameters, **arguments)
        else:
            scales[name] = _KINDS[kind](**arguments)
    return parse_factors(scales, {(a, b): rank for a, b, rank in recipe.get("correlation", [])})


def as_lists(factors: FactorSet) -> FactorSet:
    """With whole steps as lists of levels, which is how format 1 holds a `range` with a step."""
    scales = dict(zip(factors.names, factors.scales, strict=True))
    for name, scale in scales.items():
        if isinstance(scale, Steps) and isinstance(scale.step, int):
            values = range(int(scale.low), int(scale.high) + scale.step, scale.step)
            scales[name] = Levels(tuple(values)) if len(values) <= MAX_LEVELS else scale
    return FactorSet(scales, factors.copula.pairs)
