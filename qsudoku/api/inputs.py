"""Rows in whatever form they come: lazy, in memory, or in a file of any tool's."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from qsudoku.api.rows import Rows, selection_of
from qsudoku.base.errors import ForeignFileError, RequestError
from qsudoku.checks import readers
from qsudoku.checks.text_reader import from_text
from qsudoku.checks.with_recipe import Computed, Stored
from qsudoku.output import parts
from qsudoku.output.location import Location
from qsudoku.tables.content import Kind, kind_of


def _kind(location: Location) -> Kind:
    """By its content. Only a file too short to show any is taken at its name."""
    if location.is_folder():
        return "parquet"
    with location.open() as stream:
        return "parquet" if location.suffix == "parquet" and stream.size() <= 4 else kind_of(stream)


def _parquet(location: Location, workers: int) -> Computed | readers.Table:
    try:
        return Stored(parts.take_inventory(location), location, workers)
    except ForeignFileError:
        names = filter(parts.is_data, location.names()) if location.is_folder() else None
        files = [location] if names is None else [location / name for name in names]
        return readers.from_parquet(str(location), files)


@contextlib.contextmanager
def opened(
    data: Any, filesystem: Any = None, workers: int = 1, header: bool | None = None
) -> Iterator[Computed | readers.Table]:
    """Rows with a recipe as a subject, and any others as a table."""
    location = Location.of(data, filesystem) if isinstance(data, str | os.PathLike) else None
    if location is not None and not location.exists():
        raise RequestError(f"there is no file or folder {location}. Check the path")
    kind = location and _kind(location)
    if location is not None and kind in ("text", "workbook"):
        with from_text(location, header) as table:
            yield table
    elif header is not None:
        raise RequestError("only text files and workbooks may have a header line. Leave header out")
    elif location is not None:
        yield readers.from_npy(location) if kind == "npy" else _parquet(location, workers)
    elif isinstance(data, Rows):
        yield Computed(selection_of(data), workers)
    else:
        is_table = hasattr(data, "__arrow_c_stream__")
        yield readers.from_arrow(data) if is_table else readers.from_array(data)
