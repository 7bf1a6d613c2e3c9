"""Levels as users write them."""

import re
from collections.abc import Iterable, Mapping, Set

from qsudoku.base.arguments import must_be, whole
from qsudoku.base.errors import TooLargeError
from qsudoku.orthogonal.sizes import MAX_COLUMNS, MAX_ENTRIES

_FORMS = "each column's number of levels, such as [2, 3, 3] or '2,3^7'"
_TERM = re.compile(r"([0-9]{1,18})(?:\^([0-9]{1,18}))?")


def _terms(levels: object) -> Iterable[tuple[object, object]]:
    if isinstance(levels, str):
        words = re.sub(r"\s*(\^|\*\*)\s*", "^", levels).replace(",", " ").split()
        matches = [match for word in words if (match := _TERM.fullmatch(word))]
        if len(matches) == len(words):
            return [(int(match[1]), int(match[2] or 1)) for match in matches]
    elif isinstance(levels, Iterable) and not isinstance(levels, Mapping | Set | bytes):
        return ((level, 1) for level in levels)
    raise must_be("levels", _FORMS, levels)


def parse_levels(levels: object) -> tuple[int, ...]:
    """Each column's number of levels. In text, '3^7' stands for seven columns of three."""
    found: list[int] = []
    for level, count in _terms(levels):
        columns = whole("a number of columns", count)
        if len(found) + columns > MAX_COLUMNS:
            raise TooLargeError(
                f"an orthogonal array is limited to 2^24 = {MAX_ENTRIES:,} entries, so it has at "
                f'most {MAX_COLUMNS:,} columns. Use a design with method="stacked", which is even '
                "in pairs at any size"
            )
        found += [whole("a number of levels", level, 2)] * columns
    if not found:
        raise must_be("levels", _FORMS, levels)
    return tuple(found)
