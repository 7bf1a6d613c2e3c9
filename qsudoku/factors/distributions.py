"""Factors that follow one of SciPy's distributions."""

import functools
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array, must_be, one_of
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.fast import apply_law, inward, or_nan
from qsudoku.factors.scale import Place, Scale
from qsudoku_kernels.units import quantiles
from qsudoku_kernels.units.quantiles import EDGE, Bounds, Law

if TYPE_CHECKING:
    import pyarrow as pa

    from qsudoku.factors.quantile_table import QuantileTable

_OWN = "use the range (0, 1) for this factor, and apply the distribution's {} to its column"

# What a frozen `levy_stable` holds besides its parameters, and the value that a footer leaves out.
_SETTINGS = {"parameterization": "S1"}

# SciPy's newer classes: each one's older name, and its parameters under that name.
_RANDOM_VARIABLES: dict[str, tuple[str, Callable[[Any], dict[str, Any]]]] = {
    "StandardNormal": ("norm", lambda x: {}),
    "Normal": ("norm", lambda x: {"loc": x.mu, "scale": x.sigma}),
    "Uniform": ("uniform", lambda x: {"loc": x.a, "scale": x.b - x.a}),
    "Logistic": ("logistic", lambda x: {}),
    "Binomial": ("binom", lambda x: {"n": x.n, "p": x.p}),
}

# Every other continuous distribution gets a table.
_FORMULAS = {
    "uniform": quantiles.UNIFORM,
    "triang": quantiles.TRIANGULAR,
    "expon": quantiles.EXPONENTIAL,
    "norm": quantiles.NORMAL,
}

# Kernels give values up to these sizes. SciPy's own rounding decides whether larger ones overflow.
_LIMITS: dict[np.dtype[Any], float] = {np.dtype(np.float32): 1e38, np.dtype(np.float64): 1e300}


def _family(name: str) -> Any:
    from scipy import stats

    family = getattr(stats, name, None) if isinstance(name, str) else None
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise RequestError(
            f"unknown distribution {name!r}. Use range, log, integer, levels, or the name of a "
            "distribution in scipy.stats, such as norm"
        )
    return family


def _is_discrete(family: Any) -> bool:
    return hasattr(family, "pmf")


def parameter_names(distribution: str) -> list[str]:
    """The parameters of one of SciPy's distributions, in order."""
    family = _family(distribution)
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc"] if _is_discrete(family) else [*shapes, "loc", "scale"]


def _freeze(name: str, parameters: Mapping[str, float], settings: Mapping[str, str]) -> Any:
    given = {k: int(v) if v.is_integer() and abs(v) < 2**53 else v for k, v in parameters.items()}
    frozen = _family(name)(**given)
    for key, setting in settings.items():
        if hasattr(frozen.dist, key):
            setattr(frozen.dist, key, setting)
    return frozen


@functools.lru_cache(maxsize=256)
def _shared_table(
    name: str, shapes: tuple[tuple[str, float], ...], settings: tuple[tuple[str, str], ...]
) -> "QuantileTable":
    """One for all factors and designs that differ in no more than `loc` and `scale`."""
    from qsudoku.factors.quantile_table import QuantileTable

    return QuantileTable(_freeze(name, dict(shapes), dict(settings)))


