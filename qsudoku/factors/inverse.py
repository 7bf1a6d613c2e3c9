"""From a column of a factor's values back to the quantiles that give them."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.factors.discrete import Bins
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.labels import MAX_LEVELS
from qsudoku.factors.scale import Scale
from qsudoku.factors.shares import Share
from qsudoku.factors.values import Choice, Constant
from qsudoku.tables.cells import is_number, plain, to_float

_ROUNDING = 1e-9


def _key(label: Any) -> Any:
    """What a label shares with its forms in other files: 10, '10' and 10.0; True and 'true'."""
    text = plain(str(label))
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    return to_float(text) if is_number(text) else text


def _labels(scale: Scale) -> Sequence[Any]:
    return scale.labels() if isinstance(scale, Bins) else ()


def has_words(scale: Scale) -> bool:
    """Whether a table may hold something other than numbers for this factor."""
    return bool(_labels(scale)) or (isinstance(scale, Choice) and isinstance(scale.values[0], bool))


def as_values(scale: Scale, column: Array, has_labels: bool) -> Array:
    """A table's column as a design's array holds it, with NaN for what is no number or label.

    A table `has_labels`, where an array has their indices already.
    """
    labels = _labels(scale) if has_labels else ()
    if not labels and column.dtype.kind in "fiub":
        return column.astype(np.float64, copy=False)
    exact = {label: k for k, label in enumerate(labels)}
    loose = {_key(label): k for k, label in enumerate(labels)}

    @functools.cache
    def value(cell: Any) -> float:
        key = _key(cell)
        if labels:
            return np.nan if cell is None else exact.get(cell, loose.get(key, np.nan))
        return key if isinstance(key, float) else np.nan

    cells = (cell if isinstance(cell, Hashable) else None for cell in column.tolist())
    return np.fromiter(map(value, cells), np.float64, len(column))


def quantile_ranges(scale: Scale, values: Array) -> tuple[Array, Array]:
    """The least and greatest quantile of each value, which are NaN if the factor never takes it.

    A share is its own quantile.
    """
    if isinstance(scale, Bins):
        with np.errstate(invalid="ignore"):
            bins = scale.bin_of(values)
        known, bins = np.where(bins < 0, np.nan, 0), np.maximum(bins, 0)
        return known + scale.starts(bins), known + scale.starts(bins + 1)
    if isinstance(scale, Distribution):
        return scale.quantile_ranges(values)
    if isinstance(scale, Constant):
        unit = np.where(np.isclose(values, scale.value, 1e-6, 0), 0.5, np.nan)
    else:
        unit = values if isinstance(scale, Share) else np.asarray(scale.to_unit(values))
    if not (unit.min(initial=0) >= 0 and unit.max(initial=0) <= 1):
        unit = np.where(np.abs(unit - 0.5) <= 0.5 + _ROUNDING, np.clip(unit, 0, 1), np.nan)
    return unit, unit


def takes(scale: Scale) -> Callable[[str], bool]:
    """What says whether a cell of a text file is one of a factor's values."""

    @functools.lru_cache(MAX_LEVELS)
    def is_value(cell: str) -> bool:
        values = as_values(scale, np.array([cell], object), has_labels=True)
        return not np.isnan(values[0]) and not np.isnan(quantile_ranges(scale, values)[0][0])

    return is_value
