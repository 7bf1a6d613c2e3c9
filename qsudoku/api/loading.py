"""`qs.load`: the lazy design or array that a file was written from."""

import dataclasses
from typing import Any

from qsudoku.api.arrays import SlicedArray
from qsudoku.api.designs import Design
from qsudoku.base.arguments import PathLike
from qsudoku.base.errors import FileFormatError
from qsudoku.designs.points import Points
from qsudoku.output import parts, workbook
from qsudoku.output.footer import SEVERAL_DESIGNS
from qsudoku.output.location import Location


def load(path: PathLike, *, filesystem: Any = None) -> Design | SlicedArray:
    """The lazy design or array behind a Parquet file, a folder or a workbook, from its recipe.

    A file of one slice or range gives that slice or range. A part gives what its whole folder
    holds, and a file of replicates gives the first. Use `qs.verify` to check the stored values.
    A workbook gives the design as it was written, whatever has become of its cells.

    >>> import qsudoku as qs
    >>> design = qs.design(factors=3, runs=144, seed=1)
    >>> design.to_parquet("design.parquet")
    >>> qs.load("design.parquet") == design
    True
    """
    location = Location.of(path, filesystem)
    is_workbook = workbook.is_workbook(location)
    footer = workbook.require_footer(location) if is_workbook else parts.first_footer(location)
    if footer and footer.content.get("appended"):
        raise FileFormatError(f"{location} {SEVERAL_DESIGNS}")
    selection = footer.selection() if footer else parts.take_inventory(location).selection
    kind = Design if isinstance(selection.source, Points) else SlicedArray
    return kind(dataclasses.replace(selection, replicates=None))
