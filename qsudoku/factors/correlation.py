"""Rank correlations between factors, by a Gaussian copula."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qsudoku.base.arguments import Array, must_be
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.fast import apply_law
from qsudoku.factors.scale import Scale
from qsudoku_kernels.toolkit.lanes import WIDTH
from qsudoku_kernels.units.normal import correlate
from qsudoku_kernels.units.quantiles import NORMAL, Law

#: Two factors' names, and their rank correlation.
Pair = tuple[Any, Any, Any]

_MOST_FACTORS, _ROUNDING = 1000, 1e-10


class Correlated(NamedTuple):
    """A factor from a file, with its correlations. They stay with it when dicts are merged."""

    scale: Scale
    others: Mapping[str, float]


def stated_pairs(correlation: Any, names: Sequence[str], varying: Sequence[str]) -> list[Pair]:
    """The pairs in a `correlation` argument: a dict, a matrix, or a matrix with named columns."""
    forms = "a dict such as {('a', 'b'): 0.8}, or a matrix with a row and a column for each factor"
    if correlation is None:
        return []
    if isinstance(correlation, Mapping):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in correlation):
            raise must_be("correlation", forms, correlation)
        return [(a, b, value) for (a, b), value in correlation.items()]
    try:
        matrix = np.array(correlation, np.float64)
    except (TypeError, ValueError):
        raise must_be("correlation", forms, correlation) from None
    labels = list(getattr(correlation, "columns", ()))
    if not labels or not all(isinstance(label, str) for label in labels):
        labels = list(varying if matrix.shape == (len(varying),) * 2 else names)
    elif set(rows := list(getattr(correlation, "index", ()))) == set(labels):
        matrix = matrix[[rows.index(label) for label in labels]]
    if matrix.shape != (len(labels),) * 2:
        raise RequestError(
            f"the correlation matrix has the shape {matrix.shape}, and there are {len(labels):,} "
            "factors. Give a row and a column for each, or a dict of pairs"
        )
    sound = np.isclose(matrix, matrix.T, rtol=0, atol=1e-9)
    np.fill_diagonal(sound, np.isclose(matrix.diagonal(), 1, rtol=0, atol=1e-9))
    for i, j in np.argwhere(~sound)[:1]:
        raise RequestError(
            f"the correlation matrix has {matrix[i, j]:g} for {labels[i]} and {labels[j]}. "
            "It must be symmetric, with ones on its diagonal: give correlations, not covariances"
        )
    return [(labels[i], labels[j], matrix[i, j]) for i, j in np.argwhere(np.triu(matrix, 1))]


def _pearson(rank: Array) -> Array:
    """2·sin(πr/6), by its series, since the system's sine differs between machines."""
    x, total = rank * (math.pi / 6), np.zeros_like(rank)
    for k in range(17, 1, -2):
        total = (1 - total) * (x * x) / (k * (k - 1))
    return np.where(np.abs(rank) == 1, rank, 2 * x * (1 - total))


def _root(matrix: Array) -> Array | int:
    """Cholesky's triangle, which may be singular; or how many leading factors conflict."""
    rest, root = matrix.copy(), np.zeros_like(matrix)
    for j in range(len(matrix)):
        if rest[j, j] < -_ROUNDING:
            return j + 1
        if rest[j, j] > _ROUNDING:
            root[j:, j] = rest[j:, j] / math.sqrt(rest[j, j])
            rest -= np.outer(root[:, j], root[:, j])
        elif (wrong := np.flatnonzero(np.abs(rest[j:, j]) > _ROUNDING**0.5)).size:
            return j + int(wrong[0]) + 1
    return root


class Copula:
    """Each correlated factor mixes its own normal score with those of the earlier ones."""

    def __init__(self, pairs: Iterable[Pair], names: Sequence[str], fixed: Sequence[str]) -> None:
        """`fixed` are the factors that cannot be correlated."""
        places, found = {name: j for j, name in enumerate(names)}, dict[tuple[int, int], float]()
        for a, b, value in pairs:
            for name in (a, b):
                if name not in places:
                    raise RequestError(
                        f"the correlation names {name!r}, which is no factor. Use {listed(names)}"
                    )
            what = f"the correlation of {a!r} and {b!r}"
            if not isinstance(value, numbers.Real) or not abs(float(value)) <= 1:
                raise must_be(what, "a number from -1 to 1", value)
            if a == b or (value and (a in fixed or b in fixed)):
                why = "a factor with itself" if a == b else "a constant or a share"
                raise RequestError(f"{what} cannot be set, since it involves {why}. Leave it out")
            i, j = sorted((places[a], places[b]))
            if found.setdefault((i, j), float(value)) != float(value):
                raise RequestError(f"{what} is given twice, with different values. Keep one")
        found = {pair: value for pair, value in sorted(found.items()) if value}
        self.pairs = [(names[i], names[j], value) for (i, j), value in found.items()]
        self.columns = sorted({j for pair in found for j in pair})
        #: The factors that follow an earlier one, and so are no longer Latin.
        self.followers = sorted({j for _, j in found})
        if len(self.columns) > _MOST_FACTORS:
            raise RequestError(f"at most {_MOST_FACTORS:,} factors can be correlated. Name fewer")
        ranks, at = np.eye(len(self.columns)), {j: k for k, j in enumerate(self.columns)}
        for (i, j), value in found.items():
            ranks[at[i], at[j]] = ranks[at[j], at[i]] = value
        root = _root(_pearson(ranks)) if found else ranks
        if isinstance(root, int):
            who = "correlation matrix" if isinstance(_root(ranks), int) else "Gaussian copula"
            raise RequestError(
                f"no {who} has these correlations among "
                f"{listed([names[j] for j in self.columns[:root]])}: they contradict each other. "
                "Weaken them, or state the other pairs too, which are 0 unless given"
            )
        self._root = root

    def scores(self, points: Array) -> dict[int, Array]:
        """The correlated normal scores of each follower, from points on the unit cube."""
        scores = np.zeros((len(self.columns), len(points) + WIDTH))
        for own, j in zip(scores, self.columns, strict=True):
            own[: len(points)] = points[:, j]
            apply_law(own[: len(points)], Law(NORMAL))
        correlate(scores, len(points), self._root)
        found = dict(zip(self.columns, scores[:, : len(points)], strict=True))
        return {j: found[j] for j in self.followers}

    def undo(self, points: Array) -> None:
        """From each factor's own quantiles back to the unit cube, in place."""
        from scipy.special import ndtr, ndtri

        scores = ndtri(np.clip(points[:, self.columns], 1e-16, 1 - 1e-16))
        own = ndtr(scores @ np.linalg.pinv(self._root).T)
        points[:, self.followers] = own[:, np.isin(self.columns, self.followers)]
