"""A distribution's quantiles as pieces of polynomials, each fitted to SciPy's when it is needed.

A piece is made from the distribution and its own place alone. So a value never depends on which
others were asked for, though the time that it takes does.
"""

import threading
import warnings
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.memory import on_cache_lines
from qsudoku.factors.fast import or_nan
from qsudoku_kernels.units.pieces import MEDIAN, PIECE_SHIFT, TERMS, from_pieces
from qsudoku_kernels.units.quantiles import Bounds

# Both sides of the median, in 32 octaves of 16 pieces. The rest is too rare to be worth a table.
_ROWS = 2 * 32 * 16

# The rows that may be fitted before they are needed. One value in a million lies past them.
_LIKELY_ROWS = 2 * 20 * 16

# A tenth of what is promised, since a piece is checked at a few points only.
_TOLERANCE = 1e-11

# These are promised to 10⁻¹².
_STRICTER = dict.fromkeys(("lognorm", "truncnorm", "weibull_min"), 4e-13)

# Chebyshev's extrema, from 0 to 1. A polynomial passes through the even ones, which include both
# ends, so that no kink can hide there. It is checked at the odd ones, where its error peaks.
_POINTS = (1 - np.cos(np.linspace(0, np.pi, 2 * TERMS - 1))) / 2

# A `ppf` that forms 1 − u or 1 + u rounds away u's digits near 2⁻⁵³, and so is a staircase in a
# tail. Points might all fall on like parts of its steps. These digits make sure that they do not.
_LAST_DIGITS = np.arange(1, len(_POINTS) - 1) * 0.618034 % 1 * 2.0**-49

# These have a `ppf` of their own, but it searches the `cdf`, as SciPy's default one does.
_SEARCHED = ("ksone", "kstwo", "norminvgauss")

# One for all tables, since the filters of warnings are shared by all threads.
_FITTING = threading.Lock()


def _rows_of(u: Array) -> Array:
    """The kernel's row for each probability."""
    pieces = (MEDIAN - np.minimum(u, 1 - u).view(np.uint64)) >> PIECE_SHIFT
    return np.asarray(2 * pieces.astype(np.intp) + (u > 0.5))


def _ends_of(rows: Array) -> Array:
    """(2, rows): the probability at the inner end of each row's piece, and at the outer."""
    pieces = (rows // 2 + np.arange(2)[:, None]).astype(np.uint64)
    tails: Array = (MEDIAN - (pieces << PIECE_SHIFT)).view(np.float64)
    return np.asarray(np.where(rows % 2, 1 - tails, tails))


def _polynomials(t: Array, x: Array) -> Array:
    """The terms, highest first, of the polynomial through each column of points, by Newton's form.

    Matrix routines would not promise a column the same bits whatever stands beside it.
    """
    terms = x.copy()
    for k in range(1, TERMS):
        terms[k:] = (terms[k:] - terms[k - 1 : -1]) / (t[k:] - t[:-k])
    for k in reversed(range(TERMS - 1)):
        terms[k:-1] -= t[k] * terms[k + 1 :]
    return terms[::-1]


class QuantileTable:
    """For one of SciPy's frozen continuous distributions, with no `loc` or `scale` of its own."""

    def __init__(self, frozen: Any) -> None:
        from scipy.stats import rv_continuous

        self._frozen, family = frozen, frozen.dist
        self._is_searched = type(family)._ppf is rv_continuous._ppf or family.name in _SEARCHED
        self._tolerance = _STRICTER.get(family.name, _TOLERANCE)
        # The rows up to the deepest one fitted, and one more. A row with no polynomial is NaN.
        # The array is replaced and never changed, since other threads may be reading it.
        self._terms = np.full((1, TERMS), np.nan)
        self._tried = np.zeros(_ROWS, bool)
        self._served = 0

    def apply(self, column: Array, bounds: Bounds) -> Array:
        """Take a contiguous column to its quantiles, in place. Returns the places left to SciPy."""
        self._served += len(column)
        missed = self._look_up(column, bounds)
        if len(missed):
            rest = column[missed]
            self._require(_rows_of(rest.astype(np.float64)))
            still = self._look_up(rest, bounds)
            column[missed] = rest
            return np.asarray(missed[still])
        return missed

    def _look_up(self, column: Array, bounds: Bounds) -> Array:
        missed = np.empty(len(column), np.intp)
        return missed[: from_pieces(column, self._terms, bounds, np.empty(TERMS), missed)]

    def _require(self, rows: Array) -> None:
        """Fit whichever of these rows have not been tried."""
        wanted = np.zeros(_ROWS, bool)
        wanted[rows[rows < _ROWS]] = True
        with _FITTING:
            if not (wanted & ~self._tried).any():
                return
            if not self._is_searched:  # fit ahead, for what SciPy would have spent on the values
                wanted[: min(self._served // len(_POINTS), _LIKELY_ROWS)] = True
            rows = np.flatnonzero(wanted & ~self._tried)
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                fitted = self._fit(rows)
            terms = on_cache_lines((max(len(self._terms), rows[-1] + 2), TERMS))
            terms[: len(self._terms)], terms[len(self._terms) :] = self._terms, np.nan
            terms[rows] = fitted
            self._terms, self._tried[rows] = terms, True

    def _points(self, ends: Array) -> tuple[Array, Array]:
        """Probabilities across each piece, and their quantiles.

        A search costs many calls of the `cdf`. So it finds only the ends, and the points
        between them are chosen by their quantiles.
        """
        u = ends[0] + (ends[1] - ends[0]) * _POINTS[:, None]
        if not self._is_searched:
            u[1:-1] += _LAST_DIGITS[:, None] - u[1:-1] % 2.0**-49
            return u, or_nan(self._frozen.ppf, u)
        distinct, back = np.unique(ends.ravel(), return_inverse=True)
        inner, outer = or_nan(self._frozen.ppf, distinct)[back].reshape(ends.shape)
        x = inner + (outer - inner) * _POINTS[:, None]
        u[1:-1] = or_nan(self._frozen.cdf, x[1:-1])
        return u, x

    def _fit(self, rows: Array) -> Array:
        """(rows, TERMS), with NaN for a piece that does not agree with SciPy."""
        ends = _ends_of(rows)
        u, x = self._points(ends)
        t = (u - ends[0]) / (ends[1] - ends[0]) - 0.5
        terms = _polynomials(t[::2], x[::2])
        error = np.abs(np.polyval(terms, t[1::2]) - x[1::2])
        # Near zero, an error counts against an octave's rise, where that is less than the scale.
        # So tiny values keep their own digits, and their strata.
        size = np.maximum(np.abs(x).min(axis=0), np.minimum(16 * np.abs(x[-1] - x[0]), 1))
        agrees = (error <= self._tolerance * size).all(axis=0)
        in_order = (np.diff(t, axis=0) > 0).all(axis=0)  # or else the checks lie elsewhere
        return np.where(agrees & in_order, terms, np.nan).T
