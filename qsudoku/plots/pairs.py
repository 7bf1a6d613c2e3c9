"""The paper's pairs plot: each pair of factors, with the slices told apart and the strata drawn."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.api.designs import Design, points_of
from qsudoku.api.rows import selection_of
from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError
from qsudoku.base.words import counted
from qsudoku.factors.discrete import Bins, bin_count
from qsudoku.factors.ranges import UNIT
from qsudoku.factors.scale import Scale
from qsudoku.factors.shares import Share
from qsudoku.factors.values import Constant
from qsudoku.methods.guarantees import Scope
from qsudoku.plots.canvas import COLOURS, MARKERS, as_text, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS, _ZOOM_POINTS = 1500, 400
_MOST_SCANNED = 5 * 10**7
_MOST_LINES = 50


def _columns(design: Design, factors: Sequence[int | str] | None) -> list[int]:
    if factors is None:
        scales = points_of(design).factors.scales
        return [j for j, scale in enumerate(scales) if not isinstance(scale, Constant)][:4]
    if not 1 <= len(factors) <= 8:
        raise RequestError(f"a pairs plot shows 1 to 8 factors, not {len(factors)}")
    for factor in factors:
        if isinstance(factor, str) and factor not in design.names:
            raise RequestError(f"there is no factor {factor!r}. The names are {design.names[:20]}")
    return [
        design.names.index(f) if isinstance(f, str) else whole("a factor", f, 0, design.factors - 1)
        for f in factors
    ]


def _grid(design: Design, scope: Scope, pair: tuple[int, int]) -> tuple[int, int] | None:
    """The grid on which this pair is even."""
    for g in () if set(pair) & set(points_of(design).factors.joint) else design.guarantees:
        if g.scope == scope and len(g.grid) == 2 and set(pair) <= {*g.fixed, *g.factors}:
            if not g.fixed:
                return (min(g.grid),) * 2
            if g.fixed[0] in pair:
                return (g.grid[0], g.grid[1]) if pair[0] == g.fixed[0] else (g.grid[1], g.grid[0])
    return None


def _shown(
    design: Design, pairs: list[tuple[int, int]]
) -> tuple[list[tuple[Array, Array]], float, str]:
    """For each pair, the runs to draw and their points; the width of the view; and what it is."""
    unit, factors = design.unit, points_of(design).factors

    def placed(points: Array) -> Array:
        return factors.from_unit(points, in_units=False) if factors.mapped else points

    if design.runs <= _MOST_POINTS:
        points = placed(unit[:])
        return [(np.arange(design.runs), points[:, pair]) for pair in pairs], 1.0, ""
    shown_joint = not {j for pair in pairs for j in pair} <= set(factors.varying) - set(
        factors.joint
    )
    if design.runs > _MOST_SCANNED or pairs[0][0] == pairs[0][1] or shown_joint:
        runs = np.random.default_rng(0).choice(design.runs, _MOST_POINTS, replace=False)
        points = placed(unit[runs])
        note = f"a random sample of {_MOST_POINTS:,} runs, which does not show the strata"
        return [(runs, points[:, pair]) for pair in pairs], 1.0, note
    # A random sample would look random. A corner keeps every point, and so every stratum.
    width = (_ZOOM_POINTS / design.runs) ** 0.5
    if grid := _grid(design, "whole", pairs[0]):
        width = max(1, round(width * grid[0])) / grid[0]
    found: list[list[tuple[Array, Array]]] = [[] for _ in pairs]
    start = 0
    for chunk in map(placed, unit.chunks(max(1, 2**20 // design.factors))):
        near = chunk < width
        for own, (i, j) in zip(found, pairs, strict=True):
            rows = np.flatnonzero(near[:, i] & near[:, j])
            own.append((start + rows, chunk[rows][:, (i, j)]))
        start += len(chunk)
    shown = [
        (np.concatenate([r for r, _ in own]), np.concatenate([p for _, p in own])) for own in found
    ]
    return shown, width, f"every run in the lowest {100 * width:.2g}% of both axes"


def _ticks(axis: Any, scale: Scale, width: float) -> None:
    """Positions are on the unit cube, where strata are equal. Labels are in the factor's units."""
    at = np.array([0, 0.5, 1]) * width
    if (bins := bin_count(scale)) and bins <= 8 and width == 1:
        edges = scale.edges() if isinstance(scale, Bins) else None
        ends = np.arange(1, bins + 1) / bins if edges is None else np.minimum(edges, 1)
        at = ends - np.diff(ends, prepend=0) / 2
    elif isinstance(scale, Constant):
        at = at[1:2]
    elif scale != UNIT and not isinstance(scale, Share):
        at = np.array([0.1, 0.5, 0.9]) * width
    values = scale.from_unit(at)
    if isinstance(scale, Bins) and scale.labels():
        axis.set_ticks(at, [as_text(scale.labels()[int(value)]) for value in values])
    else:
        digits = next(
            (d for d in range(3, 12) if len({f"{v:.{d}g}" for v in values}) == len(at)), 3
        )
        axis.set_ticks(at, [f"{value:.{digits}g}" for value in values])