@dataclass(frozen=True)
class Distribution(Scale):
    """A distribution in scipy.stats, by name, so that a footer can hold it without holding code."""

    kind = "distribution"
    tolerance = 1e-9
    distribution: str
    parameters: dict[str, float]
    settings: dict[str, str] | None = None

    def __post_init__(self) -> None:
        names = parameter_names(self.distribution)
        needed = [name for name in names if name not in ("loc", "scale")]
        if not set(needed) <= set(self.parameters) <= set(names):
            raise RequestError(
                f"{self.distribution} takes the parameters {listed(names)}, but got "
                f"{listed(list(self.parameters)) or 'none'}"
            )
        for name, value in self.parameters.items():
            if not isinstance(value, numbers.Real) or math.isnan(value):
                raise must_be(f"the parameter {name}", "one number", value)
        ordered = {name: float(self.parameters[name]) for name in names if name in self.parameters}
        object.__setattr__(self, "parameters", ordered)
        for name, setting in (self.settings or {}).items():
            one_of(f"the {one_of('a setting', name, _SETTINGS)}", setting, ("S0", "S1"))
        self._quantiles(np.array([0.5]), np.dtype(np.float64))

    @classmethod
    def from_frozen(cls, frozen: Any) -> "Distribution":
        """The name and parameters of a frozen distribution."""
        from scipy import stats

        family: Any = getattr(stats, str(frozen.dist.name), None)
        if frozen.dist.__class__ is not family.__class__:
            raise RequestError(
                "only the distributions that scipy.stats names can be stored with a design. For "
                f"your own, {_OWN.format('ppf')}"
            )
        given = dict(zip(parameter_names(frozen.dist.name), frozen.args, strict=False))
        held = {name: getattr(frozen.dist, name, usual) for name, usual in _SETTINGS.items()}
        found = cls(frozen.dist.name, given | frozen.kwds, held if held != _SETTINGS else None)
        rebuilt = found._frozen.dist
        for name in vars(frozen.dist):
            ours, theirs = getattr(rebuilt, name, None), getattr(frozen.dist, name)
            plain = isinstance(theirs, str | numbers.Real) and theirs == theirs
            if plain and not name.startswith("_") and ours != theirs:
                raise RequestError(
                    f"this {found.distribution} has its own {name} ({theirs!r}), which a design "
                    f"cannot store. Leave that as it was, or {_OWN.format('ppf')}"
                )
        return found

    @classmethod
    def from_random_variable(cls, variable: Any) -> "Distribution":
        """The same for one of SciPy's newer objects, such as `stats.Normal(mu=1, sigma=2)`."""
        kind = type(variable)
        if isinstance(variable, type):
            raise RequestError("this is a class. Give it parameters: stats.Normal(mu=0, sigma=1)")
        if not kind.__module__.startswith("scipy.") or kind.__name__ not in _RANDOM_VARIABLES:
            raise RequestError(
                f"a {kind.__name__} cannot be stored by name. Give the frozen distribution that "
                f"equals it, such as scipy.stats.gamma(2, loc=1); or {_OWN.format('icdf')}"
            )
        name, parameters = _RANDOM_VARIABLES[kind.__name__]
        given: dict[str, Any] = {key: np.asarray(x)[()] for key, x in parameters(variable).items()}
        return cls(name, given)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @functools.cached_property
    def _frozen(self) -> Any:
        return _freeze(self.distribution, self.parameters, self.settings or _SETTINGS)

    @functools.cached_property
    def _bounds(self) -> dict[np.dtype[Any], Bounds]:
        """For each type, with the support moved inward to its values."""
        loc, scale = self.parameters.get("loc", 0.0), self.parameters.get("scale", 1.0)
        low, high = map(float, self._frozen.support())
        return {t: Bounds(loc, scale, *inward(low, high, t), most) for t, most in _LIMITS.items()}

    def _support(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        return self._bounds[dtype].low, self._bounds[dtype].high

    @functools.cached_property
    def _formulas(self) -> dict[np.dtype[Any], Law]:
        """The kernel's form, in each type in which even the last stratum's value is finite."""
        if (family := _FORMULAS.get(self.distribution)) is None:
            return {}
        with np.errstate(all="ignore"):
            largest = np.abs(self._frozen.ppf([EDGE, 1 - EDGE])).max()
        shape = self.parameters.get("c", 0.0)
        return {
            dtype: Law(family, loc, scale, low, high, shape)
            for dtype, (loc, scale, low, high, limit) in self._bounds.items()
            if largest < limit
        }

    @functools.cached_property
    def _table(self) -> "QuantileTable | None":
        if _is_discrete(self._frozen.dist):
            return None
        shapes = tuple(item for item in self.parameters.items() if item[0] not in ("loc", "scale"))
        return _shared_table(self.distribution, shapes, tuple((self.settings or _SETTINGS).items()))

    def _quantiles(self, x: Array, dtype: np.dtype[Any]) -> Array:
        """SciPy's own."""
        with np.errstate(all="ignore"):
            u = np.clip(x.astype(np.float64), EDGE, 1 - EDGE)
            exact = or_nan(self._frozen.ppf, u)
            if (lost := ~np.isfinite(exact) & (u > 0.5)).any():  # `ppf` may have rounded u to 1
                exact[lost] = or_nan(self._frozen.isf, 1 - u[lost])
            values: Array = np.clip(exact, *self._support(dtype)).astype(dtype)
        limit = 2.0**62 if _is_discrete(self._frozen.dist) else np.inf
        if not (bad := np.flatnonzero(~(np.abs(values) < limit))).size:
            return values
        raise RequestError(
            f"{self} has no finite {dtype} value at the quantile {x[bad[0]]:.17g}. "
            "Check its parameters"
        )

    def affine(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        # Tails that overflow show early. Whatever this misses, `_quantiles` refuses when it comes.
        self._quantiles(np.array([1e-6, 1 - 1e-6]), dtype)
        return 0.0, 1.0

    def from_unit(self, x: Array) -> Array:
        values = np.array(x)
        self.finish(values)
        return values

    def finish(self, column: Array, place: Place | None = None) -> None:
        if (law := self._formulas.get(column.dtype)) is not None:
            apply_law(column, law)
        elif self._table is None:
            column[:] = self._quantiles(column, column.dtype)
        elif len(left := self._table.apply(column, self._bounds[column.dtype])):
            column[left] = self._quantiles(column[left], column.dtype)

    def from_normal(self, scores: Array, dtype: np.dtype[Any]) -> Array:
        law = self._formulas.get(dtype)
        if law is not None and law.family == quantiles.NORMAL:
            return np.asarray(law.loc + law.scale * scores)
        return super().from_normal(scores, dtype)

    def rounded(self, values: Array, dtype: np.dtype[Any]) -> Array:
        largest = float(np.finfo(dtype).max)
        low, high = self._support(dtype)
        return np.clip(values, max(low, -largest), min(high, largest)).astype(dtype, copy=False)

    @functools.cached_property
    def _typical_difference(self) -> float:
        """The scale, or the distance between the quartiles where that is less."""
        with np.errstate(all="ignore"):
            quartiles = self._frozen.ppf([0.25, 0.75])
        return min(self.parameters.get("scale", 1.0), float(quartiles[1] - quartiles[0]))

    def even_values(self) -> int:
        given = self.parameters
        if self.distribution == "randint":
            return int(given["high"] - given["low"])
        return 2 * (self.distribution == "bernoulli" and given["p"] == 0.5)

    def spread(self) -> float:
        if _is_discrete(self._frozen.dist):
            return 0.0
        # A `loc` that cancels the value leaves the last digits of the unshifted one.
        return self._typical_difference + 1e-4 * abs(self.parameters.get("loc", 0.0))

    def format_version(self) -> int:
        return 2 if self.settings else 1

    def to_unit(self, values: Array) -> Array | None:
        return None if _is_discrete(self._frozen.dist) else self._frozen.cdf(values)

    def quantile_ranges(self, values: Array) -> tuple[Array, Array]:
        """The least and greatest quantile that give each value. They are NaN if none does."""
        low, high = self._frozen.support()
        slack = 1e-9 * (high - low if high - low < math.inf else 0)
        top = np.where(
            (values >= low - slack) & (values <= high + slack) & np.isfinite(values),
            self._frozen.cdf(values),
            np.nan,
        )
        if not _is_discrete(self._frozen.dist):
            return top, top
        mass = self._frozen.pmf(values)
        return np.where(mass > 0, top - mass, np.nan), top

    def encode(self, column: Array) -> "pa.Array":
        whole = _is_discrete(self._frozen.dist) and self.parameters.get("loc", 0.0).is_integer()
        return super().encode(column.astype(np.int64) if whole else column)

    def to_json(self) -> dict[str, Any]:
        # JSON has no infinity, which truncated distributions use.
        parameters = {k: v if math.isfinite(v) else str(v) for k, v in self.parameters.items()}
        named = {"kind": self.kind, "distribution": self.distribution, "parameters": parameters}
        return named | ({"settings": self.settings} if self.settings else {})

    def __str__(self) -> str:
        parameters = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        settings = "".join(f", {name} {value}" for name, value in (self.settings or {}).items())
        return f"{self.distribution}({parameters}){settings}"
