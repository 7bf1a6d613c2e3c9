"""Methods side by side."""

import functools
import math
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats
from scipy.stats import qmc

import qsudoku as qs
from qsudoku.methods import METHODS


def total(x):
    return x.sum(axis=1)


def uniform(runs, factors, seed):
    return np.random.default_rng(seed).random((runs, factors))


class Uniform(qmc.QMCEngine):
    def __init__(self, d, power=1, seed=None):
        super().__init__(d, seed=seed)
        self.power = power

    def _random(self, n=1, *, workers=1):
        return self.rng.random((n, self.d)) ** self.power


def figures(result):
    """All but the times."""
    return repr([row[:8] for row in result])


def test_variances_errors_and_rates_are_those_of_theory():
    rates = {"random": -0.5, "uniform": -0.5, "latin": -1.5, "qmc.LatinHypercube": -1.5}
    methods = ["random", uniform, "latin", qmc.LatinHypercube]
    result = qs.benchmark(total, methods, [16, 256], factors=3, means=1.5, replicates=300, seed=1)
    assert result.rates == pytest.approx(rates, abs=0.06)
    for row in result:
        assert row.variance == pytest.approx(row.runs ** (2 * rates[row.method]) / 4, rel=0.25)
        assert row.error**2 == pytest.approx(row.variance * 299 / 300 + (row.mean - 1.5) ** 2)


def test_our_methods_give_what_a_study_gives_in_any_factors():
    factors = {"a": stats.norm(), "b": (1, 2), "c": 3, "k": qs.Integers(1, 3), "s": qs.Share()}
    settings = {"factors": factors | {"t": qs.Share()}, "correlation": {("a", "b"): 0.5}, "seed": 4}
    result = qs.benchmark(lambda x: x.prod(axis=1), ["folded", qmc.Sobol], 511, **settings)
    study = qs.study(lambda x: x.prod(axis=1), qs.design(runs=511, method="folded", **settings))
    ours, theirs = result
    assert (ours.mean, ours.variance) == pytest.approx((study.mean, study.variance), rel=1e-9)
    assert theirs.mean == pytest.approx(ours.mean, abs=0.002)
    assert math.isnan(ours.error) and math.isnan(ours.rate)  # noqa: PT018


def test_every_method_takes_its_nearest_size_and_shows_it():
    others = {
        "scipy": qmc.Sobol(1),
        "strong": qmc.LatinHypercube(1, strength=2),
        "engine": qs.QuasiSudokuEngine(1, method="field"),
        "halton": qmc.Halton,
        "own": lambda runs, factors, seed: uniform(runs + 1, factors, seed),
    }
    methods = {name: name for name in ["auto", *METHODS]} | others
    result = qs.benchmark("gaussian", methods, 110, factors=3, replicates=2, seed=1)
    runs = {row.method: row.runs for row in result}
    wanted = {"folded": 110, "sobol": 128, "field": 81, "stacked": 100, "auto": 100, "own": 111}
    wanted |= {"scipy": 128, "strong": 121, "engine": 81, "halton": 110}
    assert {name: runs[name] for name in wanted} == wanted
    assert all(0 < row.error < 0.05 for row in result)
    assert "128  (for 110)" in str(result)


def test_an_engine_keeps_its_settings_and_is_drawn_afresh():
    methods = [Uniform, Uniform(9, power=2), functools.partial(Uniform, power=3)]
    methods.append(qmc.Sobol(2, scramble=False))
    result = qs.benchmark(total, methods, 256, factors=2, replicates=20, seed=1)
    assert result.methods == ("Uniform", "Uniform 2", "Uniform 3", "qmc.Sobol")
    assert [row.mean for row in result] == pytest.approx([1, 2 / 3, 1 / 2, 1], abs=0.02)
    assert [row.variance > 0 for row in result] == [True, True, True, False]
    assert "A variance of 0 from qmc.Sobol" in str(result)


def test_a_biased_method_shows_in_its_error_and_a_slow_one_in_its_time():
    def biased(runs, factors, seed):
        time.sleep(0.02)
        return 0.9 * uniform(runs, factors, seed)

    result = qs.benchmark(total, biased, [1000, 4000], factors=2, means=1, replicates=3, seed=1)
    assert [row.error for row in result] == pytest.approx([0.1, 0.1], abs=0.02)
    assert abs(result.rates["biased"]) < 0.2
    assert all(row.seconds >= 0.02 for row in result)


def test_functions_of_every_form_keep_their_order_and_their_own_points():
    def spoiling(x):
        y, x[:] = {"sum": total(x), "first": x[:, 0].copy()}, 0
        return y

    functions = [spoiling, qs.integrand("borehole"), "ishigami", total]
    result = qs.benchmark(functions, "latin", 64, factors=3, means={"spoiling: first": 0.5}, seed=1)
    names = "spoiling: sum", "spoiling: first", "borehole", "ishigami", "total"
    assert result.functions == names
    assert result.rows[0].variance == result.rows[-1].variance
    assert [not math.isnan(row.error) for row in result] == [False, True, False, True, False]
    assert len(qs.benchmark("suite", "latin", 8, replicates=2).functions) == 8
    with pytest.raises(KeyError, match="no method 'sobol', only latin"):
        result.select(method="sobol")
    with pytest.warns(UserWarning, match="the results are of spoiling: sum"):
        qs.benchmark(spoiling, "latin", 8, factors=2, means=1, replicates=2)


def test_an_exact_method_has_no_rate():
    result = qs.benchmark("ishigami", ["folded", "latin"], [64, 256], replicates=10, seed=1)
    assert math.isnan(result.rates["folded"])
    assert result.rates["latin"] < 0
    assert "no error seen in folded" in qs.plot(result, "errors.png").axes[0].get_title()


