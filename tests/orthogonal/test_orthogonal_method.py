"""The method `orthogonal`, `qs.orthogonal_array` and `qsudoku oa --levels`."""

import itertools
import pickle
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import qsudoku as qs

FACTORS = {
    "solver": ["a", "b"],
    "fixed": 7,
    "mesh": qs.Choice([10, 20, 50], weights=[2, 2, 2]),
    "x": (0, 5),
    "depth": qs.Integers(1, 4),
    "dose": qs.Steps(0.1, 0.3, 0.1),
    "only": qs.Choice(["one"]),
    "sand": qs.Share(),
    "clay": qs.Share(),
}
DISCRETE = {"solver": 2, "mesh": 3, "depth": 4, "dose": 3}


def orthogonal(factors, **arguments):
    return qs.design(factors, method="orthogonal", **{"seed": 1} | arguments)


def with_levels(*levels):
    return {f"f{j}": qs.Integers(1, level) for j, level in enumerate(levels)}


def assert_balanced(design):
    table = design.to_pandas()
    for (a, s), (b, t) in itertools.combinations(DISCRETE.items(), 2):
        cells = Counter(zip(table["slice"], table[a], table[b], strict=True))
        assert len(cells) == design.slices * s * t
        assert len(set(cells.values())) == 1


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("slices", [None, 5, {"site": ["n", "s"], "crew": ["p", "q", "r"]}])
def test_the_real_values_are_balanced_in_each_slice(slices, dtype):
    design = orthogonal(FACTORS, slices=slices, dtype=dtype)
    assert design.runs == 72 * design.slices
    assert_balanced(design)
    assert_balanced(design.replicate(3))
    assert qs.verify(design).ok
    assert qs.verify(design, sample=True).ok


def test_a_search_keeps_the_balance_and_its_file_opens(tmp_path):
    design = orthogonal(FACTORS, slices=2)
    better = qs.optimize(design, "maxpro", effort=0.01, workers=1)
    assert better != design
    assert_balanced(better)
    for number, own in enumerate((design, design.unit, design.slice(1), better)):
        own.to_parquet(path := tmp_path / f"{number}.parquet")
        assert qs.load(path).guarantees == own.guarantees
        assert np.array_equal(qs.load(path), own)
        assert np.array_equal(pickle.loads(pickle.dumps(own)), own)
        assert qs.verify(path).ok


def test_each_mixed_guarantee_is_true_and_together_they_cover_every_pair():
    levels = [3, 2, 4, 2, 3, 2]
    design = orthogonal(with_levels(*levels))
    values, pairs = design[:].astype(int), []
    for g in design.guarantees[1:]:
        own = list(g.combinations())
        assert len(own) == g.count
        for factors in own:
            assert tuple(levels[j] for j in factors) == g.grid
            assert set(Counter(map(tuple, values[:, factors])).values()) == {g.points}
        pairs += map(frozenset, own)
    assert Counter(pairs) == Counter(map(frozenset, itertools.combinations(range(6), 2)))
    assert str(design).count("every two factors") == 1
    other = qs.design(6, runs=design.runs, method="latin", seed=1)
    assert not qs.verify(other[:], guarantees=design.guarantees).ok


def test_strength_three_is_stated_where_it_holds():
    assert "every three factors" in str(orthogonal(with_levels(2, 2, 2, 2)))
    assert "every three factors" in str(orthogonal(with_levels(2, 2, 2, 4), runs=16))
    assert "every three factors" not in str(orthogonal(with_levels(2, 2, 2, 2, 2)))


@pytest.mark.parametrize(
    ("factors", "arguments", "runs", "n"),
    [
        (with_levels(*[2] * 7), {}, 8, None),
        (with_levels(*[3] * 13), {}, 27, None),
        (with_levels(2, 2, 3), {"min_runs": 13}, 24, None),
        (with_levels(2, 2, 3), {"slices": 3, "min_runs": 40}, 72, None),
        (50, {"runs": 343}, 343, 7),
        (50, {"n": 7}, 343, 7),
        (5, {"n": 3, "min_runs": 20}, 27, 3),
        (1000, {}, 1008, 2),
        (with_levels(3, 3, 3) | {"x": (0, 1)}, {}, 9, 3),
        (with_levels(3, 3, 1000), {"runs": 18}, 18, 6),
        (with_levels(2, 2) | {"w": qs.Choice([1, 2, 3], weights=[1, 1, 2])}, {}, 4, 2),
        (with_levels(2, 2) | {"w": qs.Integers(1, 9, log=True)}, {}, 4, 2),
        (with_levels(5), {}, 5, None),
    ],
)
def test_sizes_and_intervals(factors, arguments, runs, n):
    design = orthogonal(factors, **arguments)
    assert (design.runs, design.n) == (runs, n)


