"""Which factors count as one in a sensitivity analysis."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qsudoku.base.arguments import finite, must_be
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.file_rows import Line
from qsudoku.factors.file_salib import salib_scale
from qsudoku.factors.files import read_factors
from qsudoku.factors.labels import about
from qsudoku.factors.parsing import Factors
from qsudoku.factors.scale import Scale
from qsudoku.factors.shares import Share
from qsudoku.factors.values import Constant
from qsudoku.tables.frames import is_frame

#: Each group's factors by its name, or a group's name for each factor, as SALib has them.
Groups = Mapping[str, Sequence[str]] | Sequence[str | None] | None

_FORMS = "a dict such as {'soil': ['sand', 'clay']}, or a list with a group for each factor"


def _salib_factors(problem: Mapping[str, Any]) -> dict[str, Scale]:
    names, bounds, laws = list(problem["names"]), list(problem["bounds"]), problem.get("dists")
    laws = ["unif"] * len(names) if laws is None else list(laws)
    if not len({*names}) == len(names) == len(bounds) == len(laws):
        raise RequestError(
            "the problem's names, bounds and dists do not match. Give each factor a name of its "
            "own, and one of each of the others"
        )
    found = {}
    for name, pair, law in zip(names, bounds, laws, strict=True):
        with about(name):
            if np.shape(pair) != (2,):
                raise must_be(
                    "its bounds", "two numbers (for more, use a SciPy distribution)", pair
                )
            low, high = (repr(finite("each bound", own)) for own in pair)
            cells = {"low": low, "high": high, "dist": str(law)}
            found[name] = salib_scale(Line(cells, "the problem", float), headless=True)
    return found


def with_own_groups(factors: Factors) -> tuple[Factors, Groups]:
    """The factors, and the groups that come with those of a table or of SALib's `problem`."""
    if isinstance(factors, Mapping) and {"num_vars", "names", "bounds"} <= factors.keys():
        groups = factors.get("groups")
        return _salib_factors(factors), None if groups is None else list(groups)
    if isinstance(factors, str | os.PathLike) or is_frame(factors):
        factors = read_factors(factors)
    return factors, getattr(factors, "groups", None)


def _stated(groups: Groups, names: Sequence[str]) -> dict[str, str]:
    """The group of each factor that is given one."""
    if groups is None:
        return {}
    if isinstance(groups, list | tuple | np.ndarray) and len(groups) == len(names):
        return {name: str(own) for name, own in zip(names, groups, strict=True) if own is not None}
    if not isinstance(groups, Mapping):
        raise must_be("groups", f"{_FORMS} ({len(names):,} in all)", groups)
    found: dict[str, str] = {}
    for group, members in groups.items():
        if not isinstance(members, list | tuple | set | np.ndarray) or not len(members):
            raise must_be(f"the group {group!r}", "a list of one or more factors' names", members)
        for name in members:
            if name not in names:
                raise RequestError(
                    f"the group {group!r} names {name!r}, which is no factor. Use {listed(names)}"
                )
            if found.setdefault(name, str(group)) != str(group):
                raise RequestError(
                    f"{name!r} is in the groups {found[name]!r} and {group!r}. Keep it in one"
                )
    return found


def _split(members: Sequence[Any], why: str) -> RequestError:
    return RequestError(
        f"{listed(members)} {why}, so their effects cannot be told apart. Put them in one group, "
        f"as in groups={{'joint': {list(members)}}} or --group joint={','.join(members)}"
    )


def _linked(factors: FactorSet, name: str) -> list[str]:
    """The factors that correlations join to this one, directly or through others."""
    found, count = {name}, 0
    while count < len(found):
        count = len(found)
        found |= {own for a, b, _ in factors.copula.pairs if {a, b} & found for own in (a, b)}
    return [own for own in factors.names if own in found]


def independent_groups(factors: FactorSet, groups: Groups) -> dict[str, tuple[str, ...]]:
    """The factors of each group. Any other factor is a group of its own, and a constant is none."""
    stated, scales = (
        _stated(groups, factors.names),
        dict(zip(factors.names, factors.scales, strict=True)),
    )
    mixtures: dict[str, list[str]] = {}
    for name, scale in scales.items():
        if isinstance(scale, Share):
            mixtures.setdefault(scale.group, []).append(name)
    for mixture, shares in mixtures.items():
        if len({stated.get(name) for name in shares}) > 1:
            raise _split(shares, "are the shares of one mixture")
        if shares[0] not in stated:
            taken = not mixture or mixture in scales or mixture in stated.values()
            stated |= dict.fromkeys(shares, " + ".join(shares) if taken else mixture)
    found: dict[str, list[str]] = {}
    for name, scale in scales.items():
        if not isinstance(scale, Constant):
            found.setdefault(stated.get(name, name), []).append(name)
    for group, members in found.items():
        if len(members) > 1 and group in members and group not in stated:
            raise RequestError(
                f"the group {group!r} has the name of a factor outside it. Rename the group"
            )
    for a, b, _ in factors.copula.pairs:
        if stated.get(a, a) != stated.get(b, b):
            raise _split(_linked(factors, a), "are correlated")
    return {group: tuple(members) for group, members in found.items()}
