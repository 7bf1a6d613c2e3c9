"""Pictures of studies and comparisons."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.plots.canvas import COLOURS, MARKERS, as_text, new_figure
from qsudoku.studies.comparing import Comparison
from qsudoku.studies.results import Findings, Study, headline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BASELINES = {"random": "random points", "lhs": "Latin hypercube", "sobol": "scrambled Sobol'"}


def _histogram(ax: Any, study: Study) -> None:
    spread = np.ptp(study.estimates) > 1e-12 * abs(study.mean)
    bins = min(60, 1 + int(len(study.estimates) ** 0.5))
    ax.hist(
        study.estimates,
        bins,
        range=None if spread else (study.mean - 1, study.mean + 1),
        color=COLOURS[0],
    )
    ax.axvline(study.mean, color="black", lw=1, label=f"mean {study.mean:.8g}")
    ax.set(xlabel="estimate from one replicate", ylabel="replicates")
    ax.locator_params(axis="x", nbins=5)
    ax.legend(frameon=False)


def plot_study(study: Study, managed: bool) -> "Figure":
    """A histogram of the estimates, for each of up to six outputs."""
    panels = {name: study[name] for name in study.outputs[:6]} or {"": study}
    figure = new_figure(6.4, 1.8 + 2 * len(panels), managed)
    for ax, (name, own) in zip(
        figure.subplots(len(panels), squeeze=False).flat, panels.items(), strict=True
    ):
        _histogram(ax, own)
        ax.set_title(as_text(name), fontsize=10)
    figure.suptitle(headline(study), fontsize=10)
    return figure


def plot_comparisons(comparisons: Mapping[str, Comparison], managed: bool) -> "Figure":
    """Each baseline's variance over the design's, with its interval: one row for each function."""
    figure = new_figure(7.2, 2.2 + 0.42 * len(comparisons), managed)
    ax = figure.subplots()
    rows = np.arange(len(comparisons))
    for k, (name, label) in enumerate(_BASELINES.items()):
        found = np.array([c[name][4:] for c in comparisons.values()])
        ratio, low, high = np.where(np.isfinite(found) & (found > 0), found, np.nan).T
        ax.errorbar(
            ratio,
            rows + 0.22 * (k - 1),
            xerr=[ratio - low, high - ratio],
            fmt=MARKERS[k],
            color=COLOURS[k],
            label=label,
            markersize=5,
        )
    first = next(iter(comparisons.values()))
    ax.axvline(1, color="black", lw=1)
    for row in rows[1:]:
        ax.axhline(row - 0.5, color="0.9", lw=0.6)
    ax.set(xscale="log", ylim=(len(rows) - 0.5, -0.5))
    ax.set_yticks(rows, [as_text(name) for name in comparisons])
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel(
        f"variance over the design's, with {100 * first.confidence:g}% intervals\n"
        "(right of the line, the design is better)"
    )
    figure.suptitle(headline(first), fontsize=10)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


#: The picture of each kind of findings.
PICTURES: dict[type[Findings], Callable[[Any, bool], "Figure"]] = {
    Study: plot_study,
}
