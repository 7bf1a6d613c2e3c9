"""The adapter for `scipy.stats.qmc`."""

import pickle

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import qmc

import naive
import qsudoku as qs


def test_the_engine_follows_scipys_conventions():
    engine = qs.QuasiSudokuEngine(4, rng=1)
    assert isinstance(engine, qmc.QMCEngine)
    first, second = engine.random(144), engine.random(n=144, workers=-1)
    assert engine.num_generated == 288
    assert naive.is_even(first[:, [0, 3]], (12, 12))
    assert np.array_equal([first, second], qs.design(4, runs=144, seed=1).replicates(2))
    assert np.array_equal(engine.reset().random(144), first)
    assert np.array_equal(engine.reset().fast_forward(144).random(144), second)
    assert np.array_equal(qs.QuasiSudokuEngine(4, seed=1, strength=2).random(144), first)
    assert engine.random(0).shape == (0, 4)
    assert np.bincount(engine.integers(3, n=9).ravel()).tolist() == [12] * 3
    centred = qs.QuasiSudokuEngine(2, scramble=False, strength=1).random(5)
    np.testing.assert_allclose(np.sort(centred[:, 0]), [0.1, 0.3, 0.5, 0.7, 0.9])
    same = [qs.QuasiSudokuEngine(2, rng=np.random.default_rng(3)).random(4) for _ in range(2)]
    assert np.array_equal(*same)
    with pytest.raises(ValueError, match="nearest have 144 and 169"):
        engine.random(150)
    with pytest.raises(ValueError, match=r"qs\.optimize"):
        qs.QuasiSudokuEngine(2, optimization="lloyd")


def test_the_engine_works_inside_scipy():
    engine = qs.QuasiSudokuEngine(2, rng=1)
    result = integrate.qmc_quad(lambda x: x[0] * x[1], [0, 0], [1, 1], n_points=1024, qrng=engine)
    assert 0 < result.standard_error < 1e-4
    assert result.integral == pytest.approx(0.25, abs=5 * result.standard_error)
    assert qmc.MultivariateNormalQMC([0, 0], engine=engine).random(100).shape == (100, 2)


@pytest.mark.parametrize("method", ["auto", "folded", "sobol", "random"])
def test_arrays_are_row_major(method):
    assert qs.QuasiSudokuEngine(3, method=method, rng=1).random(49).flags.c_contiguous


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_a_sequence_continues_from_any_count(method):
    engine, whole = (
        qs.QuasiSudokuEngine(3, method=method, rng=1),
        qs.design(3, runs=2**41, method=method, seed=1),
    )
    assert np.array_equal(np.vstack([engine.random(n) for n in (1, 0, 6, 100)]), whole[:107])
    assert np.array_equal(pickle.loads(pickle.dumps(engine)).random_base2(2), whole[107:111])
    assert np.array_equal(engine.reset().fast_forward(2**40).random(3), whole[2**40 : 2**40 + 3])
    with pytest.raises(qs.RequestError, match=r"2\^48"):
        engine.fast_forward(2**48)
    result = integrate.qmc_quad(lambda x: x[0] * x[1], [0] * 3, [1] * 3, qrng=engine.reset())
    assert result.integral == pytest.approx(0.25, abs=5 * result.standard_error)


def test_without_a_scramble_it_is_scipys_sobol():
    ours, theirs = (
        qs.QuasiSudokuEngine(5, method="sobol", scramble=False),
        qmc.Sobol(5, scramble=False),
    )
    for n in (8, 5, 51):
        assert np.array_equal(ours.random(n), theirs.random(n))


def test_a_sequence_checks_its_requests_and_counts_past_narrow_integers():
    engine = qs.QuasiSudokuEngine(2, method="sobol", rng=1)
    engine.fast_forward(np.int32(2**30)).fast_forward(np.int32(2**30)).random(np.int8(100))
    assert engine.num_generated == 2**31 + 100
    with pytest.raises(qs.RequestError, match="power of two"):
        qs.QuasiSudokuEngine(2, method="sobol", slices=3)
    with pytest.raises(qs.TooLargeError):
        qs.QuasiSudokuEngine(2, method="sobol", scramble=False).random(2**40)
