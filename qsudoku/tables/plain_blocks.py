"""Blocks of lines that hold only runs, read by Arrow's parser at many times Python's speed.

Anything unusual in a block leaves it to the careful reader, which says what is wrong.
"""

import numpy as np
import pyarrow as pa

from qsudoku.base.arguments import Array
from qsudoku.base.arrow import to_arrow
from qsudoku.tables.cells import trim
from qsudoku.tables.reader import Text
from qsudoku.tables.runs import Runs
from qsudoku.tables.splitting import may_hold_comments, spaced


def _parsed(data: bytes, text: Text, delimiter: str, runs: Runs, mark: str) -> pa.Table | None:
    from pyarrow import csv

    names = [str(j) for j in range(runs.plain_width)]
    types = {
        names[j]: pa.float64() if name in runs.numeric else pa.string()
        for name, j in runs.columns.items()
    }
    try:
        return csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=delimiter, quote_char=text.quote),
            csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=[], decimal_point=mark
            ),
        )
    except pa.ArrowInvalid:
        return None


def _is_plain(column: pa.Array, quote: str) -> bool:
    """Whether the careful reader would find the same in each cell."""
    labels = column.unique().to_pylist() if pa.types.is_string(column.type) else ()
    return all(label == trim(label) and quote not in label for label in labels)


def _single_spaced(line: str) -> str:
    return " ".join(filter(None, spaced(line).split(" ")))


def take_block(text: Text, delimiter: str, runs: Runs, count: int) -> list[pa.Array] | None:
    """The next `count` lines as columns, after one of their numbers. Or None, and none is taken."""
    lines = text.lines.peek(count)
    numbers: Array = text.lines.gone + 1 + np.flatnonzero([line != "\n" for line in lines])
    block = "".join(lines)
    if not len(numbers) or may_hold_comments(block) or block.count(text.quote) % 2:
        return None
    if delimiter == " " and text.quote not in block:  # columns may be aligned with more spaces
        block = "\n".join(map(_single_spaced, lines))
    elif lines[0].count(delimiter) >= runs.plain_width:  # a spreadsheet's empty columns
        block = "\n".join(line.rstrip(delimiter + "\n") for line in lines)
    for mark in "." if delimiter == "," else ".,":
        table = _parsed(block.encode(), text, delimiter, runs, mark)
        if table is not None and len(table) == len(numbers):
            columns = [column.combine_chunks() for column in table.columns]
            if all(_is_plain(column, text.quote) for column in columns):
                text.lines.skip(len(lines))
                return [to_arrow(numbers), *columns]
    return None
