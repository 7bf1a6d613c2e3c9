"""`qs.plot`: the right picture for each kind of object."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qsudoku.api.designs import Design
from qsudoku.base.arguments import PathLike, must_be
from qsudoku.base.errors import RequestError
from qsudoku.plots.canvas import save
from qsudoku.plots.pairs import plot_design
from qsudoku.plots.results import PICTURES, plot_comparisons
from qsudoku.plots.squares import plot_square
from qsudoku.squares.grid import Square
from qsudoku.squares.product import QuasiSudoku
from qsudoku.studies.comparing import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    what: Any,
    path: PathLike | None = None,
    *,
    factors: Sequence[int | str] | None = None,
    overwrite: bool = False,
) -> "Figure":
    """Draw a design, a square, the result of any kind of study, or a dict of comparisons.

    A design gets a pairs plot of up to eight `factors`, by default its first four. A large one
    shows every run in one corner of each panel. With a `path` the figure is saved there; without
    one it belongs to pyplot, for `plt.show()`.

    >>> import qsudoku as qs
    >>> figure = qs.plot(qs.design(factors=4, m=4, n=3, method="paper-oa", seed=1), "pairs.png")
    """
    managed = path is None
    if factors is not None and not isinstance(what, Design):
        raise RequestError("factors applies to the plot of a design only. Leave it out")
    if isinstance(what, Comparison):
        what = {"": what}
    if isinstance(what, Design):
        figure = plot_design(what, factors, managed)
    elif isinstance(what, Square | QuasiSudoku):
        figure = plot_square(what if isinstance(what, Square) else what.square(0), managed)
    elif type(what) in PICTURES:
        figure = PICTURES[type(what)](what, managed)
    elif (
        isinstance(what, Mapping) and what and all(isinstance(c, Comparison) for c in what.values())
    ):
        figure = plot_comparisons(what, managed)
    else:
        raise must_be(
            "what to plot", "a design, a square, a study or a comparison", type(what).__name__
        )
    if path is not None:
        save(figure, path, overwrite)
    return figure
