"""Pickles name the module of each class. These stand-ins lead from a released name to today's.

`qsudoku.designs.selection._unpickle` and the classes that are not listed here must stay where they
are, with the attributes that they have, or else be added.
"""

import importlib
import sys
from types import ModuleType

_MOVED = {
    "designs.distributions": {"Distribution": "factors.distributions"},
    "designs.guarantees": {"Guarantee": "methods.guarantees"},
    "designs.scales": {
        "Integers": "factors.discrete",
        "Levels": "factors.discrete",
        "LogRange": "factors.ranges",
        "Range": "factors.ranges",
    },
}


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> object:
        if (home := _MOVED[self.__name__.removeprefix("qsudoku.")].get(name)) is None:
            raise AttributeError(name)
        return getattr(importlib.import_module(f"qsudoku.{home}"), name)


def register() -> None:
    """Make the former modules importable."""
    for name in _MOVED:
        sys.modules.setdefault(f"qsudoku.{name}", _StandIn(f"qsudoku.{name}"))
