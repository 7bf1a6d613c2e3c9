"""What the runs that are done mean for an extension: a sequence to go on with, or a risk."""

import itertools
import math
from statistics import NormalDist

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError, warn
from qsudoku.base.words import counted
from qsudoku.designs.continuing import can_continue
from qsudoku.designs.points import Points
from qsudoku.designs.selection import Selection
from qsudoku.experiments.experiment import Experiment
from qsudoku.methods.lattice import Lattice
from qsudoku.methods.placed import MAX_SEARCH_RUNS, Extension
from qsudoku.metrics import real_values

_ALL_RUNS = "Give all the runs so far, as qs.extend([first, more], …) or as several files"

# Fewer runs than this may look correlated, or centred, by chance or by being typed in.
_FEWEST_TO_JUDGE = 6

# A rank correlation is plain if it is this large, and independent runs would seldom show it.
_PLAIN, _SELDOM = 0.3, 0.01


def end_of_sequence(old: Experiment) -> Selection | None:
    """The last stretch, where the old runs are consecutive stretches of one sequence."""
    stretches = []
    for sheet in old.sheets:
        if (recipe := sheet.recipe) is None or not can_continue(recipe):
            return None
        is_from_start = sheet.appended and sheet.table.rows == recipe.stop
        if not (sheet.intact or is_from_start):
            return None
        stretches.append((recipe.stop - sheet.table.rows, recipe))
    stretches.sort(key=lambda own: own[0])
    keys = "method", "seed", "replicate", "dtype"
    for (_, one), (start, other) in itertools.pairwise(stretches):
        if one.stop != start or any(one.request[key] != other.request[key] for key in keys):
            return None
    return stretches[-1][1]


def _centred_in(points: Array) -> int:
    """The fewest strata at whose centres all these points lie, one in each; or 0."""
    counts = np.arange(len(points), MAX_SEARCH_RUNS + 1)
    for x in points.ravel()[:64]:
        counts = counts[np.abs(x * counts % 1 - 0.5) < 1e-6 * counts]
    distinct = all(len(np.unique(column)) == len(points) for column in points.T)
    return int(counts[0]) if len(counts) and points.size and distinct else 0


def check_history(old: Experiment) -> None:
    """Refuse an extension without the runs that it extends, and warn if some seem to be missing."""
    methods = [own.source.method for own in old.recipes if isinstance(own.source, Points)]
    unions = [method.strata for method in methods if isinstance(method, Extension)]
    known = max(unions, default=0)
    if len(unions) == len(old.sheets):
        raise RequestError(
            f"these {counted(old.runs, 'run')} extend earlier ones, in an experiment of {known:,}. "
            f"Without those, new runs would repeat them. {_ALL_RUNS}"
        )
    if known > old.runs:
        warn(
            f"the last extension made an experiment of {known:,} runs, and these are {old.runs:,}. "
            f"New runs may repeat the others. {_ALL_RUNS}, unless they failed"
        )
    elif not old.recipes and old.runs >= _FEWEST_TO_JUDGE:
        continuous = [not axis.values for axis in real_values.axes_of(old.factors)]
        if (strata := _centred_in(old.unit()[:, continuous])) > old.runs:
            warn(
                f"these {old.runs:,} runs lie at the centres of {strata:,} strata, as an "
                f"extension's do. New runs may repeat the others. {_ALL_RUNS}, unless they failed"
            )
    for method in [method for method in methods if isinstance(method, Lattice)][:1]:
        warn(
            f"a {method.name} design owes its accuracy to all its runs together, so the union will "
            "be worse for integrals than the old runs alone. For a mean, add replicates; or start "
            'from method="sobol", which extends'
        )


def warn_if_correlated(old: Experiment) -> None:
    """Warn where runs with no recipe are plainly correlated, and the new ones would not be."""
    names = old.factors.unit.names
    if old.factors.copula.pairs or old.intact or old.runs < _FEWEST_TO_JUDGE or len(names) < 2:
        return
    found = np.tril(
        real_values.correlations(real_values.ranked(old.factors, old.values, old.unit())), -1
    )
    later, first = np.unravel_index(np.abs(found).argmax(), found.shape)
    # Fisher's transform of a rank correlation is near to normal, with a variance of 1.06 / (n − 3).
    score = -NormalDist().inv_cdf(_SELDOM / 2 / math.comb(len(names), 2))
    if abs(found[later, first]) > max(_PLAIN, math.tanh(score * math.sqrt(1.06 / (old.runs - 3)))):
        a, b, value = names[first], names[later], f"{found[later, first]:.2f}"
        warn(
            f"in the old runs, {a} and {b} have a rank correlation of {value}, which the new runs "
            f"will not share. To keep it, give correlation={{({a!r}, {b!r}): {value}}}, or state "
            "it in the factor file"
        )
