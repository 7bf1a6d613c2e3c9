import numpy as np
import pytest
from matplotlib.collections import PathCollection

import qsudoku as qs


def scattered(ax):
    return [c.get_offsets() for c in ax.collections if isinstance(c, PathCollection)]


def test_the_pairs_plot_shows_each_slice_and_the_strata():
    design = qs.design(4, m=4, n=3, method="paper-oa", seed=1)
    figure = qs.plot(design, "pairs.png")
    panels = [ax for ax in figure.axes if ax.axison]
    assert len(panels) == 6
    for k, points in enumerate(scattered(panels[0])[1:]):
        assert np.array_equal(points, design.slice(k)[:, :2])
    lines = [len(c.get_segments()) for c in panels[1].collections if hasattr(c, "get_segments")]
    assert lines == [12, 12, 3, 4]
    with pytest.raises(FileExistsError):
        qs.plot(design, "pairs.png")


@pytest.mark.parametrize("runs", [10**6, 10**10])
@pytest.mark.parametrize("factors", [None, [2], ["x1", 0]])
def test_large_designs_stay_readable(runs, factors):
    figure = qs.plot(qs.design(3, slices=20, min_runs=runs, seed=1), "d.svg", factors=factors)
    assert 300 < sum(map(len, scattered(figure.axes[0]))) <= 1500
    assert ("sample" in figure.get_suptitle()) == (runs > 10**6 or factors == [2])


def test_labels_are_not_mathematics():
    design = qs.design({"$a^$": ["$_$", "b"], "c": (0, 1)}, slices={"s": ["$^$", "_t"]}, runs=16)
    assert qs.plot(design, "d.png").axes[0].get_xlabel() == r"\$a^\$"


def test_squares():
    square = qs.quasi_sudoku(4, 3).square(1)
    ax = qs.plot(square, "s.png").axes[0]
    assert np.array_equal(ax.images[0].get_array(), square)
    assert [len(c.get_segments()) for c in ax.collections] == [2, 3]
    assert qs.plot(qs.quasi_sudoku(101, 103), "large.png").axes[0].images[0].get_size() == (
        400,
        400,
    )


def test_comparisons():
    found = qs.compare(qs.integrand("ishigami"), qs.design(3, runs=49, seed=1), replicates=10)
    ax = qs.plot(found, "c.pdf").axes[0]
    drawn = [container[0].get_xdata()[0] for container in ax.containers]
    assert drawn == [found[name].ratio for name in ("random", "lhs", "sobol")]
