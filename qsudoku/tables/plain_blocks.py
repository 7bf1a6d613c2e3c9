"""Blocks of lines that hold only runs, read by Arrow's parser at many times Python's speed.

Anything unusual in a block leaves it to the careful reader, which says what is wrong.
"""

import numpy as np
import pyarrow as pa

from qsudoku.base.arguments import Array
from qsudoku.base.arrow import to_arrow
from qsudoku.tables.cells import trim
from qsudoku.tables.headers import INDEX
from qsudoku.tables.reader import Text
from qsudoku.tables.runs import Column, Layout
from qsudoku.tables.splitting import may_hold_comments, spaced


def _parsed(data: bytes, text: Text, delimiter: str, layout: Layout, mark: str) -> pa.Table | None:
    from pyarrow import csv

    types = {
        str(j): pa.float64() if column.kind in ("number", "index") else pa.string()
        for j, column in enumerate(layout.columns)
    }
    try:
        return csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=[*types], use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=delimiter, quote_char=text.quote),
            csv.ConvertOptions(column_types=types, null_values=[], decimal_point=mark),
        )
    except pa.ArrowInvalid:
        return None


def _is_plain(cells: pa.Array, column: Column, quote: str) -> bool:
    """Whether the careful reader would find the same in each cell that matters."""
    matters = column.kind == "label" or column.name.lower() in INDEX
    labels = cells.unique().to_pylist() if matters and pa.types.is_string(cells.type) else ()
    is_clean = all(label == trim(label) and quote not in label for label in labels)
    return is_clean and (column.kind != "label" or all(map(column.reads, labels)))


def _single_spaced(line: str) -> str:
    return " ".join(filter(None, spaced(line).split(" ")))


def take_block(text: Text, delimiter: str, layout: Layout, count: int) -> list[pa.Array] | None:
    """The next `count` lines as columns, after one of their numbers. Or None, and none is taken."""
    lines = text.lines.peek(count)
    numbers: Array = text.lines.gone + 1 + np.flatnonzero([line != "\n" for line in lines])
    block = "".join(lines)
    if not len(numbers) or may_hold_comments(block) or block.count(text.quote) % 2:
        return None
    if delimiter == " " and text.quote not in block:  # columns may be aligned with more spaces
        block = "\n".join(map(_single_spaced, lines))
    elif lines[0].count(delimiter) >= len(layout.columns):  # a spreadsheet's empty columns
        block = "\n".join(line.rstrip(delimiter + "\n") for line in lines)
    for mark in "." if delimiter == "," else ".,":
        table = _parsed(block.encode(), text, delimiter, layout, mark)
        if table is not None and len(table) == len(numbers):
            columns = [column.combine_chunks() for column in table.columns]
            if all(
                _is_plain(*own, text.quote) for own in zip(columns, layout.columns, strict=True)
            ):
                text.lines.skip(len(lines))
                return [to_arrow(numbers), *columns]
    return None
