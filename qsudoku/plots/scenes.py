"""What a pairs plot shows of a design, an extension or a finished experiment."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qsudoku.api.designs import Design, points_of
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array
from qsudoku.base.words import counted
from qsudoku.experiments.experiment import Experiment
from qsudoku.experiments.sheet import Sheet
from qsudoku.factors.factor_set import FactorSet
from qsudoku.methods.guarantees import Guarantee
from qsudoku.methods.placed import Extension

_OLD_AND_NEW = "old runs", "new runs"


@dataclass(frozen=True)
class Scene:
    """Runs in groups that are told apart. A run's point has each factor's own quantile."""

    title: str
    factors: FactorSet
    runs: int
    #: The points of some runs, and those of all the runs in order.
    take: Callable[[Array], Array]
    chunks: Callable[[], Iterable[Array]]
    #: What a group is; how many there are; the group of each of some runs; and a group's name.
    noun: str
    groups: int
    group_of: Callable[[Array], Array]
    group_name: Callable[[int], str]
    #: The grids among these are drawn.
    guarantees: Sequence[Guarantee] = ()


def _in_memory(
    title: str, factors: FactorSet, points: Array, groups: Array, names: Sequence[str], noun: str
) -> Scene:
    take, group_of = points.__getitem__, groups.__getitem__
    return Scene(
        title,
        factors,
        len(points),
        take,
        lambda: [points],
        noun,
        len(names),
        group_of,
        names.__getitem__,
    )


def _settings(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={level}" for name, level in settings.items())


def design_scene(design: Design) -> Scene:
    """A design's slices, or an extension's runs beside the old ones."""
    source, selection, unit = points_of(design), selection_of(design), design.unit
    factors = source.factors

    def placed(points: Array) -> Array:
        return factors.from_unit(points, in_units=False) if factors.mapped else points

    if isinstance(source.method, Extension) and (old := source.method.old_points) is not None:
        title = f"extension: {counted(len(old), 'old run')} and {design.runs:,} new"
        points, groups = (
            placed(np.vstack([old, unit[:]])),
            np.repeat([0, 1], [len(old), design.runs]),
        )
        return _in_memory(title, factors, points, groups, _OLD_AND_NEW, "source")

    def slice_name(index: int) -> str:
        settings = design.settings(index) if selection.is_aligned else {}
        return _settings(settings) or f"slice {selection.slices.start + index}"

    return Scene(
        f"{design.method}: {counted(design.runs, 'run')} in {counted(design.slices, 'slice')}",
        factors,
        design.runs,
        take=lambda runs: placed(unit[:] if len(runs) == design.runs else unit[runs]),
        chunks=lambda: map(placed, unit.chunks(max(1, 2**20 // design.factors))),
        noun="slice",
        groups=design.slices,
        group_of=lambda runs: runs // (design.runs // design.slices),
        group_name=slice_name,
        guarantees=design.guarantees,
    )


def _spread_in_bins(low: Array, high: Array) -> Array:
    """Runs with one discrete value would hide each other, so they scatter within its bin."""
    within = np.random.default_rng(0).uniform(0.15, 0.85, low.shape)
    return np.asarray(low + (high - low) * within)


def _is_new(experiment: Experiment, sheet: Sheet) -> Array:
    """Which runs of a file are those that were last appended to it."""
    if sheet.recipe is None or not sheet.appended:
        return np.zeros(experiment.runs, np.intp)
    new = sheet.recipe.empty(len(sheet.recipe))
    sheet.recipe.fill(0, new)
    known = {row.tobytes() for row in new.astype(np.float32)}
    return np.array(
        [row.tobytes() in known for row in experiment.values.astype(np.float32)], np.intp
    )


def _source_names(sheets: Sequence[Sheet]) -> Sequence[str]:
    titles, last = [sheet.table.title for sheet in sheets], sheets[-1].recipe
    if len(titles) == 2 and isinstance(getattr(last and last.source, "method", None), Extension):
        return _OLD_AND_NEW
    is_clear = len(set(titles)) == len(titles)
    return titles if is_clear else [f"source {k + 1}" for k in range(len(titles))]


def experiment_scene(experiment: Experiment) -> Scene:
    """The runs of several sources, of an appended file by their age, or of one by their slices."""
    sheets, labels = experiment.sheets, experiment.labels
    if len(sheets) == 1 and experiment.intact:
        return design_scene(Design(dataclasses.replace(experiment.recipes[0], replicates=None)))
    points, noun = _spread_in_bins(*experiment.quantile_ranges), "source"
    title = f"{experiment.title if len(sheets) == 1 else 'the union'}: "
    title += counted(experiment.runs, "run")
    if len(sheets) > 1:
        groups = np.repeat(np.arange(len(sheets)), np.diff(experiment.starts))
        names = _source_names(sheets)
    elif (groups := _is_new(experiment, sheets[0])).any():
        names = _OLD_AND_NEW
    else:
        groups, noun = experiment.slices, "slice"
        count = labels.count if labels.inputs else int(groups.max()) + 1
        names = [_settings(labels.of(k)) or f"slice {k}" for k in range(count)]
        title += f" in {counted(count, 'slice')}" * (count > 1)
    return _in_memory(title, experiment.factors, points, groups, names, noun)
