"""The paper's pairs plot: each pair of factors, with the slices told apart and the strata drawn."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.arguments import Array, whole
from qsudoku.base.errors import RequestError
from qsudoku.factors.discrete import Bins, bin_count
from qsudoku.factors.ranges import UNIT
from qsudoku.factors.scale import Scale
from qsudoku.factors.shares import Share
from qsudoku.factors.values import Constant
from qsudoku.methods.guarantees import MixedGuarantee, Scope
from qsudoku.plots.canvas import COLOURS, MARKERS, as_text, new_figure
from qsudoku.plots.scenes import Scene

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS, _ZOOM_POINTS = 1500, 400
_MOST_SCANNED = 5 * 10**7
_MOST_LINES, _MOST_LEVELS = 50, 24


def _columns(scene: Scene, factors: Sequence[int | str] | None) -> list[int]:
    names, scales = scene.factors.names, scene.factors.scales
    if factors is None:
        return [j for j, scale in enumerate(scales) if not isinstance(scale, Constant)][:4]
    if not 1 <= len(factors) <= 8:
        raise RequestError(f"a pairs plot shows 1 to 8 factors, not {len(factors)}")
    factors = [int(f) if str(f).isdecimal() and f not in names else f for f in factors]
    for factor in factors:
        if isinstance(factor, str) and factor not in names:
            raise RequestError(f"there is no factor {factor!r}. The names are {names[:20]}")
    return [
        names.index(f) if isinstance(f, str) else whole("a factor", f, 0, len(names) - 1)
        for f in factors
    ]


def _grid(scene: Scene, scope: Scope, pair: tuple[int, int]) -> tuple[int, int] | None:
    """The grid on which this pair is even."""
    for g in () if set(pair) & set(scene.factors.joint) else scene.guarantees:
        if g.scope == scope and len(g.grid) == 2 and set(pair) <= {*g.fixed, *g.factors}:
            if isinstance(g, MixedGuarantee):
                own = g.intervals(pair[0])[0], g.intervals(pair[1])[0]
                if tuple(sorted(own)) == g.grid:
                    return own
            elif not g.fixed:
                return (min(g.grid),) * 2
            elif g.fixed[0] in pair:
                return (g.grid[0], g.grid[1]) if pair[0] == g.fixed[0] else (g.grid[1], g.grid[0])
    return None


def _shown(
    scene: Scene, pairs: list[tuple[int, int]]
) -> tuple[list[tuple[Array, Array]], float, str]:
    """For each pair, the runs to draw and their points; the width of the view; and what it is."""
    factors = scene.factors
    if scene.runs <= _MOST_POINTS:
        runs = np.arange(scene.runs)
        points = scene.take(runs)
        return [(runs, points[:, pair]) for pair in pairs], 1.0, ""
    shown_joint = not {j for pair in pairs for j in pair} <= set(factors.varying) - set(
        factors.joint
    )
    if scene.runs > _MOST_SCANNED or pairs[0][0] == pairs[0][1] or shown_joint:
        runs = np.random.default_rng(0).choice(scene.runs, _MOST_POINTS, replace=False)
        points = scene.take(runs)
        note = f"a random sample of {_MOST_POINTS:,} runs, which does not show the strata"
        return [(runs, points[:, pair]) for pair in pairs], 1.0, note
    # A random sample would look random. A corner keeps every point, and so every stratum.
    width = (_ZOOM_POINTS / scene.runs) ** 0.5
    if grid := _grid(scene, "whole", pairs[0]):
        width = max(1, round(width * grid[0])) / grid[0]
    found: list[list[tuple[Array, Array]]] = [[] for _ in pairs]
    start = 0
    for chunk in scene.chunks():
        near = chunk < width
        for own, (i, j) in zip(found, pairs, strict=True):
            rows = np.flatnonzero(near[:, i] & near[:, j])
            own.append((start + rows, chunk[rows][:, (i, j)]))
        start += len(chunk)
    shown = [
        (np.concatenate([r for r, _ in own]), np.concatenate([p for _, p in own])) for own in found
    ]
    return shown, width, f"every run in the lowest {100 * width:.2g}% of both axes"


def _boundaries(scale: Scale, width: float) -> Array:
    """Where one level ends and the next begins, unless there are too many in view to draw."""
    count = bin_count(scale) or 0
    if not isinstance(scale, Bins) or count * width > _MOST_LEVELS:
        return np.empty(0)
    starts = scale.starts(np.arange(1, count))
    return starts[starts <= width]


def _number(value: float, digits: int) -> str:
    """To these digits; but in full, and with no exponent, for the thousands."""
    text = f"{value:.{digits}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < 1e7 else text


def _ticks(axis: Any, scale: Scale, width: float) -> None:
    """Positions are on the unit cube, where strata are equal. Labels are in the factor's units."""
    at = np.array([0, 0.5, 1]) * width
    if 0 < (bin_count(scale) or 0) <= 8 and width == 1:
        ends = np.array([0, *_boundaries(scale, width), 1])
        at = (ends[:-1] + ends[1:]) / 2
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
        axis.set_ticks(at, [_number(value, digits) for value in values])


