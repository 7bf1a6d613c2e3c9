"""A path to `api.experiments` for `qs.extend`."""

import contextlib
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from qsudoku.api.rows import Rows, selection_of
from qsudoku.checks.with_recipe import Computed


@contextlib.contextmanager
def opened(data: Any, header: bool | None = None) -> Iterator[Any]:
    """Lazy rows as a subject, and any others as they are."""
    is_lazy = isinstance(data, Rows)
    yield (
        Computed(selection_of(data), 1)
        if is_lazy
        else SimpleNamespace(data=data, header=header, rows=1)
    )
