"""Column names, and the labels of levels."""

import contextlib
import math
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array, must_be
from qsudoku.base.errors import RequestError

if TYPE_CHECKING:
    import pyarrow as pa

RESERVED = ("run", "slice", "replicate")
MAX_LEVELS = 100_000

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")

Label = str | int | float | bool


@contextlib.contextmanager
def about(name: object) -> Iterator[None]:
    """Put the factor's name before any refusal."""
    try:
        yield
    except RequestError as error:
        raise RequestError(f"factor {name!r}: {error}") from None


def claim_name(name: object, taken: set[str]) -> str:
    """Check a column name and add it to `taken`. Case is ignored, as SQL engines ignore it."""
    if not isinstance(name, str) or not name.strip() or _CONTROL.search(name):
        raise must_be("a name", "printable text that is not empty", name)
    if name.casefold() in RESERVED:
        raise RequestError(f"the name {name!r} is reserved for a column of the output. Rename it")
    if name.casefold() in taken:
        raise RequestError(f"the name {name!r} is repeated (case is ignored). Rename one of them")
    taken.add(name.casefold())
    return str(name)


def check_levels(levels: Iterable[Any]) -> tuple[Label, ...]:
    """Distinct labels of one type. Numbers among text become text."""
    found = [level.item() if isinstance(level, np.generic) else level for level in levels]
    if not found:
        raise RequestError("there are no levels. List at least one")
    if len(found) > MAX_LEVELS:
        raise RequestError(f"there may be {MAX_LEVELS:,} levels, not {len(found):,}. Use integers")
    for level in found:
        if isinstance(level, str):
            fits = level != "" and not any("\ud800" <= letter <= "\udfff" for letter in level)
        else:
            fits = abs(level) < 2**63 if isinstance(level, int) else False
            fits = fits or (isinstance(level, float) and math.isfinite(level))
        if not fits:
            raise must_be("a level", "text that is not empty, a finite number or a bool", level)
    kinds = {type(level) for level in found}
    if len(kinds) > 1:
        found = [float(level) if kinds == {int, float} else str(level) for level in found]
    seen: set[Label] = set()
    for level in found:
        if level in seen:
            raise RequestError(f"the level {level!r} is repeated. List each once")
        seen.add(level)
    return tuple(found)


def encode_levels(levels: tuple[Label, ...], indices: Array) -> "pa.Array":
    """The labels at these indices.

    Text stays dictionary-encoded, which pandas reads as categories.
    """
    import pyarrow as pa

    chosen, labels = pa.array(indices.astype(np.int32)), pa.array(levels)
    if isinstance(levels[0], str):
        return pa.DictionaryArray.from_arrays(chosen, labels, safe=False)
    return labels.take(chosen)