def _slice_name(design: Design, index: int) -> str:
    settings = design.settings(index) if selection_of(design).is_aligned else {}
    first = selection_of(design).slices.start
    return as_text(", ".join(f"{k}={v}" for k, v in settings.items()) or f"slice {first + index}")


def plot_design(design: Design, factors: Sequence[int | str] | None, managed: bool) -> "Figure":
    """Each pair of factors. One factor alone is drawn against its slices."""
    columns = _columns(design, factors)
    side = max(1, len(columns) - 1)
    places = [(i, j) for i, j in itertools.combinations(range(len(columns)), 2)] or [(0, 0)]
    pairs = [(columns[i], columns[j]) for i, j in places]
    shown, width, note = _shown(design, pairs)
    inches = min(12.0, 3.4 + 1.7 * side)
    figure = new_figure(inches + (2.2 if side == 1 else 0), inches + 0.3, managed)
    axes = figure.subplots(side, side, squeeze=False)
    named = design.slices if design.slices <= len(COLOURS) else 3
    for unused in axes[np.triu_indices(side, 1)]:
        unused.set_axis_off()
    drawn: dict[Scope, Any] = {}
    for (i, j), pair, (runs, points) in zip(places, pairs, shown, strict=True):
        ax, slices = axes[max(0, j - 1), i], runs // (design.runs // design.slices)
        y = points[:, 1] if i != j else (slices + 0.5) / design.slices
        size = float(np.clip(4500 / max(1, len(runs)) / side**1.1, 3, 40))
        ax.scatter(
            points[slices >= named, 0],
            y[slices >= named],
            s=size * 0.7,
            c="0.68",
            lw=0,
            label="other slices" if named < design.slices else None,
            zorder=2,
        )
        for k in range(named):
            own = slices == k
            ax.scatter(
                points[own, 0],
                y[own],
                s=size,
                c=COLOURS[k],
                marker=MARKERS[k],
                lw=0,
                label=_slice_name(design, k) if design.slices > 1 else None,
                zorder=3,
            )
        styles: dict[Scope, tuple[str, float]] = {"whole": ("0.85", 0.5), "slice": ("0.35", 0.8)}
        for scope, (colour, weight) in styles.items():
            grid = _grid(design, scope, pair) if i != j else None
            if scope == "whole" and grid == _grid(design, "slice", pair):
                continue  # the slices' lines would cover them
            if grid and max(grid) * width <= _MOST_LINES and min(grid) * width > 1:
                across, up = (np.arange(1, int(n * width) + 1) / n for n in grid)
                ax.vlines(across, 0, width, colors=colour, lw=weight, zorder=1)
                drawn[scope] = ax.hlines(up, 0, width, colors=colour, lw=weight, zorder=1)
        ax.set(xlim=(0, width), ylim=(0, width), box_aspect=1, xticks=[], yticks=[])
        ax.tick_params(labelsize=8)
        if j == len(columns) - 1:
            ax.set_xlabel(as_text(design.names[pair[0]]))
            _ticks(ax.xaxis, points_of(design).factors.scales[pair[0]], width)
        if i == 0:
            ax.set_ylabel(as_text(design.names[pair[1]]) if i != j else "slice")
            if i != j:
                _ticks(ax.yaxis, points_of(design).factors.scales[pair[1]], width)
    handles, labels = axes[0, 0].get_legend_handles_labels()
    if named < design.slices:
        handles, labels = handles[1:] + handles[:1], labels[1:] + labels[:1]
    words: dict[Scope, str] = {"whole": "strata of the whole", "slice": "strata of each slice"}
    handles, labels = [*handles, *drawn.values()], [*labels, *(words[scope] for scope in drawn)]
    if handles:
        home: Any
        home, place = (axes[0, -1], "upper right") if side > 1 else (figure, "outside right center")
        legend = home.legend(handles, labels, loc=place, frameon=False, fontsize=9, markerscale=1.5)
        legend.set_in_layout(side == 1)
    title = f"{design.method}: {counted(design.runs, 'run')} in {counted(design.slices, 'slice')}"
    if len(columns) < design.factors:
        title += f", {len(columns)} of {design.factors:,} factors"
    figure.suptitle(f"{title}\n{note}" if note else title, fontsize=11)
    return figure
