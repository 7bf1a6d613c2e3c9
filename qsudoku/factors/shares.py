"""Mixtures: shares that sum to one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qsudoku.base.arguments import Array, finite, must_be
from qsudoku.base.errors import RequestError
from qsudoku.base.printing import printable
from qsudoku.base.words import listed
from qsudoku.factors.fast import apply_law, inward
from qsudoku.factors.scale import Scale
from qsudoku_kernels.units.quantiles import POWER, Law


@printable
@dataclass(frozen=True)
class Share(Scale):
    """A part of a mixture, of at least `low`. The shares of one `group` sum to one.

    They are uniform over the mixtures that their lower bounds allow. The last share of a group is
    what the others leave, so it takes no column of the unit cube, and costs no runs.

    >>> import qsudoku as qs
    >>> mix = qs.design({"sand": qs.Share(0.2), "clay": qs.Share(), "silt": qs.Share()}, runs=9)
    >>> bool(np.allclose(mix[:].sum(axis=1), 1)), bool(mix["sand"].min() >= 0.2)
    (True, True)
    """

    kind = "share"
    low: float = 0
    group: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", finite("a share's lower bound", self.low))
        if not 0 <= self.low < 1:
            raise must_be("a share's lower bound", "a fraction, from 0 and below 1", self.low)
        if not isinstance(self.group, str):
            raise must_be("a share's group", "text", self.group)

    def from_unit(self, x: Array) -> Array:
        """A share has no map of its own. `Mixture` gives its values, which are fractions."""
        return x

    def format_version(self) -> int:
        return 2

    def __str__(self) -> str:
        least = f", at least {self.low:g}" if self.low else ""
        return f"a share of {self.group or 'the mixture'}{least}"


class Mixture:
    """One group of shares, in these columns. Each takes its part of what the earlier ones leave."""

    def __init__(
        self, columns: Sequence[int], names: Sequence[str], shares: Sequence[Share]
    ) -> None:
        self.columns, self._lows = list(columns), [share.low for share in shares]
        group = f" of the group {shares[0].group!r}" if shares[0].group else ""
        if len(shares) == 1:
            raise RequestError(
                f"{names[0]!r} is the only share{group}, so it would always be 1. Add the other "
                "shares of its group, or make it a range"
            )
        self._free = 1 - math.fsum(self._lows)
        if self._free < 1e-12:
            raise RequestError(
                f"the lower bounds of the shares {listed(names)}{group} sum to "
                f"{1 - self._free:.12g}, which leaves no mixture to vary. Keep their sum below 1"
            )

    def apply(self, points: Array) -> None:
        """From the unit cube to the shares, in place. The first of k takes Beta(1, k − 1)."""
        rest = np.full(len(points), self._free)
        for later, j, low in zip(
            range(len(self.columns))[::-1], self.columns, self._lows, strict=True
        ):
            part = rest
            if later:
                part = points[:, j].astype(np.float64)
                apply_law(part, Law(POWER, low=0.0, high=1.0, shape=1 / later))
                part *= rest
                rest -= part
            points[:, j] = np.maximum(low + part, inward(low, 1, points.dtype)[0])

    def undo(self, points: Array) -> None:
        """The inverse of `apply`, in place. A run that is no such mixture gets NaN."""
        parts = points[:, self.columns] - self._lows
        fits = (parts.min(axis=1) > -1e-6) & (np.abs(parts.sum(axis=1) - self._free) < 1e-3)
        rests = np.cumsum(np.maximum(parts, 0)[:, ::-1], axis=1)[:, ::-1]
        left = rests[:, 1:] / np.maximum(rests[:, :-1], 1e-300)
        units = 1 - left ** np.arange(len(self.columns) - 1, 0, -1)
        points[:, self.columns[:-1]] = np.where(fits[:, None], units, np.nan)
