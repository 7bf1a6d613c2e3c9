"""The search for better ranks. `test_contract` counts the guarantees that it keeps."""

import itertools
import pickle
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import qmc

import qsudoku as qs
from conftest import python
from qsudoku.metrics import objectives
from qsudoku.metrics.axes import Axis
from qsudoku.metrics.formulas import METRICS
from qsudoku.optimising import annealing
from qsudoku.optimising.moves import index_ranks, legal_moves
from qsudoku_kernels.search import anneal
from qsudoku_kernels.toolkit.jit import _OPTIONS

each_metric = pytest.mark.parametrize("metric", METRICS)
DESIGN = qs.design(
    {"t": (300, 400), "k": range(4), "u": (0, 1)}, slices=3, runs=30, method="latin", seed=1
)


def loss(points, metric, **options):
    return np.mean(qs.measure(points, metric, **options)) * (-1 if metric == "min-distance" else 1)


def slow_cost(x, metric, cost):
    """What the search lowers in one set of points, from its definition."""
    if metric == "min-distance":
        return (np.maximum(cost.reach - pdist(x, "sqeuclidean"), 0) ** 4).sum()
    if metric == "maxpro":
        return pdist(x, lambda a, b: 1 / np.prod((4.5 * (a - b)) ** 2)).sum()
    if metric == "correlation":
        return (np.tril(np.corrcoef(x.T), -1) ** 4).sum()
    return len(x) ** 2 / 2 * qmc.discrepancy(x, method="CD" if metric == "centered" else "WD")


@pytest.fixture(scope="module")
def change():
    import numba

    @numba.njit(**_OPTIONS)
    def of_a_swap(pairs, moments, costs, f, a, b):
        return anneal._change(pairs, moments, costs, f, a, b)

    return of_a_swap


@each_metric
@pytest.mark.parametrize("held", [True, False])
def test_incremental_updates_equal_a_recomputation(monkeypatch, change, metric, held):
    monkeypatch.setattr(objectives, "HELD_POINTS", 30 * held)
    x, rng = DESIGN.unit[:], np.random.default_rng(1)
    if metric == "correlation":
        objective = objectives.Correlations(x.T, 30, 3, [Axis()] * 3, None)
    else:
        objective = objectives.OverPairs(metric, x.T, 30, 3, [Axis()] * 3)
    (standing, costs), state = (
        objective.survey(0, lambda: None),
        (objective.pairs, objective.moments),
    )
    ranks, moves = index_ranks((x.T * 30).astype(int), 3), legal_moves(DESIGN.guarantees, 30, 3)
    stage = anneal.Stage(np.uint64(1), 3000, 0.3, 0.05, costs, np.zeros(1))
    anneal.swap_runs(*state, None, ranks, moves, stage, objective.record_to_beat(standing))
    moved = (objective.pairs or objective.moments).x[:, :30].T.copy()
    assert (moved != x).mean() > 0.5
    assert np.array_equal((moved.T * 30).astype(int), ranks.of_run)

    def total(points):
        slices = sum(slow_cost(own, metric, costs.slices) for own in np.split(points, 3))
        return (
            costs.whole.weight * slow_cost(points, metric, costs.whole)
            + costs.slices.weight * slices
        )

    for _ in range(30):
        f, (a, b), swapped = rng.integers(3), rng.choice(30, 2, replace=False), moved.copy()
        swapped[[a, b], f] = swapped[[b, a], f]
        expected = total(swapped) - total(moved)
        assert change(*state, costs, f, a, b) == pytest.approx(expected, rel=1e-6, abs=1e-8)


@each_metric
@pytest.mark.parametrize(("runs", "factors"), [(7, 2), (5, 3), (4, 4)])
def test_tiny_cases_reach_the_optimum(metric, runs, factors):
    columns = itertools.product(itertools.permutations(range(runs)), repeat=factors - 1)
    every = (
        np.array([[range(runs), *others] for others in columns]).transpose(0, 2, 1) + 0.5
    ) / runs
    best = (max if metric == "min-distance" else min)(qs.measure(every, metric))
    design = qs.design(factors, runs=runs, method="latin", jitter=False, seed=1)
    assert qs.measure(qs.optimize(design, metric), metric) == pytest.approx(best, abs=1e-12)


@each_metric
def test_the_whole_and_the_slices_improve_and_never_get_worse(metric):
    better = qs.optimize(DESIGN, metric, effort=0.1)
    again = qs.optimize(better, metric, effort=1e-6)
    for per_slice in (False, True):
        given, once, twice = (loss(d, metric, per_slice=per_slice) for d in (DESIGN, better, again))
        assert twice <= once < given
    assert loss(better, metric) < loss(qs.best(DESIGN, metric, replicates=1000), metric)


def test_it_beats_the_figures_of_slhd_and_maxpro():
    sliced = qs.optimize(qs.design(4, slices=3, runs=30, method="latin", seed=1), "min-distance")
    assert qs.measure(sliced, "min-distance") > 0.414
    assert qs.measure(sliced, "min-distance", per_slice=True).mean() > 0.565
    assert (
        qs.measure(qs.optimize(qs.design(3, runs=30, method="latin", seed=1), "maxpro"), "maxpro")
        < 30.9
    )
    periodic = qs.optimize(qs.design(2, runs=50, method="latin", seed=1), "min-distance")
    assert (50 * qs.measure(periodic, "min-distance")) ** 2 == pytest.approx(52)  # proved optimal


