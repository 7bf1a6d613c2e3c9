"""From a column of a factor's values back to the quantiles that give them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.factors.discrete import Bins
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.scale import Scale
from qsudoku.factors.shares import Share
from qsudoku.factors.values import Constant
from qsudoku.tables.cells import is_number, to_float

_ROUNDING = 1e-9


def _key(label: Any) -> Any:
    """What a label shares with its forms in other files: 10, '10' and 10.0; True and 'true'."""
    text = str(label).removeprefix("'")
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    return to_float(text) if is_number(text) else text


def _numbers(column: Array) -> Array:
    if column.dtype.kind in "fiub":
        return column.astype(np.float64)
    return np.array([key if isinstance(key := _key(x), float) else np.nan for x in column.tolist()])


def _label_bins(labels: Sequence[Any], column: Array) -> Array:
    bins = {_key(label): k for k, label in enumerate(labels)}
    exact = {label: k for k, label in enumerate(labels)}
    return np.array([exact.get(x, bins.get(_key(x), -1)) for x in column.tolist()])


def quantile_ranges(scale: Scale, column: Array, has_labels: bool) -> tuple[Array, Array]:
    """The least and greatest quantile of each value, which are NaN if the factor never takes it.

    A table `has_labels`, where an array has their indices. A share is its own quantile.
    """
    if isinstance(scale, Bins):
        by_label = has_labels and scale.labels()
        with np.errstate(invalid="ignore"):
            bins = (
                _label_bins(scale.labels(), column) if by_label else scale.bin_of(_numbers(column))
            )
        known, bins = np.where(bins < 0, np.nan, 0), np.maximum(bins, 0)
        return known + scale.starts(bins), known + scale.starts(bins + 1)
    values = _numbers(column)
    if isinstance(scale, Distribution):
        return scale.quantile_ranges(values)
    if isinstance(scale, Constant):
        unit = np.where(np.isclose(values, scale.value, 1e-6, 0), 0.5, np.nan)
    else:
        unit = values if isinstance(scale, Share) else np.asarray(scale.to_unit(values))
    unit = np.where((unit >= -_ROUNDING) & (unit <= 1 + _ROUNDING), np.clip(unit, 0, 1), np.nan)
    return unit, unit
