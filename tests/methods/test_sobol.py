"""Sobol' sequences: their points, their scramble, and that each design starts the next."""

import hashlib
import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import naive
import qsudoku as qs
from qsudoku.methods import directions
from qsudoku.methods.sobol import unscrambled

EVERY_KIND = {
    "range": (300, 400),
    "log": qs.LogRange(1e-3, 1),
    "few": qs.Integers(1, 7),
    "many": qs.Integers(0, 10**6),
    "sizes": qs.Integers(8, 4096, log=True),
    "label": ["a", "b", "c"],
    "weighted": qs.Choice([1, 2, 4], weights=[5, 3, 1]),
    "steps": qs.Steps(0, 1, 0.1),
    "constant": 3,
    "normal": stats.norm(),
    "gamma": stats.gamma(2),
    "first": qs.Share(),
    "rest": qs.Share(0.1),
}


def sobol(factors, runs, **options):
    return qs.design(factors, runs=runs, method="sobol", **{"seed": 1} | options)


def test_before_scrambling_the_points_are_scipys_bit_for_bit():
    for factors, runs in ((21_201, 64), (300, 2048)):
        theirs = qmc.Sobol(factors, scramble=False).random(runs)
        assert np.array_equal(unscrambled(factors, 0, runs), theirs)


@pytest.mark.parametrize("factor", [0, 1, 2, 7, 255, 21_200])
def test_far_runs_follow_the_recurrence(factor):
    polynomial, *numbers = np.load(directions.DATA / "joe-kuo.npy")[factor].tolist()
    degree = polynomial.bit_length() - 1
    numbers = numbers[:degree] if factor else [1] * 48
    while len(numbers) < 48:
        numbers.append(numbers[-degree])
        for back in range(1, degree + 1):
            numbers[-1] ^= (polynomial >> (degree - back) & 1) * numbers[-1 - back] << back
    for run in (2**47 - 1, 2**48 - 1, 123_456_789_012_345):
        digits = 0
        for k in range(48):
            digits ^= ((run ^ run >> 1) >> k & 1) * numbers[k] << (47 - k)
        assert unscrambled(factor + 1, run, run + 1)[0, -1] == digits / 2**48


@pytest.mark.parametrize("start", [0, 2**47 - 20, 2**48 - 40])
def test_the_scramble_is_the_one_that_the_manual_states(start):
    plain = unscrambled(3, start, start + 40)
    expected = [[naive.sobol_value(1, 2, j, x) for j, x in enumerate(row)] for row in plain]
    assert sobol(3, 2**48).replicate(2)[start : start + 40].tolist() == expected


def test_the_direction_numbers_never_change():
    stored = hashlib.sha256(np.load(directions.DATA / "joe-kuo.npy").tobytes()).hexdigest()
    assert stored[:32] == "8473d657e2f65ae8292730ecd4a2f2c0"


@pytest.mark.parametrize(("factors", "runs"), [(2, 1024), (3, 4), (8, 64), (8, 4096), (40, 2048)])
def test_the_stated_grid_is_the_finest_that_every_pair_fills(factors, runs):
    design, side = sobol(factors, runs), naive.finest_sobol_grid(factors, runs)
    assert [g.grid for g in design.guarantees[1:]] == [(side, side)] * (side > 1)
    assert ("No grid is even" in str(design)) == (side == 1)


def test_the_scramble_keeps_just_the_grids_that_were_even():
    plain, ours = unscrambled(6, 256, 512), sobol(6, 512)[256:]
    found = set()
    for pair in itertools.combinations(range(6), 2):
        for a, b in itertools.product((2, 4, 8, 16, 64), repeat=2):
            is_even = a * b <= 256 and naive.is_even(plain[:, pair], (a, b))
            assert is_even == (a * b <= 256 and naive.is_even(ours[:, pair], (a, b)))
            found.add(is_even)
    assert found == {True, False}


@pytest.mark.parametrize("method", ["sobol", "random"])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_design_is_the_start_of_every_larger_one(method, dtype):
    options = {"method": method, "seed": 7, "dtype": dtype}
    options["correlation"] = {("range", "normal"): 0.5}
    small = qs.design(EVERY_KIND, runs=64, **options)
    for runs, slices in ((64, 16), (128, 1), (2**48, 8)):
        large = qs.design(EVERY_KIND, runs=runs, slices=slices, **options)
        assert np.array_equal(large[:64], small)
        assert np.array_equal(large.replicate(2)[np.arange(64)], small.replicates(3)[2])


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_any_stretch_is_the_same_at_any_alignment(method):
    design = qs.design(2, runs=2**48, method=method, seed=3)
    for origin in (0, 2**47 - 700, 2**48 - 1500):
        expected, room = design[origin + np.arange(1500)], np.empty((1600, 2), order="F")
        for start, count, offset in itertools.product((0, 3, 183), (1, 9, 70, 1317), (0, 1, 5)):
            room[:] = -1
            design.points(origin + start, origin + start + count, room[offset : offset + count])
            assert np.array_equal(room[offset : offset + count], expected[start : start + count])
            assert (room == -1).sum() == 2 * (1600 - count)


