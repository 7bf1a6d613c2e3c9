"""A design's factors together: the map from the unit cube to all of its columns."""

import copy
import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError
from qsudoku.base.tasks import spans
from qsudoku.base.words import listed
from qsudoku.factors.correlation import Copula, Pair
from qsudoku.factors.discrete import Levels
from qsudoku.factors.fast import probabilities
from qsudoku.factors.labels import about
from qsudoku.factors.ranges import UNIT, Range
from qsudoku.factors.scale import Place, Scale
from qsudoku.factors.shares import Mixture, Share
from qsudoku.factors.values import Constant
from qsudoku.tables.cells import is_number

_TILE_ROWS, _MOST_SHOWN = 2**13, 20


class FactorSet:
    """Constants, and the last share of each group, take no column of the unit cube."""

    def __init__(self, scales: Mapping[str, Scale], correlations: Iterable[Pair] = ()) -> None:
        self.names, self.scales = tuple(scales), tuple(scales.values())
        #: The columns that are not plainly the unit cube's.
        self.mapped = [j for j, s in enumerate(self.scales) if s is not UNIT and s != UNIT]
        self._constants = [j for j in self.mapped if isinstance(self.scales[j], Constant)]
        groups: dict[str, dict[int, Share]] = {}
        for j in self.mapped:
            if isinstance(share := self.scales[j], Share):
                groups.setdefault(share.group, {})[j] = share
        self._mixtures = [
            Mixture(list(group), [self.names[j] for j in group], list(group.values()))
            for group in groups.values()
        ]
        shares = [j for mixture in self._mixtures for j in mixture.columns]
        derived = {*self._constants, *(mixture.columns[-1] for mixture in self._mixtures)}
        #: The column that each factor of the unit cube becomes.
        self.varying = [j for j in range(len(self.names)) if j not in derived]
        if not self.varying:
            raise RequestError("every factor is a constant. Give at least one a range or values")
        fixed = [self.names[j] for j in self._constants + shares]
        self.copula = Copula(correlations, self.names, fixed)
        self._shares, self._in_units = shares, self.mapped
        self._mixed: FactorSet | None = None
        self._mix(True)

    def _mix(self, mixes: bool) -> None:
        #: The columns that pass through the copula.
        self._correlated = self.copula.columns if mixes else []
        #: The columns that depend on others, and so are not Latin.
        self.joint = sorted((self.copula.followers if mixes else []) + self._shares)
        self.mapped = sorted({*self._in_units, *self.joint})
        self._alone = set(self.mapped) - {*self.joint, *self._constants}

    @property
    def mixed(self) -> "FactorSet":
        """The inverse of `unmixed`, and else these."""
        return self._mixed or self

    @property
    def unmixed(self) -> "FactorSet":
        """For points of the unit cube that have the correlations already."""
        if not self._correlated:
            return self
        other = copy.copy(self)
        other._mixed = self
        other._mix(False)
        return other

    @functools.cached_property
    def unit(self) -> "FactorSet":
        """The factors of the unit cube."""
        plain = not self.mixed.mapped
        return self if plain else FactorSet({self.names[j]: UNIT for j in self.varying})

    @property
    def format_version(self) -> int:
        """The first file format that can hold these."""
        return max(
            [1 + bool(self.copula.pairs), *(self.scales[j].format_version() for j in self.mapped)]
        )

    def affine(self, dtype: np.dtype[Any]) -> tuple[Array, Array]:
        """The origin and width that the kernel applies to each factor of the unit cube."""
        maps = np.tile([0.0, 1.0], (len(self.names), 1))
        for j in self.mapped:
            with about(self.names[j]):
                maps[j] = self.scales[j].affine(dtype)
        maps[self._correlated] = 0, 1
        return maps[self.varying, 0], maps[self.varying, 1]

    def _widen(self, points: Array) -> None:
        """Move the unit cube's factors, which come first, to their own columns."""
        if len(self.varying) < len(self.names):
            for own, j in reversed(list(enumerate(self.varying))):
                if own != j:
                    points[:, j] = points[:, own]
        for j in self._constants:
            points[:, j] = self.scales[j].from_unit(np.zeros(1))[0]

    def _join(self, points: Array, in_units: bool = True) -> None:
        for start, stop in spans(0, len(points) if self.joint else 0, _TILE_ROWS):
            tile = points[start:stop]
            for mixture in self._mixtures:
                mixture.apply(tile)
            for j, scores in self.copula.scores(tile).items() if self._correlated else ():
                with about(self.names[j]):
                    scale = self.scales[j]
                    tile[:, j] = (
                        scale.from_normal(scores, tile.dtype) if in_units else probabilities(scores)
                    )

    def finish(self, points: Array, place: Place) -> None:
        """Complete, in place, rows whose first columns the kernel has filled."""
        self._widen(points)
        self._join(points)
        for own, j in enumerate(self.varying if self._alone else ()):
            if j in self._alone:
                scale, column = self.scales[j], points[:, j]
                with about(self.names[j]):
                    if isinstance(scale, Range) and j in self._correlated:  # the kernel left it
                        column[:] = scale.rounded(
                            scale.from_unit(column.astype(np.float64)), column.dtype
                        )
                    else:
                        scale.finish(column, place._replace(factor=own))

    def from_unit(self, unit: Array, in_units: bool = True) -> Array:
        """Every column, for any points of the unit cube. Without `in_units`, its own quantile."""
        points = np.empty((len(unit), len(self.names)), order="F")
        points[:, : len(self.varying)] = unit
        self._widen(points)
        self._join(points, in_units)
        if not in_units:
            points[:, self._constants] = 0.5
        for j in self._alone if in_units else ():
            points[:, j] = self.scales[j].from_unit(points[:, j])
        return points

    def to_unit(self, quantiles: Array) -> Array:
        """The inverse of `from_unit` without units."""
        points = quantiles.copy()
        for mixture in self._mixtures:
            mixture.undo(points)
        if self._correlated:
            self.copula.undo(points)
        return points[:, self.varying]

    def numbers_as_indices(self) -> list[str]:
        """The lists of numbers, which arrays hold as indices that could be taken for them."""

        def misleads(levels: tuple[Any, ...]) -> bool:
            words = [str(level) for level in levels]
            return all(map(is_number, words)) and words != list(map(str, range(len(words))))

        lists = ((self.names[j], self.scales[j]) for j in self.mapped)
        return [
            name for name, scale in lists if isinstance(scale, Levels) and misleads(scale.levels)
        ]

    def describe(self) -> list[str]:
        """The factors in lines of plain words, unless they are all the unit cube's."""
        if not self.mixed.mapped:
            return []
        lines = ["Factors (guarantees hold on the unit cube, before these units):"]
        shown = zip(self.names[:_MOST_SHOWN], self.scales, strict=False)
        lines += [f"  {name}: {scale}" for name, scale in shown]
        if self.names[_MOST_SHOWN:]:
            lines.append(f"  and {len(self.names) - _MOST_SHOWN:,} more")
        if pairs := [f"{a} and {b}, {value:g}" for a, b, value in self.copula.pairs]:
            more = [f"and {len(pairs) - 8:,} more"] * (len(pairs) > 8)
            lines.append("Rank correlations: " + "; ".join(pairs[:8] + more))
        if self.joint:
            lines.append(
                f"No longer Latin: {listed([self.names[j] for j in self.joint], _MOST_SHOWN)}. The "
                "guarantees below hold on design.unit, before factors are combined"
            )
        return lines
