"""Tables of quantiles. bench/quality tries every distribution; these stand for the kinds."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from factor_helpers import latin
from scipy import stats

import qsudoku as qs
from qsudoku.factors import distributions
from qsudoku.factors.distributions import Distribution
from qsudoku.factors.quantile_table import QuantileTable
from qsudoku_kernels.units.quantiles import Bounds

RELEASED = Path(__file__).parents[1] / "data" / "release-e8f47d8"
STANDARD = Bounds(0.0, 1.0, -np.inf, np.inf, 1e300)

SMOOTH = [stats.gamma(0.2), stats.gamma(30, -90, 3), stats.beta(0.5, 4), stats.t(1.5, 0, 1e-9)]
SMOOTH += [stats.gumbel_r(5, 2), stats.pareto(0.7)]
KINKED = [stats.trapezoid(0.2, 0.7), stats.laplace_asymmetric(2), stats.dweibull(2)]
ROUNDED_BY_SCIPY = [stats.fisk(3), stats.halfnorm(), stats.kappa3(1), stats.levy_l()]
STEEP = [stats.gamma(0.01), stats.beta(0.05, 0.05)]


def name_of(frozen):
    return f"{frozen.dist.name}{frozen.args}"


def probabilities(count):
    rng = np.random.default_rng(1)
    tail = np.append(2 ** rng.uniform(-51, -1, count), 2.0 ** np.arange(-51, 0, 10))
    return np.concatenate([tail, 1 - tail, rng.random(count)])


def assert_agrees(found, expected, frozen):
    scale = min(np.ptp(frozen.interval(0.5)), frozen.support()[1] - frozen.support()[0])
    assert (np.abs(found - expected) <= 1e-10 * np.maximum(np.abs(expected), scale)).all()


@pytest.fixture
def calls(monkeypatch):
    """The points at which any distribution's `ppf` is called, with no table made yet."""
    distributions._shared_table.cache_clear()
    seen, ppf = [], stats.rv_continuous.ppf

    def counting(self, q, *args, **kwargs):
        seen.extend(np.ravel(q))
        return ppf(self, q, *args, **kwargs)

    monkeypatch.setattr(stats.rv_continuous, "ppf", counting)
    return seen


@pytest.mark.parametrize("frozen", SMOOTH + KINKED + ROUNDED_BY_SCIPY + STEEP, ids=name_of)
def test_tables_agree_with_scipy_out_to_the_last_stratum(frozen):
    u = probabilities(3000)
    assert_agrees(Distribution.from_frozen(frozen).from_unit(u), frozen.ppf(u), frozen)
    for dtype in ("float64", "float32"):
        design = latin({"x": frozen}, 99, dtype=dtype)
        found, (low, high) = design["x"].astype(float), frozen.support()
        assert low <= found.min() <= found.max() <= high
        np.testing.assert_allclose(found, frozen.ppf(design.unit["x"].astype(float)), 2e-7, 1e-44)


def test_a_table_from_the_cdf_agrees_with_scipys_search():
    frozen, u = stats.exponnorm(1.5), probabilities(20)
    assert_agrees(Distribution.from_frozen(frozen).from_unit(u), frozen.ppf(u), frozen)
    assert not len(QuantileTable(frozen).apply(u[-20:], STANDARD))


def test_tiny_values_keep_their_digits_and_their_strata():
    u, frozen = np.logspace(-30, -2, 999, base=2), stats.gamma(0.1)
    np.testing.assert_allclose(frozen.cdf(Distribution.from_frozen(frozen).from_unit(u)), u, 1e-12)


def test_the_last_stratum_is_finite_where_scipys_ppf_is_not():
    frozen = stats.burr(10.5, 4.3)
    last = Distribution.from_frozen(frozen).from_unit(np.array([1 - 2.0**-51]))
    assert frozen.ppf(1 - 2.0**-45) < last[0] < np.inf


def test_a_value_that_overflows_is_refused():
    scale = Distribution.from_frozen(stats.pareto(0.1))
    with pytest.raises(qs.RequestError, match="no finite float32 value"):
        scale.from_unit(np.array([0.5, 1 - 2.0**-24], np.float32))


@pytest.mark.parametrize("frozen", [stats.gamma(2), stats.fisk(3), stats.foldnorm(2)], ids=name_of)
def test_a_value_depends_on_no_other(frozen):
    u = probabilities(8 if frozen.dist.name == "foldnorm" else 80)
    together, table, apart = u.copy(), QuantileTable(frozen), u.copy()
    QuantileTable(frozen).apply(together, STANDARD)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda part: table.apply(part, STANDARD), np.array_split(apart, 13)[::-1]))
    assert np.array_equal(apart, together)
    assert not np.array_equal(apart, u)


class Faulty(stats.rv_continuous):
    def _ppf(self, q):
        warnings.warn("a piece that nobody asked for", stacklevel=1)
        if (q < 0.01).any():
            raise RuntimeError("failed to converge")
        return q * q


def test_a_piece_that_fails_or_warns_harms_no_other():
    u = np.linspace(0.001, 0.9, 999)
    found = u.copy()
    with warnings.catch_warnings(action="error"):
        left = QuantileTable(Faulty(a=0, b=1)()).apply(found, STANDARD)
    assert 0.009 < u[left].max() < 0.011
    assert np.array_equal(found[left], u[left])
    np.testing.assert_allclose(np.delete(found, left), np.delete(u, left) ** 2, 1e-14)


def test_a_small_design_does_not_wait_for_a_slow_table(calls):
    design = latin({"x": stats.exponnorm(1.5)}, 10)
    calls.clear()
    design[:]
    assert 0 < len(calls) <= 2 * 10


def test_factors_and_designs_with_the_same_shapes_share_a_table(calls):
    latin({"x": stats.gamma(2)}, 50_000)[:]
    design = latin({f"x{j}": stats.gamma(2, j, j + 1) for j in range(8)}, 9999, seed=2)
    calls.clear()
    design[:]
    assert len(calls) < 50


def test_a_sequence_starts_every_larger_one_whatever_came_first():
    factors = {"g": stats.gamma(2), "t": stats.t(4), "k": stats.dweibull(2)}
    options = {"method": "sobol", "correlation": {("g", "t"): 0.5}, "seed": 1}
    found = []
    for runs, rows in ((16, 16), (2**40, 30_000)):
        distributions._shared_table.cache_clear()
        found.append(qs.design(factors, runs=runs, **options)[:rows][:16])
    assert np.array_equal(*found)


def test_a_released_file_verifies_and_a_changed_one_does_not():
    assert qs.verify(RELEASED / "distributions.parquet").ok
    table = pq.read_table(RELEASED / "distributions.parquet")
    changed = table.set_column(2, table.field(2), [table[2].to_numpy() * (1 + 1e-7)])
    footer = pq.read_metadata(RELEASED / "distributions.parquet").metadata[b"qsudoku"]
    pq.write_table(changed.replace_schema_metadata({b"qsudoku": footer}), "changed.parquet")
    assert "the column gamma holds" in str(qs.verify("changed.parquet"))


def test_pickles_hold_no_table_and_released_ones_load():
    released = pickle.loads((RELEASED / "distribution.pickle").read_bytes())
    used = Distribution.from_frozen(stats.lognorm(0.5))
    values = latin({"x": used})[:]
    assert len(pickle.dumps(used)) < 300
    for copy in (released, pickle.loads(pickle.dumps(used))):
        assert np.array_equal(latin({"x": copy}), values)
