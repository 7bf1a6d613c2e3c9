import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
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


UNITS = {"T": (300, 400), "k": qs.Choice([1, 2, 5], [2, 1, 1]), "P": (1, 5)}
FIRST = qs.design(UNITS, slices={"alloy": ["a", "b"]}, runs=8, method="latin", seed=1)


def legend(figure):
    found = figure.legends or [ax.get_legend() for ax in figure.axes if ax.get_legend()]
    return [text.get_text() for text in found[0].get_texts()]


def test_every_source_gives_the_same_picture(command):
    FIRST.to_csv("d.csv")
    FIRST.to_excel("d.xlsx")
    FIRST.to_parquet("d/", part_rows=3)
    sources = [(own, None) for own in (FIRST, "d.xlsx", "d")]
    sources += [(own, UNITS) for own in ("d.csv", FIRST.to_pandas().assign(y="failed"))]
    for source, factors in sources:
        figure = qs.plot(source, "p.svg", factors=factors, show=["T", "P"], overwrite=True)
        assert legend(figure)[:2] == ["alloy=a", "alloy=b"]
        assert np.allclose(np.vstack(scattered(figure.axes[0])), FIRST.unit[:, [0, 2]])
    Path("f.csv").write_text("name,low,high\nT,300,400\nP,1,5\n")
    assert command("plot d.csv --factors f.csv --show P,0 -o q.svg").code == 0
    assert "Give factors" in command("plot d.csv -o r.svg").err


def test_an_extension_is_drawn_with_its_old_runs(command):
    more = qs.extend(FIRST, 4, seed=1, effort=0.01)
    FIRST.to_excel("d.xlsx")
    more.to_parquet("more.parquet")
    assert command("extend d.xlsx --runs 4 --seed 1 --effort 0.01 --append -o all.xlsx").code == 0
    for source in (more, "more.parquet", [FIRST, more], ["d.xlsx", "more.parquet"], "all.xlsx"):
        figure = qs.plot(source, "p.svg", factors=["T", "P"], overwrite=True)
        _, old, new = scattered(figure.axes[0])
        assert legend(figure) == ["old runs", "new runs"]
        assert np.allclose(sorted(old.tolist()), sorted(FIRST.unit[:, [0, 2]].tolist()), atol=1e-4)
        assert np.allclose(new, more.unit[:, [0, 2]])


def test_boundaries_between_levels():
    for source, factors in ((FIRST, None), (FIRST[:], UNITS)):
        figure = qs.plot(source, "p.svg", factors=factors, show=["k", "T"], overwrite=True)
        ax = figure.axes[0]
        assert [line[0, 0] for line in ax.collections[-1].get_segments()] == [0.5, 0.75]
        assert "boundaries between levels" in legend(figure)
        drawn = np.digitize(np.vstack(scattered(ax))[:, 0], [0.5, 0.75])
        assert np.array_equal(np.array([1, 2, 5])[drawn], FIRST["k"])


def test_a_notebook_shows_a_figure_once(monkeypatch):
    shown = []
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=shown.append))
    monkeypatch.setattr(matplotlib, "get_backend", lambda *_, **__: "inline")
    figure = qs.plot(FIRST)
    assert pyplot.fignum_exists(figure.number)  # so it appears, even if it is no cell's value
    figure._ipython_display_()
    assert shown == [figure]
    assert not pyplot.fignum_exists(figure.number)
    assert not hasattr(figure, "_ipython_display_")


def test_thousands_are_written_out():
    design = qs.design({"load": (2000, 8800), "k": qs.Choice([1024, 65536])}, runs=4, seed=1)
    ax = qs.plot(design, "p.svg").axes[0]
    assert [own.get_text() for own in ax.get_xticklabels()] == ["2680", "5400", "8120"]
    assert [own.get_text() for own in ax.get_yticklabels()] == ["1024", "65536"]
