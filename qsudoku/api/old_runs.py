"""What the runs that are done mean for an extension: a sequence to go on with, or a risk."""

import itertools
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from qsudoku.base.arguments import Array
from qsudoku.base.errors import RequestError, warn
from qsudoku.base.words import counted
from qsudoku.designs.continuing import can_continue
from qsudoku.designs.points import Points
from qsudoku.designs.selection import Selection
from qsudoku.experiments.experiment import Experiment
from qsudoku.experiments.sheet import Sheet
from qsudoku.factors.inverse import quantile_ranges
from qsudoku.methods.lattice import Lattice
from qsudoku.methods.placed import MAX_SEARCH_RUNS, Extension
from qsudoku.metrics import real_values
from qsudoku.optimising.strata import free_strata
from qsudoku.tables.cells import as_cell, is_number, to_float

_ALL_RUNS = "Give all the runs so far, as qs.extend([first, more], …) or as several files"

# Fewer runs than this may look correlated, or centred, by chance or by being typed in.
_FEWEST_TO_JUDGE = 6

# A refusal needs this many centred values, and fewer empty strata may be spread evenly by chance.
_FEWEST_VALUES, _FEWEST_GAPS = 8, 5

# How far a file may move a centre, and how seldom other points may be taken for centres.
_ROUNDING, _BY_CHANCE = 1e-6, 1e-3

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
    runs = len(points)
    counts = np.arange(runs, MAX_SEARCH_RUNS + 1)
    # A lattice's column has one offset in all its intervals, so it is centred in some by chance.
    offsets = np.abs(points * runs % 1 - 0.5)
    clues = np.where(np.ptp(offsets, axis=0) > 0.05, runs, 1).sum()
    counts = counts[counts / runs * (2 * _ROUNDING * counts) ** clues < _BY_CHANCE]
    for x in points.ravel()[:64]:
        counts = counts[np.abs(x * counts % 1 - 0.5) < _ROUNDING * counts]
    distinct = all(len(np.unique(column)) == runs for column in points.T)
    return int(counts[0]) if len(counts) and points.size and distinct else 0


def _has_latin_gaps(points: Array, strata: int) -> bool:
    """Whether the strata that these points leave empty could hold a Latin hypercube."""
    gaps = strata - len(points)
    empty, starts = free_strata(points, gaps), np.arange(gaps) * strata
    return bool((((empty + 1) * gaps > starts) & (empty * gaps < starts + strata)).all())


def _is_numbered_from_zero(sheet: Sheet) -> bool:
    if "run" not in sheet.index:
        return False
    cells = map(as_cell, sheet.table.columns([sheet.index["run"]])[0].tolist())
    return sorted(map(to_float, filter(is_number, cells))) == list(range(sheet.table.rows))


class _Origin(NamedTuple):
    """What one source shows of the experiment that it belongs to."""

    #: The runs of that experiment, or 0 if nothing says.
    runs: int = 0
    is_extension: bool = False


def _origin(sheet: Sheet, points: Array) -> _Origin:
    """From the recipe; or else from `points`, the continuous factors on the unit cube.

    An extension lies at the centres of the union's strata, but so does what is left of a centred
    design. Its failed runs leave gaps in `run`, unless they were the last. Those would be few, and
    would leave strata empty at random.
    """
    if sheet.recipe is not None:
        source = sheet.recipe.source
        if isinstance(source, Points) and isinstance(source.method, Extension):
            return _Origin() if sheet.appended else _Origin(source.method.strata, True)
        return _Origin()
    strata, runs = _centred_in(points), len(points)
    gaps = strata - runs
    is_like_one = gaps >= runs or (gaps >= _FEWEST_GAPS and _has_latin_gaps(points, strata))
    if is_like_one and points.size >= _FEWEST_VALUES and _is_numbered_from_zero(sheet):
        return _Origin(strata, True)
    return _Origin(strata) if runs >= _FEWEST_TO_JUDGE else _Origin()


def check_history(old: Experiment) -> bool:
    """Whether these seem to be all the runs so far. If not, warn; or refuse an extension alone."""
    points = old.unit()[:, [not axis.values for axis in real_values.axes_of(old.factors)]]
    origins = list(map(_origin, old.sheets, np.split(points, old.starts[1:-1])))
    known, has_recipes = max(own.runs for own in origins), len(old.recipes) == len(old.sheets)
    lacks_runs = known > old.runs
    if all(own.is_extension for own in origins) and (lacks_runs or has_recipes):
        doubt = ". If they are the start of a design whose rest was not run, remove the column run"
        raise RequestError(
            f"these {counted(old.runs, 'run')} extend earlier ones, in an experiment of {known:,}. "
            f"Without those, new runs would repeat them. {_ALL_RUNS}{'' if has_recipes else doubt}"
        )
    if lacks_runs:
        warn(
            f"runs lie at the centres of {known:,} strata, as in an experiment of {known:,} runs, "
            f"and these are {old.runs:,}. New runs may repeat the others. {_ALL_RUNS}, unless they "
            "failed"
        )
    return not lacks_runs


def warn_if_lattice(old: Experiment) -> None:
    """Warn where more runs would spoil the old ones for an integral."""
    methods = [own.source.method for own in old.recipes if isinstance(own.source, Points)]
    for method in [method for method in methods if isinstance(method, Lattice)][:1]:
        warn(
            f"a {method.name} design owes its accuracy to all its runs together, so the union will "
            "be worse for integrals than the old runs alone. For a mean, add replicates; or start "
            'from method="sobol", which extends'
        )


def undo_printing(old: Experiment, quantiles: Array) -> Array:
    """These quantiles, with those of a column that is float32 printed as text made exact again."""
    exact = quantiles.copy()
    for j, (scale, column) in enumerate(zip(old.factors.scales, old.values.T, strict=True)):
        with np.errstate(over="ignore"):
            single = column.astype(np.float32)
        if all(float(str(a)) == b for a, b in zip(single, column, strict=True)):
            low, high = quantile_ranges(scale, single.astype(np.float64))
            exact[:, j] = np.where(low == high, low, quantiles[:, j])
    return exact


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
