"""Searches that see discrete factors' values, balance them, and meet requested correlations."""

import itertools
import json
import math
import pickle
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

import naive
import qsudoku as qs
from qsudoku.api.designs import points_of
from qsudoku.metrics import objectives, real_values
from qsudoku.metrics.axes import Axis
from qsudoku.metrics.formulas import METRICS
from qsudoku.optimising.balance import Balance
from qsudoku.optimising.moves import index_ranks, legal_moves
from qsudoku_kernels.search import anneal

each_metric = pytest.mark.parametrize("metric", METRICS)
MIXED = {
    "t": (300, 400),
    "k": qs.Choice([50, 10, 20]),
    "fixed": 2,
    "alloy": ["a", "b", "c"],
    "n": qs.Integers(1, 4),
}
DESIGN = qs.design(MIXED, runs=24, slices=2, method="latin", seed=1)


def latin(factors, runs, **options):
    return qs.design(factors, runs=runs, **{"method": "latin", "seed": 1} | options)


def levels(*counts):
    return {f"f{j}": qs.Integers(1, count) for j, count in enumerate(counts)}


def counts_of(rows):
    return Counter(map(tuple, rows.tolist()))


def file_format(design):
    design.to_parquet("d.parquet", overwrite=True)
    assert (qs.load("d.parquet"), qs.verify("d.parquet").ok) == (design, True)
    assert np.array_equal(qs.load("d.parquet"), design)
    assert str(pickle.loads(pickle.dumps(design))) == str(design)
    return json.loads(pq.read_metadata("d.parquet").metadata[b"qsudoku"])["format"]


def slow_metric(values, metric):
    """Of runs of MIXED, from the definitions."""
    t, k, alloy, n = (values[:, 0] - 300) / 100, values[:, 1], values[:, 3], values[:, 4]
    numbers = np.array([t, (k - 10) / 40, (n - 1) / 3])
    differs, gaps = alloy[:, None] != alloy, np.abs(numbers[:, :, None] - numbers[:, None])
    pairs = np.triu_indices(len(t), 1)
    if metric == "min-distance":
        return np.sqrt((gaps**2).sum(axis=0) + differs)[pairs].min()
    if metric == "maxpro":
        terms = gaps[0] * (gaps[1] + 1 / 3) * (gaps[2] + 1 / 4) * (differs + 1 / 3)
        return np.mean(terms[pairs] ** -2.0) ** (1 / 4)
    if metric == "correlation":
        found = np.corrcoef([*numbers, *(alloy == label for label in range(3))])
        return np.abs(np.tril(found, -1)[:, :3]).max()
    bins = np.select([k == 50, k == 10], [0, 1], 2)
    x = np.array([t, (bins + 0.5) / 3, (n - 0.5) / 4])
    gaps, off = np.abs(x[:, :, None] - x[:, None]), np.abs(x - 0.5)
    if metric == "wrap-around":
        terms = (1.5 - gaps * (1 - gaps)).prod(axis=0) * (1.5 - differs / 4)
        return terms.mean() - (4 / 3) ** 3 * (1.25 + 1 / 12)
    terms = (1 + (off[:, :, None] + off[:, None] - gaps) / 2).prod(axis=0) * (1.25 - differs / 4)
    singles = (1 + off * (1 - off) / 2).prod(axis=0).mean()
    return terms.mean() + ((13 / 12) ** 3 - 2 * singles) * (1 + 1 / 12)


@each_metric
def test_the_summary_has_the_figures_of_the_real_values(metric):
    better = qs.optimize(DESIGN, metric, effort=0.05)
    wholes = [slow_metric(own[:], metric) for own in (DESIGN, better)]
    means = [np.mean([slow_metric(v, metric) for v in np.split(d[:], 2)]) for d in (DESIGN, better)]
    assert "whole {:.4g} to {:.4g}; the slices' mean {:.4g} to {:.4g}".format(
        *wholes, *means
    ) in str(better)
    assert (wholes[1] > wholes[0]) == (metric == "min-distance")
    assert file_format(better) == 2


@each_metric
def test_the_command_measures_the_same_from_a_csv(command, metric):
    Path("factors.csv").write_text(
        "name,type,low,high,levels\nt,range,300,400,\nn,integer,1,4,\nalloy,levels,,,a|b|c\n"
    )
    flags = f"--factors factors.csv --runs 14 --optimize {metric} --effort 0.01 --seed 1"
    claimed = re.search(r"the whole \S+ to (\S+)", command(f"design {flags} -o runs.csv").out)[1]
    table = command("measure runs.csv --factors factors.csv").out
    measured = re.search(rf"^{metric} +\w+ +(\S+)", table, re.MULTILINE)[1]
    assert float(measured) == pytest.approx(float(claimed), rel=1e-3)


