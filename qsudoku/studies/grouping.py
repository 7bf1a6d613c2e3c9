"""Which factors count as one in a sensitivity analysis."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qsudoku.base.arguments import must_be
from qsudoku.base.errors import RequestError
from qsudoku.base.words import listed
from qsudoku.factors.factor_set import FactorSet
from qsudoku.factors.files import read_factors
from qsudoku.factors.parsing import Factors
from qsudoku.factors.salib_problem import is_problem
from qsudoku.factors.shares import Share
from qsudoku.factors.values import Constant
from qsudoku.tables.frames import is_frame

#: Each group's factors by its name, or a group's name for each factor, as SALib has them.
Groups = Mapping[str, Sequence[str]] | Sequence[str | None] | None

_FORMS = "a dict such as {'soil': ['sand', 'clay']}, or a list with a group for each factor"


def with_own_groups(factors: Factors) -> tuple[Factors, Groups]:
    """The factors, with any table read, and the groups of that table or of SALib's `problem`."""
    if is_problem(factors):
        groups = factors.get("groups")  # type: ignore[union-attr]
        return factors, None if groups is None or not len(groups) else list(groups)
    if isinstance(factors, str | os.PathLike) or is_frame(factors):
        factors = read_factors(factors)
    return factors, getattr(factors, "groups", None)


def _is_blank(group: Any) -> bool:
    """None, or the empty cell of a table."""
    return group is None or group == "" or (isinstance(group, float) and math.isnan(group))


def _has_one_each(groups: Any, names: Sequence[str]) -> bool:
    """Whether it is a list with a group's name, or a blank, for each factor."""
    if not isinstance(groups, list | tuple | np.ndarray) or len(groups) != len(names):
        return False
    return all(own is None or np.isscalar(own) for own in groups)


def _stated(groups: Groups, names: Sequence[str]) -> dict[str, str]:
    """The group of each factor that is given one."""
    if groups is None:
        return {}
    if _has_one_each(groups, names):
        pairs = zip(names, groups, strict=True)
        return {name: str(own) for name, own in pairs if not _is_blank(own)}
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
    stated = _stated(groups, factors.names)
    scales = dict(zip(factors.names, factors.scales, strict=True))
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
