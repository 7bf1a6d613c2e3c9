"""The exceptions. Each message names the cause and the remedy."""

import importlib
import inspect
import warnings
from types import ModuleType

from qsudoku.base.printing import fitted


class QsudokuError(Exception):
    """The base of every error that qsudoku raises on purpose."""

    def __str__(self) -> str:
        return fitted(super().__str__())

    def __repr__(self) -> str:
        return fitted(super().__repr__())


class RequestError(QsudokuError, ValueError):
    """An argument or an input file is wrong, or asks for what cannot be built."""


class ImpossibleError(RequestError):
    """It is proved that the squares asked for do not exist."""


class NoConstructionError(RequestError):
    """The squares asked for may exist, but qsudoku cannot build them."""


class NoSizeError(RequestError):
    """The methods asked for have no design of this size."""


class TooLargeError(RequestError, MemoryError):
    """The result would not fit in memory or on the disk, or would take hours."""


class FileFormatError(RequestError):
    """A file is foreign, damaged, or in a newer format."""


class ForeignFileError(FileFormatError):
    """A Parquet file has no qsudoku footer."""


class DamagedFileError(FileFormatError):
    """A Parquet file is truncated or corrupt."""


class OutputExistsError(RequestError, FileExistsError):
    """The output is there already, and `overwrite` was not given."""


class WriteError(QsudokuError, OSError):
    """A write failed. Nothing half-written is left visible."""


class StudyError(QsudokuError, RuntimeError):
    """The function under study failed at a point."""


class MissingExtraError(QsudokuError, ImportError):
    """An optional dependency is not installed."""


def warn(message: str) -> None:
    """Warn, from the line of the user's own code that led here."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and str(frame.f_globals.get("__name__")).startswith("qsudoku."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}, from the extra '{extra}'. "
            f'In a clone of qsudoku, run: pip install ".[{extra}]"'
        ) from error