@each_metric
@pytest.mark.parametrize("held", [True, False])
def test_the_tables_of_a_search_follow_its_swaps(monkeypatch, metric, held):
    """They equal those of a fresh start, and the swaps that were taken improved the score."""
    monkeypatch.setattr(objectives, "HELD_POINTS", 24 * held)
    factors, unit = points_of(DESIGN).factors, DESIGN.unit[:]
    axes, x = (
        real_values.axes_of(factors),
        real_values.coordinates(metric, factors, DESIGN[:], unit),
    )
    start = (unit.T * 24).astype(int)
    by_rank = np.take_along_axis(x.T, np.argsort(start), axis=1)

    def tables(ranks):
        own = np.take_along_axis(by_rank, ranks, axis=1)
        if metric == "correlation":
            objective = objectives.Correlations(own, 24, 2, axes, None)
        else:
            objective = objectives.OverPairs(metric, own, 24, 2, axes)
        return objective, *objective.survey(0, lambda: None)

    objective, standing, costs = tables(start)
    ranks, balance = index_ranks(start, 2), Balance(by_rank, 24, axes, 2)
    state = objective.pairs, objective.moments, balance.cells(start), ranks
    stage = anneal.Stage(np.uint64(1), 2000, 0.01, 0.05, costs, np.zeros(1))
    moves = legal_moves(DESIGN.unit.guarantees, 24, 4)
    anneal.swap_runs(*state, moves, stage, objective.record_to_beat(standing) and 0.0)
    fresh, later, _ = tables(ranks.of_run)
    assert later.score < standing.score
    np.testing.assert_allclose(state[2].totals, balance.cells(ranks.of_run).totals, atol=1e-6)
    if metric == "correlation":
        between = np.s_[:, 2:5, :2]
        np.testing.assert_allclose(state[1].sums[between], fresh.moments.sums[between], atol=1e-9)
    elif held:
        np.testing.assert_allclose(state[0].entries[:, :24], fresh.pairs.entries[:, :24], 1e-6)
        np.testing.assert_allclose(state[0].singles, fresh.pairs.singles)


@each_metric
def test_no_run_repeats_while_another_is_unused(metric):
    better = qs.optimize(latin(levels(2, 2, 3), 12), metric, effort=0.01)
    assert len(counts_of(better[:])) == 12


@pytest.mark.parametrize(
    ("factors", "runs", "options"),
    [
        (levels(2, 2, 3), 7, {}),
        (levels(2, 2, 3), 17, {}),
        (levels(4, 4, 4, 3), 190, {}),
        (levels(*[2] * 8), 256, {}),
        (levels(4, 4, 2), 32, {"slices": 4}),
        (levels(3, 3, 4), 36, {"method": "auto"}),
        (levels(2, 2, 3), 16, {"method": "sobol"}),
        (levels(9, 11), 60, {}),
        (dict.fromkeys("ab", qs.Choice([1, 2], [3, 1])), 8, {}),
    ],
    ids=range(9),
)
def test_distinct_runs_at_any_size(factors, runs, options):
    design = latin(factors, runs, **options)
    better = qs.optimize(design, "min-distance", effort=0.01)
    every = math.prod(len(set(column)) for column in design[:].T)
    assert len(counts_of(better[:])) == min(runs, every)
    assert (better.guarantees, qs.verify(better).ok) == (design.guarantees, True)


def test_repeats_that_the_weights_force_are_owned_up_to():
    design = latin(dict.fromkeys("abc", qs.Choice([1, 2], [7, 1])), 8, seed=7)
    assert len(counts_of(design[:])) < 4
    better = qs.optimize(design, "min-distance", effort=0.01)
    assert len(counts_of(better[:])) == 4
    assert "could replace 4 repeated runs" in str(better)


def test_qualitative_combinations_are_even_and_spread():
    factors = dict.fromkeys("xyz", (0, 1)) | {"a": ["p", "q", "r"], "b": ["u", "v"]}
    values = qs.optimize(latin(factors, 42), "min-distance", effort=0.2)[:]
    groups = [values[(values[:, 3:] == own).all(axis=1), :3] for own in counts_of(values[:, 3:])]
    assert [len(own) for own in groups] == [7] * 6
    assert min(pdist(own).min() for own in groups) > 0.5


@pytest.mark.parametrize(
    ("counts", "runs", "spread"),
    [([2] * 7, 8, 0), ([3] * 4, 9, 0), ([2, 3, 4, 5], 17, 1), ([5, 3, 2, 5, 4, 5], 6, 1)],
)
def test_pairs_are_as_even_as_the_size_allows(counts, runs, spread):
    values = qs.optimize(latin(levels(*counts), runs), "maxpro", effort=0.1)[:]
    for a, b in itertools.combinations(values.T, 2):
        assert np.ptp(stats.contingency.crosstab(a, b).count) <= spread


