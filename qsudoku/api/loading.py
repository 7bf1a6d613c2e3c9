"""`qs.load`: the lazy design or array that a file was written from."""

import dataclasses
from typing import Any

from qsudoku.api.arrays import SlicedArray
from qsudoku.api.designs import Design
from qsudoku.base.arguments import PathLike
from qsudoku.designs.points import Points
from qsudoku.output import parts
from qsudoku.output.location import Location


def load(path: PathLike, *, filesystem: Any = None) -> Design | SlicedArray:
    """The lazy design or array behind a Parquet file or folder, from a footer alone.

    A file of one slice or range gives that slice or range. A part gives what its whole folder
    holds, and a file of replicates gives the first. Use `qs.verify` to check the stored values.

    >>> import qsudoku as qs
    >>> design = qs.design(factors=3, runs=144, seed=1)
    >>> design.to_parquet("design.parquet")
    >>> qs.load("design.parquet") == design
    True
    """
    location = Location.of(path, filesystem)
    footer = parts.first_footer(location)
    selection = footer.selection() if footer else parts.take_inventory(location).selection
    kind = Design if isinstance(selection.source, Points) else SlicedArray
    return kind(dataclasses.replace(selection, replicates=None))