@pytest.mark.parametrize(("start", "runs"), [(0, 2), (48, 16), (2**47 + 2**20, 1024), (96, 160)])
def test_aligned_blocks_are_latin_and_say_so(start, runs):
    rows, block = sobol(4, 2**48).rows(start, start + runs), runs & -runs
    for part in np.split(rows[:], runs // block):
        assert all(naive.is_even(part[:, [j]], (block,)) for j in range(4))
    assert (rows.guarantees[0].grid, rows.guarantees[0].points) == ((block,), runs // block)
    assert qs.verify(rows).ok


def test_float32_states_the_finest_guarantee_that_it_holds():
    design = sobol(1, 2**25, slices=16, dtype="float32")
    assert [(g.grid, g.points) for g in design.guarantees] == [((2**23,), 4), ((2**21,), 1)]
    assert "2 or 4 slices" in str(design)
    values = design[2**23 : 2**24, 0]
    assert (values.min(), values.max()) == (2**-24, 1 - 2**-24)
    assert (np.bincount((values * np.float32(2**23)).astype(int)) == 1).all()
    assert qs.verify(sobol(3, 2**48, dtype="float32"), sample=1000).ok


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_each_point_is_uniform_over_seeds(method):
    designs = [qs.design(3, runs=2**40, method=method, seed=seed) for seed in range(600)]
    points = np.array([design[[0, 5, 2**39 + 1]] for design in designs]).reshape(600, -1)
    for digits in (0, 20, 40):
        assert stats.kstest(points * 2**digits % 1, "uniform").pvalue.min() > 1e-3
    assert np.abs(np.corrcoef(points[:, :3].T) - np.eye(3)).max() < 0.14


def test_the_variance_is_scipys():
    def f(x):
        return np.prod(1 + (np.abs(4 * x - 2) - 1) / np.arange(1, 6), axis=-1).mean(axis=-1)

    theirs = [f(qmc.Sobol(5, rng=seed).random(64)) for seed in range(800)]
    assert np.var(f(sobol(5, 64).replicates(4000))) == pytest.approx(np.var(theirs), rel=0.25)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"runs": 1000}, r"512 and 1,024.*\.rows\(0, 1000\).*folded"),
        ({"runs": 1024, "slices": 3}, "slices are a power of two, such as 2 or 4"),
        ({"runs": 4, "slices": 8}, "Use fewer slices"),
        ({"runs": 4, "factors": 21_202}, "21,201 factors"),
        ({"n": 4}, "uses no squares"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(qs.RequestError, match=words):
        qs.design(**{"factors": 2, "method": "sobol"} | options)


def test_min_runs_rounds_up():
    assert [qs.design(2, min_runs=n, method="sobol").runs for n in (1, 8, 9)] == [1, 8, 16]
    assert qs.design(2, min_runs=3, slices=8, method="sobol").runs == 8


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_float32_takes_discrete_values_from_every_digit(method):
    factors = {"wide": qs.Integers(0, 2**24 - 1), "thirds": qs.Integers(0, 3 * 2**21 - 1)}
    single, double = (
        qs.design(factors, runs=4096, method=method, seed=1, dtype=dtype).replicate(1)
        for dtype in ("float32", "float64")
    )
    assert np.array_equal(single.replicates(2), double.replicates(2))
    assert np.array_equal(single[[5, 4000]], double[[5, 4000]])
    assert np.mean(single["wide"] % 2) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("method", ["sobol", "random"])
@pytest.mark.parametrize("slices", [None, 4, {"solver": ["a", "b"]}])
def test_extending_gives_the_next_runs(method, slices):
    options = {"method": method, "seed": 2, "slices": slices}
    first = qs.design(EVERY_KIND, runs=64, **options)
    first.to_parquet("first.parquet")
    more = qs.extend("first.parquet", 32)
    last = qs.extend([first, more], 2**15 if slices is None else 32)
    union = np.vstack([first, more, last])
    assert np.array_equal(union, qs.design(EVERY_KIND, runs=2**16, **options)[: len(union)])
    more.to_parquet("more.parquet")
    assert (qs.verify("more.parquet").ok, qs.load("more.parquet")) == (True, more)
    if isinstance(slices, dict):
        assert more.to_pandas()["solver"].value_counts().tolist() == [16, 16]


def test_combinations_get_even_blocks_or_a_refusal():
    with pytest.raises(qs.RequestError, match="Ask for 64 runs"):
        qs.extend(sobol(2, 64, slices={"solver": ["a", "b"]}), 10)
