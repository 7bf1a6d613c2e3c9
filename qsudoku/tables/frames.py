"""A pandas or Polars data frame, or an Arrow table, as rows of cells."""

from typing import Any

from qsudoku.tables.cells import as_cell
from qsudoku.tables.splitting import Row, tidy


def is_frame(data: Any) -> bool:
    """Whether this is a table with named columns."""
    return hasattr(data, "__arrow_c_stream__") and hasattr(data, "columns")


def frame_rows(frame: Any) -> list[Row]:
    """The header is line 1. An index of names is the first column."""
    if hasattr(frame, "itertuples"):
        names = [frame.index.name, *frame.columns]
        rows = [list(row) for row in frame.itertuples(name=None)]
        if frame.index.dtype.kind in "iu":
            names, rows = names[1:], [row[1:] for row in rows]
    else:
        import pyarrow as pa

        table = pa.table(frame)
        names, rows = table.column_names, [list(row.values()) for row in table.to_pylist()]
    found = (Row(line, tidy(map(as_cell, row))) for line, row in enumerate([names, *rows], 1))
    return [row for row in found if row.cells]