def test_each_slice_gets_every_combination():
    design = latin(levels(2, 3) | {"x": (0, 1)}, 24, slices={"site": list("abcd")})
    for own in np.split(qs.optimize(design, "maxpro", effort=0.01)[:], 4):
        assert len(counts_of(own[:, :2])) == 6


def test_only_words_are_text():
    axes = [
        real_values.axis_of(s) for s in points_of(latin(MIXED | {"l": [3, 1]}, 6)).factors.scales
    ]
    assert axes == [Axis(), Axis(3), Axis(), Axis(3, True), Axis(4), Axis(2)]


@pytest.mark.filterwarnings("ignore:arrays and studies hold")
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_every_kind_of_factor(dtype):
    factors = MIXED | {
        "width": qs.Integers(8, 512, log=True),
        "dose": qs.Steps(0.4, 0.1, -0.1),
        "listed": [10, 2.5, 7],
        "only": ["one"],
        "count": stats.poisson(3),
        "sand": qs.Share(),
        "clay": qs.Share(),
    }
    better = qs.optimize(latin(factors, 20, dtype=dtype), "maxpro", effort=0.02)
    assert "For sand and clay, figures are on the unit cube" in str(better)
    assert file_format(better) == 3


PAIRS = {("a", "b"): 0.7, ("b", "c"): -0.4, ("a", "k"): 0.3}
CORRELATED = {"a": (0, 5), "z": 1, "b": stats.norm(), "c": (0, 1), "k": range(5), "g": (0, 1)}


@pytest.mark.parametrize(
    "options",
    [{"runs": 30, "seed": seed} for seed in range(3)]
    + [{"runs": 49, "method": "auto"}, {"runs": 30, "slices": 3, "dtype": "float32"}]
    + [{"runs": 32, "slices": 4, "method": "sobol"}, {"runs": 48, "method": "orthogonal", "n": 2}],
    ids=range(7),
)
def test_requested_correlations_are_met_by_a_latin_design(options):
    better = qs.optimize(
        latin(CORRELATED, correlation=PAIRS, **options), "correlation", effort=0.05
    )
    for a, b in itertools.combinations("abckg", 2):
        found = stats.spearmanr(better[a], better[b]).statistic
        assert found == pytest.approx(PAIRS.get((a, b), 0), abs=0.02)
    for column in (better["a"] / 5, stats.norm.cdf(better["b"]), better["c"]):
        for part in (column, *np.split(column, better.slices)):
            assert naive.is_even(part[:, None], (len(part),))
    assert "No longer Latin" not in str(better)
    assert file_format(better) == 3


def test_correlated_runs_are_distinct_if_the_correlation_allows():
    def reordered(wanted):
        design = latin({"a": range(10), "b": range(10)}, 30, correlation={("a", "b"): wanted})
        values = qs.optimize(design, "correlation", effort=0.05)[:]
        assert stats.spearmanr(values).statistic == pytest.approx(wanted, abs=0.02)
        return len(counts_of(values))

    assert reordered(0.85) == 30 > reordered(0.99)


def test_correlations_that_cannot_be_met_and_those_that_would_be_lost():
    factors = {"a": (0, 1), "b": ["no", "yes"]}
    with pytest.warns(UserWarning, match="still 0.1.* from its request"):
        met = qs.optimize(
            latin(factors, 20, correlation={("a", "b"): 1}), "correlation", effort=0.01
        )
    with pytest.raises(qs.RequestError, match="would undo them"):
        qs.optimize(met, "maxpro")


def test_a_sequence_keeps_its_blocks_and_random_points_are_refused():
    design = qs.design(3, runs=64, slices=8, method="sobol", seed=1)
    better = qs.optimize(design, "min-distance", effort=0.02)
    assert qs.measure(better, "min-distance") > qs.measure(design, "min-distance")
    for blocks in (1, 2, 4, 8):
        for part in np.split(better[:], blocks):
            assert all(naive.is_even(column[:, None], (len(part),)) for column in part.T)
    assert (better.guarantees, file_format(better)) == (design.guarantees, 3)
    with pytest.raises(qs.RequestError, match=r"'random' has none.*latin"):
        qs.optimize(qs.design(2, runs=8, method="random"), "maxpro")


@pytest.mark.parametrize("slices", [1, 2])
def test_an_orthogonal_design_stays_balanced(slices):
    factors = levels(2, 3, 4) | {"x": (0, 1), "y": (0, 1)}
    design = qs.design(factors, slices=slices, n=2, method="orthogonal", seed=1)
    better = qs.optimize(design, "min-distance", effort=0.02)
    for part in np.split(better[:], slices):
        for a, b in itertools.combinations([*part.T[:3], *(part.T[3:] < 0.5)], 2):
            assert np.ptp(stats.contingency.crosstab(a, b).count) == 0
    assert (better != design, better.guarantees, file_format(better)) == (1, design.guarantees, 3)
