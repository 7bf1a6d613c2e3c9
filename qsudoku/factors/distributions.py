"""Factors that follow one of SciPy's distributions."""

import functools
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array, must_be, one_of
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.fast import apply_law, inward
from qsudoku.factors.scale import Place, Scale
from qsudoku_kernels.units import quantiles
from qsudoku_kernels.units.quantiles import EDGE, Law

if TYPE_CHECKING:
    import pyarrow as pa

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

_FAMILIES = {
    "uniform": quantiles.UNIFORM,
    "triang": quantiles.TRIANGULAR,
    "expon": quantiles.EXPONENTIAL,
    "weibull_min": quantiles.WEIBULL,
    "norm": quantiles.NORMAL,
    "lognorm": quantiles.LOGNORMAL,
    "truncnorm": quantiles.TRUNCATED,
}

# Where a truncated normal starts below its mean, SciPy works from the lower tail, and its rounding
# shows in the upper one. The few values beyond this probability are left to it, so that they agree.
_FAR_TAIL = 2e-4


def _family(name: str) -> Any:
    from scipy import stats

    family = getattr(stats, name, None) if isinstance(name, str) else None
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise RequestError(
            f"unknown distribution {name!r}. Use range, log, integer, levels, or the name of a "
            "distribution in scipy.stats, such as norm"
        )
    return family


def _normal_below(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


def _is_discrete(family: Any) -> bool:
    return hasattr(family, "pmf")


def parameter_names(distribution: str) -> list[str]:
    """The parameters of one of SciPy's distributions, in order."""
    family = _family(distribution)
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc"] if _is_discrete(family) else [*shapes, "loc", "scale"]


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

    @functools.cached_property
    def _frozen(self) -> Any:
        parameters = {
            k: int(v) if v.is_integer() and abs(v) < 2**53 else v
            for k, v in self.parameters.items()
        }
        frozen = _family(self.distribution)(**parameters)
        for name, setting in (self.settings or _SETTINGS).items():
            if hasattr(frozen.dist, name):
                setattr(frozen.dist, name, setting)
        return frozen

    def _support(self, dtype: np.dtype[Any]) -> tuple[float, float]:
        low, high = self._frozen.support()
        return inward(float(low), float(high), dtype)

    @functools.cached_property
    def _laws(self) -> dict[np.dtype[Any], Law]:
        """The kernel's form, in each type in which even the last stratum's value is finite."""
        given = {"loc": 0.0, "scale": 1.0, **self.parameters}
        if (family := _FAMILIES.get(self.distribution)) is None:
            return {}
        shape = given.get("c", given.get("s", 0.0))
        shape = 1 / shape if family == quantiles.WEIBULL else shape
        law = Law(family, given["loc"], given["scale"], shape=shape)
        if family == quantiles.TRUNCATED:
            below, past = (_normal_below(x) for x in (given["a"], given["b"]))
            beyond, above = (_normal_below(-x) for x in (given["a"], given["b"]))
            inside = past - below if given["a"] < 0 else beyond - above
            if inside < max(1e-250, 1e-3 * min(past, beyond)):  # its digits have cancelled
                return {}
            law = law._replace(below=below, inside=inside, above=above)
        with np.errstate(all="ignore"):
            ends = np.abs((self._frozen.ppf([EDGE, 1 - EDGE]) - law.loc) / law.scale).max()
            largest = max(ends, ends * law.scale + abs(law.loc))
        laws = {}
        for dtype, limit in ((np.dtype(np.float32), 1e38), (np.dtype(np.float64), 1e300)):
            if largest < limit:
                low, high = self._support(dtype)
                laws[dtype] = law._replace(low=low, high=high)
        return laws

    def _quantiles(self, x: Array, dtype: np.dtype[Any]) -> Array:
        with np.errstate(all="ignore"):
            exact = self._frozen.ppf(np.clip(x.astype(np.float64), EDGE, 1 - EDGE))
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
        if (law := self._laws.get(column.dtype)) is None:
            column[:] = self._quantiles(column, column.dtype)
        elif law.family == quantiles.TRUNCATED and law.below < 0.5 and law.above < _FAR_TAIL:
            far = np.flatnonzero(column > 1 - (_FAR_TAIL - law.above) / law.inside)
            theirs = self._quantiles(column[far], column.dtype) if len(far) else ()
            apply_law(column, law)
            column[far] = theirs
        else:
            apply_law(column, law)

    def from_normal(self, scores: Array, dtype: np.dtype[Any]) -> Array:
        law = self._laws.get(dtype)
        if law is not None and law.family == quantiles.NORMAL:
            return np.asarray(law.loc + law.scale * scores)
        return super().from_normal(scores, dtype)

    def rounded(self, values: Array, dtype: np.dtype[Any]) -> Array:
        largest = float(np.finfo(dtype).max)
        low, high = self._support(dtype)
        return np.clip(values, max(low, -largest), min(high, largest)).astype(dtype, copy=False)

    def spread(self) -> float:
        return self.parameters.get("scale", 1.0) if self._laws else 0.0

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
