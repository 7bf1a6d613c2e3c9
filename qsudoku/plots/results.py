"""Pictures of studies and comparisons."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.plots.canvas import COLOURS, MARKERS, as_text, new_figure
from qsudoku.plots.findings import plot_benchmark, plot_sensitivity
from qsudoku.studies.benchmark_results import Benchmark
from qsudoku.studies.comparing import Comparison
from qsudoku.studies.results import Findings, Study, figures, headline
from qsudoku.studies.sensitivity_results import Sensitivity
from qsudoku.studies.tolerance import Estimate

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


def _panels(found: Any, draw: Callable[[Any, Any], None], title: str, managed: bool) -> "Figure":
    """A panel for each of up to six outputs."""
    panels = {name: found[name] for name in found.outputs[:6]} or {"": found}
    figure = new_figure(6.4, 1.8 + 2 * len(panels), managed)
    for ax, (name, own) in zip(
        figure.subplots(len(panels), squeeze=False).flat, panels.items(), strict=True
    ):
        draw(ax, own)
        ax.set_title(as_text(name), fontsize=10)
    figure.suptitle(title, fontsize=10)
    return figure


def plot_study(study: Study, managed: bool) -> "Figure":
    """A histogram of the estimates."""
    return _panels(study, _histogram, headline(study), managed)


def _narrowing(ax: Any, found: Estimate) -> None:
    known = [own for own in found.rounds if np.isfinite(own.spread[0])]
    for k, method in enumerate(dict.fromkeys(own.method for own in known)):
        rounds = [own for own in known if own.method == method]
        widths = [own.half_width(found.confidence)[0] for own in rounds]
        label = method if any(own.kept for own in rounds) else f"{method}, on trial"
        evaluations = [own.evaluations for own in rounds]
        ax.plot(evaluations, widths, marker=MARKERS[k], color=COLOURS[k], label=label)
    ax.set(xlabel="evaluations so far", ylabel=f"half of the {100 * found.confidence:g}% interval")
    if not known:
        ax.text(0.5, 0.5, f"every evaluation gave {found.mean:g}", ha="center")
        ax.set(xticks=[], yticks=[])
        return
    if tolerance := float(found.goal.tolerance(found.mean)):
        ax.axhline(tolerance, color="black", lw=1, ls="--", label="tolerance")
    ax.set(xscale="log", yscale="log")
    ax.xaxis.get_minor_locator().set_params(subs=(2, 5))  # more would crowd their labels
    digits = figures(found.mean, found.standard_error)
    ax.legend(frameon=False, title=f"mean {found.mean:.{digits}g}")


def plot_estimate(found: Estimate, managed: bool) -> "Figure":
    """How the interval narrowed, round by round."""
    return _panels(found, _narrowing, found.headline, managed)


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
    Estimate: plot_estimate,
    Sensitivity: plot_sensitivity,
    Benchmark: plot_benchmark,
}
