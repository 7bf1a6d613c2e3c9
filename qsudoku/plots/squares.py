"""A square, coloured by symbol, with its subsquares ruled."""

from typing import TYPE_CHECKING

import numpy as np

from qsudoku.plots.canvas import new_figure
from qsudoku.squares.grid import Square, code_of, tile_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CELLS, _MOST_NUMBERED = 400, 30


def plot_square(square: Square, managed: bool) -> "Figure":
    """The square, or the top left corner of a large one."""
    shown = min(square.order, _MOST_CELLS)
    cells = square[:shown, :shown]
    figure = new_figure(6.4, 6.6, managed)
    ax = figure.subplots()
    ax.imshow(
        cells, cmap="viridis", vmin=0, vmax=max(1, square.symbols - 1), interpolation="nearest"
    )
    if shown <= _MOST_NUMBERED:
        for (r, c), symbol in np.ndenumerate(cells):
            colour = "black" if symbol > 0.55 * (square.symbols - 1) else "white"
            size = min(16, 170 / shown)
            ax.text(c, r, str(symbol), ha="center", va="center", color=colour, fontsize=size)
    height, width = tile_of(square)
    kind = "Square" if square.symbols == square.order else "Projected square"
    title = f"{kind} of order {square.order:,}"
    if height > 1:
        tiles = "subsquares" if code_of(square).reordered else "blocks"
        title += f", in {tiles} of {height:,} × {width:,}"
        weight = float(np.clip(60 / shown, 0.5, 3))
        ax.hlines(
            np.arange(height, shown, height) - 0.5, -0.5, shown - 0.5, colors="white", lw=weight
        )
        ax.vlines(
            np.arange(width, shown, width) - 0.5, -0.5, shown - 0.5, colors="white", lw=weight
        )
    if shown < square.order:
        title += f"\nthe first {shown} rows and columns"
    ax.set(title=title, xticks=[], yticks=[])
    return figure
