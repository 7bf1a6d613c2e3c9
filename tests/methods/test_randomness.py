"""Seeded checks that the designs are as random as the paper's procedure makes them."""

import itertools

import numpy as np
import pytest
from scipy import stats

import naive
import qsudoku as qs

SMALL = [
    {"method": "paper-oa", "m": 4, "n": 3},
    {"method": "paper-sudoku", "m": 4, "n": 3, "projection": "modular"},
    {"method": "twisted", "m": 4, "n": 3, "slices": 2},
    {"method": "field", "n": 3, "slices": 3},
    {"method": "stacked", "n": 3, "slices": 4},
    {"method": "latin", "runs": 24, "slices": 4},
]


def method(asked):
    return asked["method"]


def assert_uniform(cells, count):
    assert stats.chisquare(np.bincount(cells, minlength=count)).pvalue > 1e-5


def assert_same_variance(ours, theirs):
    """Within four standard errors."""
    squares = [(x - x.mean()) ** 2 for x in (ours, theirs)]
    error = np.hypot(*(stats.sem(x) for x in squares))
    assert abs(squares[0].mean() - squares[1].mean()) < 4 * error < 0.15 * squares[1].mean()


@pytest.mark.parametrize("asked", SMALL, ids=method)
def test_each_point_is_uniform_over_seeds(asked):
    points = np.array([qs.design(2, seed=seed, **asked)[:] for seed in range(1000)])
    runs = points.shape[1]
    for run in (0, runs // 2, runs - 1):
        x, y = points[:, run].T
        assert_uniform((x * 6).astype(int) * 6 + (y * 6).astype(int), 36)
        assert_uniform((x * runs * 16).astype(int) % 64, 64)
    assert abs(np.corrcoef(points[:-1, 0, 0], points[1:, 0, 0])[0, 1]) < 0.13
    assert abs(np.corrcoef(points[:-1, 0, 1], points[1:, 0, 0])[0, 1]) < 0.13


@pytest.mark.parametrize("asked", SMALL, ids=method)
def test_jitter_is_independent_between_any_two_runs(asked):
    design = qs.design(1, seed=1, **asked)
    jitter = design.replicates(20_000)[:, :, 0] * design.runs % 1
    correlations = np.corrcoef(jitter.T)[np.triu_indices(design.runs, 1)]
    assert np.abs(correlations).max() < 5.5 / np.sqrt(20_000)


FUNCTIONS = [
    lambda x: np.exp(x[..., 0] * x[..., 1] + x[..., -1]),
    lambda x: np.prod(x - 0.5, axis=-1),
    lambda x: np.sin(40 * x[..., 0]) * np.cos(90 * x[..., -1]),
    lambda x: np.sin(170 * x[..., -1]),
]


def assert_same_estimates(design, theirs):
    ours = design.replicates(len(theirs))
    for f, stop in itertools.product(FUNCTIONS, (design.runs, design.runs // design.slices)):
        assert_same_variance(f(ours[:, :stop]).mean(axis=1), f(theirs[:, :stop]).mean(axis=1))


@pytest.mark.parametrize("name", ["paper-oa", "paper-sudoku"])
def test_variances_match_the_papers_procedure(name):
    (q, s, p, t), rng = naive.run_order(4, 3), np.random.default_rng(1)
    first, second = (
        3 * naive.field_square(4, k)[p, q] + naive.field_square(3, k)[s, t] for k in (1, 2)
    )
    columns = [(4 * s + p, s), (3 * q + t, t), (first, first % 4), (second, second % 3)]
    columns = columns if name == "paper-oa" else columns[2:]
    theirs = np.stack([naive.papers_procedure(*column, rng, 12_000) for column in columns], axis=-1)
    design = qs.design(len(columns), m=4, n=3, method=name, projection="modular", seed=1)
    assert_same_estimates(design, theirs)


@pytest.mark.parametrize(
    "asked", [*SMALL[2:], SMALL[2] | {"slices": 1}, SMALL[3] | {"slices": 1}], ids=method
)
def test_shifts_act_as_independent_permutations(asked):
    """Keep the levels of other replicates, and redo the spreading with full permutations."""
    design, rng = qs.design(3, seed=1, **asked), np.random.default_rng(2)
    size = design.runs // design.slices
    levels = np.floor(design.replicates(12_000, start=10**6) * ((design.m or 1) * (design.n or 1)))
    theirs = np.empty_like(levels)
    for j in range(3):
        noise = rng.random(levels.shape[:2])
        if design.m:  # one permutation for each level, of the subsquares of every slice
            order = design.m * design.n
            within = np.arange(design.runs) % size // order
            noise = np.take_along_axis(noise, within * order + levels[..., j].astype(int), axis=1)
        keys = (levels[..., j] + noise).reshape(-1, design.slices, size)
        cells = keys.argsort(2).argsort(2).reshape(-1, design.runs)
        theirs[..., j] = naive.interleave(cells, design.slices, rng)
    assert_same_estimates(design, theirs)


@pytest.mark.parametrize(
    ("asked", "low", "high"),
    [
        ({"method": "twisted", "m": 7, "n": 7}, 0, 2),
        ({"method": "twisted", "m": 8, "n": 7, "slices": 4}, 0, 2),
        ({"method": "twisted", "m": 13, "n": 11}, 0, 2),
        ({"method": "field", "n": 7}, 0, 0.3),
        ({"method": "field", "n": 8, "slices": 4}, 0, 0.3),
        ({"method": "paper-sudoku", "m": 8, "n": 7}, 20, np.inf),
    ],
)
def test_variance_of_a_three_factor_product_over_that_of_random_points(asked, low, high):
    design = qs.design(
        len(qs.mols(asked["n"])) + (asked["method"] != "paper-sudoku"), seed=1, **asked
    )
    for columns in ([1, 2, 3], [1, 2, -1]):
        result = qs.study(lambda x, c=columns: (x[:, c] - 0.5).prod(axis=1), design, replicates=400)
        assert low < result.variance * 12**3 * design.runs < high


@pytest.mark.parametrize(
    "asked",
    [
        *SMALL,
        {"method": "latin", "runs": 10_000, "slices": 2},
        {"method": "twisted", "m": 8, "n": 9, "slices": 8},
    ],
    ids=method,
)
def test_variance_of_a_sum_of_coordinates(asked):
    design = qs.design(2, seed=1, **asked)
    result = qs.study(lambda x: x.sum(axis=1), design, replicates=3000, per_slice=True)
    assert result.variance == pytest.approx(2 / (12 * design.runs**3), rel=0.1)
    if design.method != "paper-oa":
        size = design.runs // design.slices
        assert result.slice_estimates.var(axis=0) == pytest.approx(2 / (12 * size**3), rel=0.11)


def test_small_permutations_are_all_equally_likely():
    ranks = (qs.design(1, runs=4, method="latin", seed=1).replicates(6000)[..., 0] * 4).astype(int)
    _, counts = np.unique(ranks, axis=0, return_counts=True)
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("runs", [4097, 8191, 10**6 + 3, 10**12])
def test_keyed_permutations_are_uniform_in_ones_and_twos(runs):
    design = qs.design(1, runs=runs, method="latin", seed=1).rows(0, 130)
    ranks = (design.replicates(8000)[..., 0] * runs).astype(np.int64)
    for other in (1, 2, 64, 128):
        first, second = ranks[:, 0], ranks[:, other]
        assert_uniform(first * 16 // runs * 16 + second * 16 // runs, 256)
        assert_uniform(first % 16 * 16 + second % 16, 256)
        assert_uniform((first - second) % runs * 64 // runs, 64)


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_confidence_intervals_cover_at_their_rate(confidence):
    f, design = qs.integrand("gaussian", 3), qs.design(3, runs=49, seed=1)
    covered = 0
    for start in range(0, 8000, 8):
        found = qs.study(f, design.replicate(start), replicates=8, confidence=confidence)
        covered += found.confidence_interval[0] < f.mean < found.confidence_interval[1]
    assert stats.binomtest(covered, 1000, confidence).pvalue > 1e-3