@pytest.mark.parametrize("sizes", [64, [64, 256]])
def test_a_panel_with_no_error_in_it_is_drawn(sizes):
    result = qs.benchmark(["ishigami", "gaussian"], "folded", sizes, replicates=4, seed=1)
    empty, _ = qs.plot(result, "errors.png").axes
    assert "no error seen in folded" in empty.get_title()
    assert empty.get_xlim()[0] < 64 < empty.get_xlim()[1]


def test_rounding_is_judged_by_the_size_of_the_values_and_not_by_their_mean():
    run = functools.partial(qs.benchmark, sizes=[1021, 4093], factors=2, replicates=20, seed=1)
    waves = run(lambda x: total(np.sin(2 * np.pi * x)), "lattice", means=0)
    assert all(row.is_exact and math.isnan(row.rate) for row in waves)
    lifted = run(lambda x: 1e12 + total(x), "random")
    assert lifted.rates == pytest.approx(run(total, "random").rates, abs=0.02)


def test_an_error_beyond_the_spread_is_remarked_on():
    run = functools.partial(qs.benchmark, total, ["latin", "random"], 64, factors=2, seed=1)
    assert "biased" not in str(run(means=1))
    assert "The error of latin is" in str(run(means=1.02))


def test_the_axis_names_a_size_that_is_far_from_those_asked_for():
    result = qs.benchmark(total, ["latin", "field"], [64, 128], factors=8, replicates=2, seed=1)
    assert qs.plot(result, "errors.png").axes[0].get_xticks()[[0, -1]].tolist() == [64, 4096]


def test_threads_and_other_methods_change_nothing_and_progress_is_told():
    methods, told = ["folded", qmc.Sobol, uniform], []
    run = functools.partial(qs.benchmark, "gaussian", sizes=[63, 128], replicates=20, seed=1)
    one = run(methods, progress=lambda *own: told.append(own))
    assert figures(run(methods, workers=3)) == figures(one)
    assert figures(run(uniform)) == figures(one.select(method="uniform"))
    assert told[-1] == (20 * sum(row.runs for row in one),) * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factors": None}, "factors of total are not known"),
        ({"functions": []}, "no functions"),
        ({"functions": "ishigame"}, "must be one of"),
        ({"functions": 3}, "each function must be"),
        ({"functions": "gaussian", "factors": {"a": (1, 2)}}, "take the unit cube"),
        ({"methods": "halton"}, "method must be one of"),
        ({"methods": [3]}, "a SciPy QMCEngine, or a function"),
        ({"methods": "field", "factors": 100}, "no size near 64"),
        ({"methods": qmc.Sobol(2, bits=4)}, "at most 16 points.*more bits"),
        ({"sizes": [64, 0]}, "each size must be"),
        ({"replicates": 1}, "at least 2"),
        ({"means": {"other": 1}}, "no function. Use total"),
        ({"means": math.nan}, "finite"),
    ],
)
def test_refusals(arguments, message):
    request = {"functions": total, "methods": "latin", "sizes": 64, "factors": 2} | arguments
    with pytest.raises(qs.RequestError, match=message):
        qs.benchmark(**request)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda runs: None, "raised TypeError"),
        (lambda runs, factors, seed: np.zeros((factors, runs)), r"of shape \(2, 64\)"),
        (lambda *own: 2 * uniform(*own), "gave values from"),
        (lambda *own: np.nan * uniform(*own), "gave values from nan"),
    ],
)
def test_a_faulty_method_is_told_how_it_is_called(method, message):
    with pytest.raises(qs.StudyError, match=rf"method mine .*{message}.*\(runs, factors, seed\)"):
        qs.benchmark(total, {"mine": method}, 64, factors=2)


def test_the_command(command):
    Path("mine.py").write_text(
        "import numpy as np\n"
        "def f(x): return x.sum(axis=1)\n"
        "def draw(runs, factors, seed): return np.random.default_rng(seed).random((runs, factors))"
    )
    done = command(
        "benchmark mine.py:f --factors 2 --mean 1 --sizes 16..64,100 --replicates 5 --seed 1 "
        "--methods latin,scipy.stats.qmc:Sobol,mine.py:draw -o table.parquet"
    )
    assert done.code == 0, done.err
    methods = {"latin": "latin", "qmc.Sobol": qmc.Sobol, "draw": uniform}
    same = qs.benchmark(total, methods, [16, 32, 64, 100], factors=2, means=1, replicates=5, seed=1)
    table = pq.read_table("table.parquet").select(["method", "runs", "error", "rate"])
    assert table.to_pylist() == same.to_arrow().select(table.column_names).to_pylist()
    assert command("plot table.parquet -o table.png").code == 0
    assert "on average" in command("benchmark --sizes 16 --replicates 2").out
    for flags, message in (("--sizes 1,024", "no commas"), ("--mean 1", "one function")):
        done = command(f"benchmark {flags}")
        assert (done.code, message in done.err) == (2, True), done.err


def test_a_cluster_gives_the_same_benchmark_and_indices():
    from distributed import Client

    factors = {"a": stats.norm(), "b": (1, 2)}
    methods = ["folded", qmc.Sobol, lambda *own: np.random.default_rng(own[2]).random(own[:2])]

    def run(client):
        settings = {"replicates": 4, "seed": 1, "client": client}
        indices = qs.sensitivity(lambda x: x.prod(1), factors, runs=256, **settings)
        table = qs.benchmark(lambda x: x.prod(1), methods, 63, factors=factors, **settings)
        return np.array(indices.effects).tolist(), figures(table)

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with Client(processes=False, n_workers=1, threads_per_worker=2, **local) as own:
        assert run(own) == run(None)
