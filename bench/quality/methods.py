"""Prints the table of docs/choosing.md, and draws its picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qsudoku as qs
from qsudoku.plots.canvas import COLOURS, MARKERS
from qsudoku.studies.comparing import rounded

REPLICATES = 200
PICTURE = Path(__file__).parents[2] / "docs" / "images" / "errors.png"


def three_factor_product(x):
    return np.prod(x[:, [1, 3, 4]] - 0.5, axis=1)


def table(factors=5, n=8):
    """Each sampler's variance on each function, as a gain over random points."""
    runs = n**4
    sizes = {
        **{method: {"runs": runs} for method in ("folded", "lattice", "field", "stacked")},
        **{method: {"m": n, "n": n} for method in ("twisted", "paper-oa", "paper-sudoku")},
    }
    first, *others = (qs.design(factors, method=m, seed=1, **size) for m, size in sizes.items())
    functions = {f.name: f for f in qs.integrands(factors)} | {"triple": three_factor_product}
    print(
        f"{factors} factors, {runs:,} runs\n\n| function |",
        " | ".join([*sizes, "latin", "Sobol'"]),
        "|",
    )
    print("|---" + "|--:" * (len(sizes) + 2) + "|")
    for name, f in functions.items():
        compared = qs.compare(f, first, replicates=REPLICATES, workers=-1)
        variances = [compared["design"].variance]
        variances += [qs.study(f, d, replicates=REPLICATES, workers=-1).variance for d in others]
        variances += [compared["lhs"].variance, compared["sobol"].variance]
        gains = compared["random"].variance / np.maximum(variances, 1e-99)
        print(f"| {name} |", " | ".join("exact" if g > 1e15 else rounded(g, 2) for g in gains), "|")


def picture():
    f, runs = qs.integrand("borehole"), 2 ** np.arange(6, 19)
    found = [
        qs.compare(
            f, qs.design(8, runs=n, method="folded", seed=1), replicates=REPLICATES, workers=-1
        )
        for n in runs
    ]
    figure = Figure(figsize=(6.4, 3.8), dpi=120, layout="constrained")
    ax = figure.subplots()
    names = {
        "design": "folded",
        "sobol": "scrambled Sobol'",
        "lhs": "Latin hypercube",
        "random": "random",
    }
    for (name, label), colour, marker in [*zip(names.items(), COLOURS, MARKERS, strict=False)][
        ::-1
    ]:
        errors = [own[name].variance ** 0.5 / own["design"].mean for own in found]
        ax.loglog(runs, errors, color=colour, marker=marker, markersize=4, label=label)
    ax.set(xlabel="runs", ylabel="relative error (root mean square)")
    ax.set_title(
        f"The mean of the borehole function, in 8 factors ({REPLICATES} replicates)", fontsize=10
    )
    ax.grid(color="0.92")
    ax.legend(frameon=False)
    figure.savefig(PICTURE)


if __name__ == "__main__":
    table()
    picture()
