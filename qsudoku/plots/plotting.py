"""`qs.plot`: the right picture for each kind of object."""

import functools
import os
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.api.arrays import SlicedArray, squares_of
from qsudoku.api.designs import Design
from qsudoku.api.experiments import experiment_of
from qsudoku.api.loading import load
from qsudoku.base.arguments import PathLike, must_be
from qsudoku.base.errors import ForeignFileError, RequestError
from qsudoku.experiments.experiment import Experiment
from qsudoku.experiments.sources import kind_at, locate
from qsudoku.factors.parsing import Factors
from qsudoku.output.footer import read_content
from qsudoku.plots.canvas import save
from qsudoku.plots.pairs import plot_pairs
from qsudoku.plots.results import PICTURES, plot_comparisons
from qsudoku.plots.scenes import design_scene, experiment_scene
from qsudoku.plots.squares import plot_square
from qsudoku.squares.grid import Square
from qsudoku.squares.product import QuasiSudoku
from qsudoku.studies.comparing import Comparison
from qsudoku.studies.saved import read_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The method that IPython calls to show an object.
_DISPLAY = "_ipython_display_"


def _from_footer(what: Any) -> Any:
    """What qsudoku's own Parquet holds, which its footer rebuilds. Anything else stays as it is."""
    location = locate(what)
    if location is None or kind_at(location) != "parquet":
        return what
    try:
        if not location.is_folder() and "study" in read_content(location)[0]:
            return read_results(location)
        loaded = load(what)
    except ForeignFileError:
        return what
    return squares_of(loaded) if isinstance(loaded, SlicedArray) else loaded


def _holds_runs(what: Any) -> bool:
    kinds = str, os.PathLike, list, tuple, np.ndarray, Experiment
    is_table = hasattr(what, "__arrow_c_stream__") and type(what) not in PICTURES
    return isinstance(what, kinds) or is_table


def _display_once(figure: "Figure") -> None:
    """A notebook shows a cell's value, and then every figure that is open. This closes it first."""
    from matplotlib import pyplot

    delattr(figure, _DISPLAY)
    pyplot.close(figure)
    sys.modules["IPython.display"].display(figure)


def _is_inline() -> bool:
    return "IPython.display" in sys.modules and "inline" in sys.modules["matplotlib"].get_backend()


def plot(
    what: Any,
    path: PathLike | None = None,
    *,
    factors: Factors | None = None,
    overwrite: bool = False,
    show: Sequence[int | str] | None = None,
    header: bool | None = None,
) -> "Figure":
    """Draw a design, a finished experiment, a square, or the result of any kind of study.

    Runs get a pairs plot of up to eight factors, by default the first four; `show` names others. A
    large design shows every run in one corner of each panel, and an extension shows its old runs
    too. With a `path` the figure is saved there. Without one it is pyplot's, for `plt.show()`.

    An experiment is whatever `qs.extend` takes, with its `factors` and `header`. A list of
    `factors`, which gives no units, means the same as `show`.

    >>> import qsudoku as qs
    >>> figure = qs.plot(qs.design(factors=4, m=4, n=3, method="paper-oa", seed=1), "pairs.png")
    >>> figure = qs.plot([[310, 2.5], [390, 4]], "runs.png", factors={"T": (300, 400), "P": (1, 5)})
    """
    managed = path is None
    if show is None and isinstance(factors, list | tuple | range | np.ndarray):
        show, factors = list(factors), None
    is_described = factors is not None or header is not None
    what = what if is_described else _from_footer(what)
    if isinstance(what, Comparison):
        what = {"": what}
    if isinstance(what, Design) and not is_described:
        figure = plot_pairs(design_scene(what), show, managed)
    elif isinstance(what, Design) or _holds_runs(what):
        scene = experiment_scene(experiment_of(what, factors, header=header))
        figure = plot_pairs(scene, show, managed)
    elif is_described or show is not None:
        raise RequestError("factors applies to the plot of a design only. Leave it out")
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
            "what to plot", "a design, runs, a square, a study or a comparison", type(what).__name__
        )
    if path is not None:
        save(figure, path, overwrite)
    elif _is_inline():
        setattr(figure, _DISPLAY, functools.partial(_display_once, figure))
    return figure
