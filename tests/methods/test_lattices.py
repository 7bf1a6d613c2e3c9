"""Lattices: their formula, their nested slices, and the search for their vector."""

import json
import math
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats

import naive
import qsudoku as qs
from qsudoku.base import progress
from qsudoku.designs.points import Points
from qsudoku.methods import vectors
from qsudoku_kernels.search import vectors as kernels

each_method = pytest.mark.parametrize("method", ["lattice", "folded"])


@each_method
@pytest.mark.parametrize(
    ("runs", "slices"),
    [(360, 12), (10**6 + 3, 1), (2**32, 16), (2**32 - 1, 65_535), (2**32 - 5, 1)],
)
def test_values_follow_the_formula(method, runs, slices):
    vector = [1, next(z for z in range(runs * 2 // 3, runs) if math.gcd(z, runs) == 1)]
    design = qs.design(2, runs=runs, slices=slices, method=method, vector=vector, seed=9)
    for run in (0, 7, runs // 2 + 1, runs // slices * (slices - 1), runs - 1):
        expected = [naive.lattice_value(method, 9, runs, slices, vector, f, run) for f in (0, 1)]
        start = max(0, run - 3000)
        assert design[run].tolist() == design[start : run + 50][run - start].tolist() == expected


@each_method
@pytest.mark.parametrize(
    ("slices", "blocks"), [(16, {2, 4, 8}), (12, {2, 4}), (45, {3, 9}), (7, set())]
)
def test_nested_slices_are_latin_and_say_so(method, slices, blocks):
    design = qs.design(3, runs=11 * slices, slices=slices, method=method, seed=1)
    for count in range(1, slices + 1):
        first, nested = design.first_slices(count), count in blocks | {1, slices}
        assert (
            (first.guarantees[0].grid, first.guarantees[0].points) == ((11 * count,), 1)
        ) == nested
        assert qs.verify(first).ok
        for block in np.split(design[:], slices // count) if nested else ():
            assert all(naive.is_even(column[:, None], (11 * count,)) for column in block.T)
    assert qs.verify(design.rows(5, 11 * slices - 3)).ok


def test_verify_finds_slices_that_are_not_nested(monkeypatch):
    design = qs.design(2, runs=88, slices=8, method="folded", seed=1)
    points = design[:][np.r_[0:11, 77:88, 22:77, 11:22]]
    monkeypatch.setattr(
        Points, "fill", lambda _, row, out: np.copyto(out, points[row:][: len(out)])
    )
    failed = [check.claim[:25] for check in qs.verify(design).checks if check.failure]
    assert failed == ["in each block of 2 slices", "in each block of 4 slices"]
    assert not qs.verify(design.first_slices(2)).ok


@each_method
def test_each_point_is_uniform_and_intervals_cover(method):
    design = qs.design(2, runs=35, slices=5, method=method, seed=1)
    for point in design.replicates(8000)[:, [0, 17, 34]].transpose(1, 0, 2):
        assert stats.chisquare(np.histogram2d(*point.T, 10, [(0, 1)] * 2)[0].ravel()).pvalue > 1e-3
    f = qs.integrand("gaussian", 2)
    estimates = qs.study(f, design, replicates=20_000).estimates.reshape(-1, 20)
    half = stats.t.ppf(0.975, 19) * estimates.std(axis=1, ddof=1) / 20**0.5
    assert 0.92 < np.mean(np.abs(estimates.mean(axis=1) - f.mean) < half) < 0.975


def test_folded_beats_sobol_and_a_loser_is_pointed_to_it():
    f = qs.integrand("borehole")
    won = qs.compare(f, qs.design(8, runs=4096, method="folded", seed=1), replicates=30)
    lost = qs.compare(f, qs.design(8, runs=4096, seed=1), replicates=30)
    assert won["sobol"].ratio > 5
    assert ('try method="folded"' in str(lost), "try method" in str(won)) == (True, False)


@pytest.mark.parametrize("size", [7, 100, 1537, 3000])
@pytest.mark.parametrize("models", [1, 4])
def test_the_score_is_its_formula(size, models):
    entries, candidates = np.array([1, 3, size - 2]), np.array([1, 2, size // 2 + 1, size - 1])
    weights = np.random.default_rng(1).random((3, models)) / 10
    out, work = np.zeros((5, models)), np.zeros(kernels.MODELS * kernels.BLOCK + 8)
    kernels.score(kernels.Lattice(size, entries, weights), 0, size // 2 + 1, candidates, work, out)
    h = np.arange(1, 2001)

    def omega(k, z):
        x = np.arange(size) * z * (2 if k == 3 else 1) % size / size
        if k == 0:
            return 2 * np.pi**2 * (x * x - x + 1 / 6)
        return 2 * np.cos(2 * np.pi * np.outer(x, h)) @ h**-4.0

    for k in range(models):
        q = (
            np.prod([1 + w * omega(k, z) for z, w in zip(entries, weights[:, k], strict=True)], 0)
            - 1
        )
        expected = [*(q @ omega(k, z) for z in candidates), q.sum()]
        np.testing.assert_allclose(2 * out[:, k], expected, atol=1e-9 * size)


@pytest.mark.parametrize(("runs", "slices"), [(101, 1), (1024, 16), (70_000, 5)])
def test_the_vector_ignores_threads_seeds_and_later_factors(monkeypatch, runs, slices):
    found = []
    for workers, factors in ((1, 14), (3, 14), (2, 4)):
        vectors.find_vector.cache_clear()
        monkeypatch.setattr(vectors, "worker_count", lambda _, workers=workers: workers)
        found.append(qs.design(factors, runs=runs, slices=slices, method="lattice").vector)
    assert found[0] == found[1] == found[2] + found[0][4:]
    size = runs // slices
    assert len({min(z % size, -z % size) for z in found[0]}) == 14


def test_every_multiplier_can_be_used():
    assert sorted(qs.design(15, runs=31, method="lattice").vector) == list(range(1, 16))


def test_nothing_searches_again(monkeypatch, command):
    design = qs.design(3, runs=300, slices=3, method="folded", seed=1)
    design.to_parquet("d/", part="1/3")
    pickled, vector = pickle.dumps(design), design.vector
    monkeypatch.setattr(vectors, "find_vector", None)
    assert qs.load("d").vector == pickle.loads(pickled).vector == vector
    qs.load("d").to_parquet("d/", part="2/3", resume=True)
    shutil.copytree("d", "e")
    fresh = qs.design(3, runs=300, slices=3, method="folded", seed=1)
    assert "folded" in str(fresh) + str(qs.sizes(3, near=300, method="folded"))
    fresh.to_parquet("d/", resume=True)
    assert (
        command("design --factors 3 --runs 300 --slices 3 --method folded --resume -o e/").code == 0
    )
    assert (qs.verify("d").ok, qs.verify("e").ok) == (True, True)
    assert (
        json.loads(pq.read_metadata(next(Path("d").iterdir())).metadata[b"qsudoku"])["format"] == 2
    )


def test_an_own_vector(command):
    flags = "design --factors 2 --runs 89 --method lattice --seed 1 -o d/"
    assert "your own vector" in command(f"{flags} --vector 1,55 --part 1/2").out
    assert qs.load("d") == qs.design(2, runs=89, method="lattice", vector=np.array([1, 55]), seed=1)
    assert "differs in vector" in command(f"{flags} --resume").err
    with pytest.warns(UserWarning, match="mirror"):
        qs.design(2, runs=89, method="lattice", vector=[34, 55])


def test_a_long_search_shows_progress(monkeypatch, capsys):
    vectors.find_vector.cache_clear()
    monkeypatch.setitem(progress.sys.modules, "ipykernel", object())
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    assert len(qs.design(3, runs=1001, method="folded").vector) == 3
    assert "Choosing the lattice [" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"factors": 10, "runs": 30}, "nearest have 29 and 31.*30 runs have only 4"),
        ({"runs": 2**32 + 1}, r'at most 2\^32.*replicates.*"field"'),
        ({"min_runs": 2**40}, r"at most 2\^32"),
        ({"runs": 100, "slices": 3}, "99 and 102.*multiple of 3"),
        ({"runs": 100, "vector": [1]}, "length 1, but the design needs 2"),
        ({"runs": 100, "vector": [1, 15]}, r"vector\[1\] is 15.*not coprime.*factor 5"),
        ({"runs": 100, "vector": [1, 0.5]}, r"vector\[1\] must be a whole"),
        ({"runs": 100, "vector": "13"}, "vector must be a list"),
        ({"runs": 100, "vector": [1, 3], "method": "auto"}, "vector is for lattices"),
        ({"m": 3, "n": 3}, "uses no squares"),
        ({"factors": 8, "runs": 1000, "method": "auto"}, 'method="folded".*"lattice"'),
    ],
)
def test_bad_requests(asked, words):
    with pytest.raises(qs.RequestError, match=words):
        qs.design(**{"factors": 2, "method": "folded"} | asked)


def test_advice():
    with pytest.warns(UserWarning, match="slice of 8 runs has only 2 distinct multipliers"):
        qs.design(3, runs=64, slices=8, method="folded")
    assert "folded" in str(qs.design(20, min_runs=100))
    assert "folded" not in str(qs.design(3, min_runs=100))
    assert qs.design(10, min_runs=30, method="folded").runs == 31
    assert qs.verify(qs.QuasiSudokuEngine(3, method="folded", rng=1).random(50)).ok


def dependent_pairs(points):
    """The pairs whose cos 2πx · cos 2πx' is far from averaging out, in (replicates, runs, d)."""
    waves = np.cos(2 * np.pi * points)
    ratio = np.einsum("rni,rnj->rij", waves, waves).var(axis=0) * 4 / points.shape[1]
    return {(i, j) for i, j in zip(*np.nonzero(ratio > 10), strict=True) if i < j}


@pytest.mark.parametrize(
    ("factors", "runs", "slices", "odd"), [(20, 200, 1, 201), (11, 100, 1, 101), (20, 800, 4, 804)]
)
def test_dependent_columns_are_named_with_a_size_that_has_none(factors, runs, slices, odd, recwarn):
    def made(size):
        design = qs.design(factors, runs=size, slices=slices, method="folded", seed=1)
        return design, dependent_pairs(design.slice(0).replicates(40))

    design, pairs = made(runs)
    message = str(recwarn.pop().message)
    assert (
        pairs == {(int(a), int(b)) for a, b in re.findall(r"x(\d+) and x(\d+)", message)} != set()
    )
    assert (f"{odd} runs" in message, "within each slice" in message) == (True, slices > 1)
    design[:]
    assert (made(odd)[1], len(recwarn)) == (set(), 0)


def test_a_long_search_warns_at_the_first_use(monkeypatch, recwarn):
    monkeypatch.setattr("qsudoku.methods.lattice._QUICK_VALUES", 0)
    design = qs.design(20, runs=200, method="folded")
    assert not recwarn
    design[:], design.unit[:3]
    assert ["x16 and x19" in str(warning.message) for warning in recwarn] == [True]