def test_the_result_ignores_the_workers_and_the_processor():
    code = """
import qsudoku as qs
def ranks(workers):
    designs = qs.design(3, slices=4, runs=36, seed=1), qs.design(3, runs=20, method="latin", seed=1)
    metrics = "centered", "wrap-around", "min-distance", "maxpro", "correlation"
    cases = [(design, metric) for design in designs for metric in metrics]
    mixed = {"x": (0, 1), "y": (0, 1), "k": qs.Integers(1, 99, log=True), "s": ["a", "b", "c"]}
    linked = qs.design(mixed, runs=20, method="latin", correlation={("x", "y"): 0.5}, seed=1)
    cases += [(linked, "min-distance"), (linked, "correlation")]
    return [qs.optimize(*case, effort=0.05, workers=workers)[:].tolist() for case in cases]
"""
    names = {}
    exec(code, names)
    assert names["ranks"](1) == names["ranks"](3)
    assert python(f"{code}print(ranks(2))", NUMBA_CPU_NAME="generic") == str(names["ranks"](2))


def test_the_result_is_an_ordinary_design(monkeypatch):
    better, plain = (qs.optimize(own, "maxpro", effort=0.1) for own in (DESIGN, DESIGN.unit))
    values = qs.measure(DESIGN, "maxpro"), qs.measure(plain, "maxpro")
    assert "the whole {:.4g} to {:.4g}".format(*values) in str(plain)
    np.testing.assert_allclose(better["t"], 300 + 100 * better.unit["t"])
    monkeypatch.setattr(annealing, "swap_runs", None)
    better.to_parquet("d/", part_rows=7)
    for copy in (qs.load("d"), pickle.loads(pickle.dumps(better))):
        assert (copy, str(copy)) == (better, str(better))
        assert np.array_equal(copy.slice(1)[[3, 0]], better[[13, 10]])
    assert qs.verify("d").ok
    qs.plot(better, "d.png")
    for use in (
        lambda: better.replicate(1),
        lambda: better.replicates(2),
        lambda: better.to_csv("d.csv", replicates=2),
        lambda: qs.study(np.sum, better),
        lambda: qs.compare(np.sum, better.slice(0)),
        lambda: qs.best(better),
    ):
        with pytest.raises(qs.RequestError, match="not uniformly random"):
            use()


def test_a_lattice_is_no_longer_nested():
    better = qs.optimize(
        qs.design(2, runs=44, slices=4, method="folded", seed=1), "maxpro", effort=0.1
    )
    assert (better.vector, better.first_slices(2).guarantees[0].points) == (None, 2)
    assert qs.verify(better).ok


def test_nothing_to_move():
    for factors, runs in ((1, 9), (3, 1)):
        design = qs.design(factors, runs=runs, method="latin")
        assert all(qs.optimize(design, metric) is design for metric in METRICS)


def test_an_interrupt_stops_every_chain():
    calls = []

    def interrupt(done, total):
        calls.append(done / total)
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        qs.optimize(
            qs.design(5, runs=200, method="latin"), "maxpro", effort=1e4, progress=interrupt
        )
    count = len(calls)
    time.sleep(0.1)
    assert (len(calls), max(calls) < 0.01) == (count, True)


@pytest.mark.parametrize(
    ("design", "options", "words"),
    [
        (qs.design(2, runs=20_001, method="latin"), {}, '20,000 runs.*"lattice"'),
        (qs.design(2, runs=2**32, method="folded"), {}, "20,000 runs"),
        (DESIGN.slice(0), {}, "part of a design"),
        (np.eye(3), {}, "design must be"),
        (DESIGN, {"metric": "maximin"}, "one of.*min-distance"),
        *((DESIGN, {"effort": effort}, "effort must be") for effort in (0, -1, np.nan, "1")),
        (DESIGN, {"progress": 3}, "progress must be"),
    ],
    ids=range(10),
)
def test_bad_requests(design, options, words):
    with pytest.raises(qs.RequestError, match=words):
        qs.optimize(design, **{"metric": "maxpro"} | options)


def test_the_command(command):
    flags = "design --factors 10 --runs 100 --optimize maxpro --effort 0.05 --seed 1"
    done = command(f"{flags} -o runs.csv")
    assert (done.code, "method is latin" in done.err, "Optimised for maxpro" in done.out) == (
        0,
        1,
        1,
    )
    expected = qs.optimize(qs.design(10, runs=100, method="latin", seed=1), "maxpro", effort=0.05)
    assert np.array_equal(np.loadtxt("runs.csv", delimiter=",", skiprows=1)[:, 2:], expected)
    assert f"{qs.measure(expected, 'maxpro'):.6g}" in command("measure runs.csv").out
    for line, words in (
        (f"{flags} --replicates 2", "not uniformly random"),
        (f"{flags} --method field", "no field design"),
        (f"{flags} --effort 1e5 -o runs.csv", "exists already"),
        ("design --factors 2 --runs 9 --effort 2", "Add --optimize"),
        ("study --optimize maxpro", "not uniformly random"),
    ):
        done = command(line)
        assert (done.code, words in done.err) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["runs.csv"]


def test_the_engine():
    plain, better = (
        qs.QuasiSudokuEngine(3, optimization=o, rng=1).random(25) for o in (None, "random-cd")
    )
    assert qmc.discrepancy(better) < qmc.discrepancy(plain)
    assert qs.verify(better, grid=5).ok