def test_sizes_lists_it_for_discrete_factors():
    found = qs.sizes(with_levels(2, 3, 3), near=30, method="orthogonal", count=2)
    assert [(size.runs, size.chosen) for size in found] == [(18, False), (36, True), (54, False)]
    assert "orthogonal" in str(qs.sizes(with_levels(2, 3, 3), near=30))


def test_each_point_is_uniform_over_replicates():
    points = orthogonal(with_levels(2, 3, 3), slices=2).unit.replicates(3600)
    for run in (0, 17, 20):
        cells = (points[:, run] * [4, 6, 6]).astype(int) @ [36, 6, 1]
        assert stats.chisquare(np.bincount(cells, minlength=144)).pvalue > 1e-3
        assert stats.kstest(points[:, run, 1] * 36 % 1, "uniform").pvalue > 1e-3
        assert stats.chisquare(np.bincount((points[:, run, 0] * 36).astype(int))).pvalue > 1e-3


@pytest.mark.parametrize(
    ("levels", "runs", "error", "words"),
    [
        ("2,2,3", 18, qs.ImpossibleError, "multiple of 12.* 12 and 24 runs.*optimize"),
        ("2^8", 8, qs.ImpossibleError, "take 9 runs.* has 12 runs"),
        ("3^8", 18, qs.ImpossibleError, "at most 7 columns"),
        ("2^3 6", 12, qs.ImpossibleError, "at most 2 columns.* has 24 runs"),
        ("6^4", 36, qs.ImpossibleError, "order 6"),
        ("10^5", 100, qs.NoConstructionError, "not built here.* has 200 runs.*optimize"),
        ("2^5000", None, qs.TooLargeError, "16,777,216 entries.*stacked"),
        ("7^3000", None, qs.TooLargeError, "16,777,216 entries.*stacked"),
        ("2^3", 2**40, qs.TooLargeError, "stacked"),
        ("2^99999999999", None, qs.TooLargeError, "stacked"),
        ("5000", None, qs.TooLargeError, "4,096 levels"),
        *((bad, None, qs.RequestError, "levels must be") for bad in ("", "2^", "a", 3, [], {2: 3})),
        *((bad, None, qs.RequestError, "at least 2") for bad in ("1,2", [2, 2.5], [True, 2])),
        ("2^0", None, qs.RequestError, "columns must be"),
    ],
)
def test_refusals(levels, runs, error, words):
    with pytest.raises(error, match=words):
        qs.orthogonal_array(levels, runs=runs)


@pytest.mark.parametrize(
    ("factors", "arguments", "words"),
    [
        (3, {"m": 3, "n": 3}, "Leave out m"),
        (3, {"runs": 9, "min_runs": 9}, "not both"),
        (3, {"runs": 9, "slices": 2}, "multiple of the 2 slices"),
        (3, {"runs": 7}, "impossible.* 4 and 8 runs"),
        (with_levels(2, 2), {"n": 3}, "Leave it out"),
    ],
)
def test_bad_designs_are_named(factors, arguments, words):
    with pytest.raises(qs.RequestError, match=words):
        orthogonal(factors, **arguments)


def test_other_methods_point_to_this_one():
    factors = with_levels(*[2] * 7)
    assert "orthogonal" in str(qs.design(factors, min_runs=8))
    assert "orthogonal" in str(qs.design(factors, runs=8, method="latin"))
    assert "orthogonal" not in str(qs.design(factors, runs=64))
    assert "orthogonal" not in str(qs.design(7, min_runs=8))
    for arguments in ({}, {"runs": 8}):
        with pytest.raises(qs.RequestError, match=r"orthogonal.* 8 runs"):
            qs.design(factors, **arguments)
    with pytest.raises(qs.RequestError, match=r"orthogonal.* 7 × 7"):
        qs.design(50, runs=343)


def test_the_command_writes_the_plain_array(command):
    array, done = qs.orthogonal_array([2] + [3] * 7), command("oa --levels 2,3^7")
    assert np.array_equal(np.loadtxt(done.out.splitlines()[1:], delimiter=",")[:, 2:], array)
    assert "18 runs × 8 columns" in done.err
    assert command("oa --levels 2,3^7 -o plain.parquet")[0] == 0
    loaded = qs.load("plain.parquet")
    assert np.array_equal(loaded, array)
    assert loaded.levels == (2, *[3] * 7)
    assert qs.verify("plain.parquet").ok
    for flags, words in {
        "--levels 2,3 --m 3": "leave out --levels",
        "--m 3 --n 3 --runs 9": "go with --levels",
        "--levels 2^3 --runs 6": "impossible",
        "": "give --levels",
    }.items():
        code, out, err = command(f"oa {flags}")
        assert (bool(code), out) == (True, "")
        assert words in err
