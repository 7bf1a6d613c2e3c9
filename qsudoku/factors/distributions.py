"""Factors that follow one of SciPy's distributions."""

import functools
import math
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array, must_be
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.scale import Scale

if TYPE_CHECKING:
    import pyarrow as pa

# No unit value is nearer than this to 0 or 1.
_EDGE = 2.0**-51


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


def _parameter_names(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc"] if _is_discrete(family) else [*shapes, "loc", "scale"]


@dataclass(frozen=True)
class Distribution(Scale):
    """A distribution in scipy.stats, by name, so that a footer can hold it without holding code."""

    kind = "distribution"
    tolerance = 1e-9
    distribution: str
    parameters: dict[str, float]

    def __post_init__(self) -> None:
        family = _family(self.distribution)
        names = _parameter_names(family)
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
        self.from_unit(np.array([0.5]))

    @classmethod
    def from_frozen(cls, frozen: Any) -> "Distribution":
        """The name and parameters of a frozen distribution."""
        from scipy import stats

        family: Any = getattr(stats, str(frozen.dist.name), None)
        if frozen.dist.__class__ is not family.__class__:
            raise RequestError(
                "only the distributions that scipy.stats names can be stored with a design. For "
                "your own, use the range (0, 1) and apply its ppf to the values"
            )
        given = dict(zip(_parameter_names(family), frozen.args, strict=False))
        return cls(frozen.dist.name, given | frozen.kwds)

    @functools.cached_property
    def _frozen(self) -> Any:
        parameters = {
            k: int(v) if v.is_integer() and abs(v) < 2**53 else v
            for k, v in self.parameters.items()
        }
        return _family(self.distribution)(**parameters)

    def _quantiles(self, x: Array, dtype: np.dtype[Any]) -> Array:
        with np.errstate(all="ignore"):
            low, high = self._frozen.support()
            values: Array = np.clip(self._frozen.ppf(x.astype(np.float64)), low, high).astype(dtype)
            if dtype == np.float32:  # rounding must not leave the support
                exact = values.astype(np.float64)
                values = np.where(exact < low, np.nextafter(values, np.inf), values)
                values = np.where(exact > high, np.nextafter(values, -np.inf), values)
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
        return self._quantiles(np.clip(x, _EDGE, 1 - _EDGE), x.dtype)

    def to_unit(self, values: Array) -> Array | None:
        return None if _is_discrete(self._frozen.dist) else self._frozen.cdf(values)

    def encode(self, column: Array) -> "pa.Array":
        whole = _is_discrete(self._frozen.dist) and self.parameters.get("loc", 0.0).is_integer()
        return super().encode(column.astype(np.int64) if whole else column)

    def to_json(self) -> dict[str, Any]:
        # JSON has no infinity, which truncated distributions use.
        parameters = {k: v if math.isfinite(v) else str(v) for k, v in self.parameters.items()}
        return {"kind": self.kind, "distribution": self.distribution, "parameters": parameters}

    def __str__(self) -> str:
        parameters = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        return f"{self.distribution}({parameters})"
