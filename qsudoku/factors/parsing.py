"""The `factors` argument, in all its forms."""

import contextlib
import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qsudoku.base.arguments import PathLike, must_be, whole
from qsudoku.base.errors import RequestError
from qsudoku.factors.discrete import Integers, Levels
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.files import read_factors
from qsudoku.factors.labels import MAX_LEVELS, claim_name
from qsudoku.factors.ranges import UNIT, LogRange, Range
from qsudoku.factors.scale import Scale

MAX_FACTORS = 100_000

#: A count, a list of names, names with their ranges or levels, or a factor file.
Factors = int | Sequence[str] | Mapping[str, Any] | PathLike

_KINDS: dict[str, Any] = {kind.kind: kind for kind in (Range, LogRange, Integers, Levels)}


@contextlib.contextmanager
def about(name: object) -> Iterator[None]:
    """Put the factor's name before any refusal."""
    try:
        yield
    except RequestError as error:
        raise RequestError(f"factor {name!r}: {error}") from None


def _scale(value: Any) -> Scale:
    if isinstance(value, Scale):
        return value
    if isinstance(value, tuple) and len(value) == 2 and not isinstance(value[0], str):
        return Range(*value)
    if isinstance(value, range) and value.step == 1 and value.start < value.stop:
        return Integers(value.start, value.stop - 1)
    if isinstance(value, list | range) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return Levels(tuple(value[: MAX_LEVELS + 1]))
    if isinstance(value, tuple) and all(isinstance(level, str) for level in value):
        return Levels(value)
    if hasattr(value, "dist") and hasattr(value, "ppf"):
        return Distribution.from_frozen(value)
    raise must_be(
        "it",
        "a tuple (low, high), a list of levels, qs.LogRange, qs.Integers, or a frozen "
        "distribution such as scipy.stats.norm(0, 1)",
        value,
    )


def parse_factors(factors: Factors) -> dict[str, Scale]:
    """Each factor's name and scale."""
    if isinstance(factors, numbers.Number):
        return {f"x{j}": UNIT for j in range(whole("factors", factors, 1, MAX_FACTORS))}
    if isinstance(factors, str | os.PathLike):
        factors = read_factors(factors)
    if isinstance(factors, Mapping):
        pairs = list(factors.items())
    elif isinstance(factors, list | tuple):
        pairs = [(name, UNIT) for name in factors]
    else:
        raise must_be("factors", "a count, a list of names, a dict or a file", factors)
    whole("the number of factors", len(pairs), 1, MAX_FACTORS)
    taken: set[str] = set()
    scales = {}
    for name, value in pairs:
        with about(name):
            scales[claim_name(name, taken)] = _scale(value)
    return scales


def factors_to_json(scales: Mapping[str, Scale]) -> list[dict[str, Any]]:
    """The factors as a footer holds them."""
    return [{"name": name, **scale.to_json()} for name, scale in scales.items()]


def factors_from_json(factors: list[dict[str, Any]]) -> dict[str, Scale]:
    """The inverse of `factors_to_json`."""
    scales: dict[str, Scale] = {}
    for factor in factors:
        arguments = dict(factor)
        name, kind = arguments.pop("name"), arguments.pop("kind")
        if kind == Distribution.kind:
            parameters = {key: float(value) for key, value in arguments["parameters"].items()}
            scales[name] = Distribution(arguments["distribution"], parameters)
        else:
            scales[name] = _KINDS[kind](**arguments)
    return scales
