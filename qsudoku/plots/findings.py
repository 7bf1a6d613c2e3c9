"""Pictures of sensitivity indices and of benchmarks."""

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from qsudoku.base.words import listed
from qsudoku.plots.canvas import COLOURS, MARKERS, as_text, new_figure
from qsudoku.studies.benchmark_results import Benchmark, Measurement
from qsudoku.studies.sensitivity_results import Sensitivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS, _MOST_OUTPUTS, _MOST_FUNCTIONS = 25, 6, 12


def _panels(count: int, width: float, height: float, managed: bool) -> tuple["Figure", list[Any]]:
    """Up to three across. One panel has this size, and several are narrower."""
    across = 2 if count == 4 else min(count, 3)
    down = math.ceil(count / across)
    figure = new_figure(max(width, 4 * across), 0.8 + height * down, managed)
    return figure, [figure.add_subplot(down, across, k + 1) for k in range(count)]


def _first_of(shown: int, count: int, what: str) -> str:
    return f"\nThe first {shown} of {count:,} {what}" if shown < count else ""


def plot_sensitivity(result: Sensitivity, managed: bool) -> "Figure":
    """Two bars for each factor, with their intervals, and the largest total order at the top."""
    titles, bars = result.outputs[:_MOST_OUTPUTS] or ("",), min(len(result.names), _MOST_BARS)
    figure, axes = _panels(len(titles), 6.4, 1 + 0.34 * bars, managed)
    for k, (ax, title) in enumerate(zip(axes, titles, strict=True)):
        names, effects = zip(*itertools.islice(result.ranked(k), bars), strict=True)
        orders = np.reshape(np.transpose(effects), (2, 3, -1))
        for j, label in enumerate(("first order: alone", "total order: with others too")):
            value, low, high = orders[j]
            ax.barh(
                np.arange(bars) + 0.4 * j - 0.2,
                value,
                0.38,
                xerr=[value - low, high - value],
                color=COLOURS[j],
                error_kw={"lw": 0.8},
                label=None if k else label,
            )
        ax.set_yticks(range(bars), [as_text(name) for name in names])
        ax.tick_params(axis="y", length=0)
        ax.set(xlim=(0, None if orders.any() else 1), ylim=(bars - 0.4, -0.6))
        ax.set_xlabel(f"share of the variance ({100 * result.confidence:g}% intervals)")
        ax.set_title(as_text(title) + ("" if orders.any() else " (constant)"), fontsize=10)
    cuts = _first_of(bars, len(result.names), "factors")
    cuts += _first_of(len(titles), len(result.outputs), "outputs")
    figure.suptitle(result.headline.replace(" (", "\n(") + cuts, fontsize=10)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _ticks(rows: list[Measurement]) -> list[int]:
    """Up to five, well apart: sizes that were asked for, and then those taken in their place."""
    options = [*sorted(row.size for row in rows), *sorted(row.runs for row in rows)]
    apart = (max(options) / min(options)) ** 0.21
    found: list[int] = []
    for size in options:
        if all(max(size / tick, tick / size) > apart for tick in found):
            found.append(size)
    return sorted(found)


def _errors(ax: Any, result: Benchmark, function: str) -> list[Any]:
    """Draw one function's panel, and return each method's line."""
    lines, exact = [], []
    for k, method in enumerate(result.methods):
        rows = [row for row in result.select(function, method) if not row.is_exact]
        exact += [] if rows else [method]
        lines += ax.plot(
            [row.runs for row in rows],
            [row.typical_error for row in rows],
            color=COLOURS[k % len(COLOURS)],
            marker=MARKERS[k % len(MARKERS)],
            linestyle="-" if k < len(COLOURS) else "--",
            markersize=4,
        )
    rows = result.select(function)
    ticks = _ticks(rows)
    ax.set(xscale="log", yscale="log", xlabel="runs")
    ax.set_xticks(ticks, [f"{size:,}" for size in ticks])
    ax.set_xticks([], minor=True)
    is_empty = not any(np.isfinite(line.get_ydata()).any() for line in lines)
    if is_empty or len(ticks) == 1:
        ax.set_xlim(ticks[0] / 2, ticks[-1] * 2)
    if is_empty:  # a log axis cannot scale itself to nothing
        ax.set_ylim(1, 10)
        ax.tick_params(axis="y", which="both", left=False, labelleft=False)
    kind = "standard deviation" if math.isnan(rows[0].error) else "root mean square"
    ax.set_ylabel(f"error ({kind})")
    unseen = f"\n(no error seen in {listed(exact, 3)})" if exact else ""
    ax.set_title(as_text(function + unseen), fontsize=10)
    ax.grid(color="0.92")
    return lines


def plot_benchmark(result: Benchmark, managed: bool) -> "Figure":
    """Error against runs: a line for each method, and a panel for each function."""
    functions = result.functions[:_MOST_FUNCTIONS]
    figure, axes = _panels(len(functions), 6.4, 3, managed)
    for ax, name in zip(axes, functions, strict=True):
        lines = _errors(ax, result, name)
    labels = [
        as_text(method) + ("" if math.isnan(rate) else f" ({rate:.2f})".replace("-", "−"))
        for method, rate in result.rates.items()
    ]
    figure.legend(lines, labels, loc="outside right center", frameon=False, title="method (rate)")
    cut = _first_of(len(functions), len(result.functions), "functions")
    figure.suptitle(
        f"The error of one estimate of the mean, over {result.replicates:,} replicates{cut}",
        fontsize=10,
    )
    return figure
