"""Writing squares: as ruled grids, as plain rows, or as .npy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qsudoku.output.formats import npy_header
from qsudoku.squares.grid import Grid


def ruled(grid: Grid, tile: tuple[int, int]) -> str:
    """A small square, with a rule around each tile. It reads back as a file of squares."""
    height, width = tile if tile[0] > 1 else grid.shape[:2]
    cells = [[",".join(map(str, np.atleast_1d(cell))) for cell in row] for row in np.asarray(grid)]
    size = max(len(cell) for row in cells for cell in row)
    starts = range(0, len(cells), width)
    rule = "+" + "+".join("-" * ((size + 1) * width + 1) for _ in starts) + "+"
    lines = []
    for r, row in enumerate(cells):
        lines += [rule] if r % height == 0 else []
        tiles = (" ".join(cell.rjust(size) for cell in row[c : c + width]) for c in starts)
        lines.append("| " + " | ".join(tiles) + " |")
    return "\n".join([*lines, rule])


def _text_rows(grid: Grid) -> Iterator[Any]:
    import pyarrow as pa
    import pyarrow.compute as pc

    for block in grid.blocks():
        cells = pa.array(block.ravel()).cast(pa.string())
        if block.ndim == 3:
            cells = pc.binary_join(
                pa.ListArray.from_arrays(np.arange(0, block.size + 1, 2), cells), " "
            )
        rows = pa.ListArray.from_arrays(np.arange(0, len(cells) + 1, block.shape[1]), cells)
        yield ("\n".join(pc.binary_join(rows, ",").to_pylist()) + "\n").encode()


def text_chunks(grids: Iterator[Grid]) -> Iterator[bytes]:
    """Comma-separated rows, with a blank line between squares."""
    for k, grid in enumerate(grids):
        if k:
            yield b"\n"
        yield from _text_rows(grid)


def npy_chunks(grids: Iterator[Grid], shape: tuple[int, ...]) -> Iterator[bytes]:
    """An array of (squares, order, order), in the smallest signed integer type that fits."""
    dtype = np.min_scalar_type(-shape[1])
    yield npy_header(shape, dtype)
    for grid in grids:
        for block in grid.blocks():
            yield block.astype(dtype).tobytes()
