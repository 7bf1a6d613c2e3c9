"""Text that prints under any encoding. Under UTF-8 nothing is changed."""

import codecs
import functools
import os
import sys
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

# Our own signs have plain forms. Any other character is part of a name, and is escaped.
_PLAIN = {"×": "x", "·": "*", "…": "...", "±": "+/-", "−": "-", "²": "^2", "≤": "<=", "≥": ">="}
_HANDLER = "qsudoku.plain"
_TEXTS = {"__str__", "__repr__"}


def _plain(error: Any) -> tuple[str, int]:
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN.get(each) or ascii(each)[1:-1] for each in lacking), error.end


codecs.register_error(_HANDLER, _plain)


def fitted(text: str) -> str:
    """The text in characters that standard output has: under cp1251, '4 × 4' becomes '4 x 4'."""
    encoding = getattr(sys.stdout, "encoding", None)
    try:
        return text.encode(encoding, _HANDLER).decode(encoding) if encoding else text
    except (LookupError, TypeError):  # a stand-in for a stream, with no real encoding
        return text


def _fit_methods(kind: type, names: Iterable[str]) -> None:
    def fitting(method: Callable[[Any], str]) -> Callable[[Any], str]:
        return functools.wraps(method)(lambda self: fitted(method(self)))

    for name in names:
        setattr(kind, name, fitting(getattr(kind, name)))


def printable(kind: Class) -> Class:
    """A class whose `str` and `repr` are `fitted`, as are those that its subclasses define."""

    def inherit(subclass: Any, /, **options: Any) -> None:
        super(kind, subclass).__init_subclass__(**options)  # type: ignore[arg-type]
        _fit_methods(subclass, _TEXTS & vars(subclass).keys())

    _fit_methods(kind, _TEXTS)
    kind.__init_subclass__ = classmethod(inherit)  # type: ignore[assignment]
    return kind


def keep_every_name(stream: Any) -> None:
    """Set up one of the command's streams.

    A file or a pipe gets UTF-8, as our CSV does, where Windows would give it a code page. A
    terminal keeps its encoding, and so does PYTHONIOENCODING; what they lack is spelt plainly.
    """
    if hasattr(stream, "reconfigure"):
        chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
        stream.reconfigure(encoding=None if chosen else "utf-8", errors=_HANDLER)