def _draw_runs(ax: Any, scene: Scene, groups: Array, x: Array, y: Array, size: float) -> None:
    """Each group in its own colour; or the first three, if there are more groups than colours."""
    named = scene.groups if scene.groups <= len(COLOURS) else 3
    rest = f"other {scene.noun}s" if named < scene.groups else None
    others = groups >= named
    ax.scatter(x[others], y[others], s=size * 0.7, c="0.68", lw=0, label=rest, zorder=2)
    for k in range(named):
        label = as_text(scene.group_name(k)) if scene.groups > 1 else None
        style = {"c": COLOURS[k], "marker": MARKERS[k], "label": label}
        ax.scatter(x[groups == k], y[groups == k], s=size, lw=0, zorder=3, **style)


def _draw_lines(ax: Any, scene: Scene, pair: tuple[int, int], width: float) -> dict[str, Any]:
    """The strata and the boundaries between levels. Returns each kind that was drawn, by name."""
    drawn, is_pair = {}, pair[0] != pair[1]
    styles: dict[Scope, tuple[str, str, float]] = {
        "whole": ("strata of the whole", "0.85", 0.5),
        "slice": ("strata of each slice", "0.35", 0.8),
    }
    for scope, (name, colour, weight) in styles.items():
        grid = _grid(scene, scope, pair) if is_pair else None
        if scope == "whole" and grid == _grid(scene, "slice", pair):
            continue  # the slices' lines would cover them
        if grid and max(grid) * width <= _MOST_LINES and min(grid) * width > 1:
            across, up = (np.arange(1, int(n * width) + 1) / n for n in grid)
            ax.vlines(across, 0, width, colors=colour, lw=weight, zorder=1)
            drawn[name] = ax.hlines(up, 0, width, colors=colour, lw=weight, zorder=1)
    for draw, j in zip((ax.vlines, ax.hlines), pair[: 1 + is_pair], strict=False):
        if len(at := _boundaries(scene.factors.scales[j], width)):
            style = {"colors": "0.1", "lw": 0.9, "linestyles": "dashed", "zorder": 1.5}
            drawn["boundaries between levels"] = draw(at, 0, width, **style)
    return drawn


def plot_pairs(scene: Scene, factors: Sequence[int | str] | None, managed: bool) -> "Figure":
    """Each pair of factors. One factor alone is drawn against its groups."""
    columns, names, scales = _columns(scene, factors), scene.factors.names, scene.factors.scales
    side = max(1, len(columns) - 1)
    places = [(i, j) for i, j in itertools.combinations(range(len(columns)), 2)] or [(0, 0)]
    pairs = [(columns[i], columns[j]) for i, j in places]
    shown, width, note = _shown(scene, pairs)
    inches = min(12.0, 3.4 + 1.7 * side)
    figure = new_figure(inches + (2.2 if side == 1 else 0), inches + 0.3, managed)
    axes = figure.subplots(side, side, squeeze=False)
    for unused in axes[np.triu_indices(side, 1)]:
        unused.set_axis_off()
    drawn: dict[str, Any] = {}
    for (i, j), pair, (runs, points) in zip(places, pairs, shown, strict=True):
        ax, groups = axes[max(0, j - 1), i], scene.group_of(runs)
        y = points[:, 1] if i != j else (groups + 0.5) / scene.groups
        size = float(np.clip(4500 / max(1, len(runs)) / side**1.1, 3, 40))
        _draw_runs(ax, scene, groups, points[:, 0], y, size)
        drawn |= _draw_lines(ax, scene, pair, width)
        ax.set(xlim=(0, width), ylim=(0, width), box_aspect=1, xticks=[], yticks=[])
        ax.tick_params(labelsize=8)
        if j == len(columns) - 1:
            ax.set_xlabel(as_text(names[pair[0]]))
            _ticks(ax.xaxis, scales[pair[0]], width)
        if i == 0:
            ax.set_ylabel(as_text(names[pair[1]]) if i != j else scene.noun)
            if i != j:
                _ticks(ax.yaxis, scales[pair[1]], width)
    handles, labels = axes[0, 0].get_legend_handles_labels()
    if scene.groups > len(COLOURS):
        handles, labels = handles[1:] + handles[:1], labels[1:] + labels[:1]
    handles, labels = [*handles, *drawn.values()], [*labels, *drawn]
    if handles:
        home: Any
        home, place = (axes[0, -1], "upper right") if side > 1 else (figure, "outside right center")
        legend = home.legend(handles, labels, loc=place, frameon=False, fontsize=9, markerscale=1.5)
        legend.set_in_layout(side == 1)
    title = as_text(scene.title)
    if len(columns) < len(names):
        title += f", {len(columns)} of {len(names):,} factors"
    figure.suptitle(f"{title}\n{note}" if note else title, fontsize=11)
    return figure
