"""Sobol' indices, against exact ones and against a slow reference."""

import pickle
import tracemalloc
from pathlib import Path

import numba
import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats

import qsudoku as qs

ISHIGAMI = qs.integrand("ishigami")
_ALONE, _JOINT = [0.5 * (1 + np.pi**4 / 50) ** 2, 49 / 8, 0], 8 * np.pi**8 / 22_500
ISHIGAMI_INDICES = np.add(_ALONE, [[0, 0, 0], [_JOINT, 0, _JOINT]]) / (sum(_ALONE) + _JOINT)


def of_sobol_g(factors):
    variances = 1 / 3 / (1 + np.arange(factors) / 2) ** 2
    whole = np.prod(1 + variances)
    return np.array([variances, variances * whole / (1 + variances)]) / (whole - 1)


def both(result):
    return np.array([result.first_order, result.total_order])


def ends(result):
    return np.stack([result.first_order_interval, result.total_order_interval], axis=1)


@pytest.mark.parametrize("method", [None, "lattice", "sobol", "latin", "random", "auto"])
def test_ishigami_by_any_method(method):
    result = qs.sensitivity(ISHIGAMI, 3, runs=4096, method=method, seed=1)
    low, high = ends(result)
    assert np.abs(both(result) - ISHIGAMI_INDICES).max() < (0.05 if method else 0.003)
    assert np.all(low <= both(result)) and np.all(both(result) <= high)  # noqa: PT018
    assert (result.mean, result.variance) == pytest.approx((3.5, 13.845), rel=0.05)
    assert result.evaluations == 5 * result.runs


@pytest.mark.parametrize("replicates", [1, 5])
def test_the_estimates_and_intervals_match_a_slow_reference(replicates):
    """The errors come from the jackknife, to which the delta method is equal to first order."""
    f = qs.integrand("corner-peak", 2)
    result = qs.sensitivity(f, 2, runs=600, replicates=replicates, method="random", seed=3)
    x = qs.design(4, runs=600, method="random", seed=3).replicates(replicates).reshape(-1, 4)
    y = np.array([f(x[:, own]) for own in ([0, 2], [1, 3], [1, 2], [0, 3])])

    def plain(y):
        a, b, *mixed = (y - y[:2].mean()) / y[:2].std()
        shares = np.array([b * (mixed - a), (mixed - a) ** 2 / 2])
        controls = np.array([[a * b, a * a - b * b, own * own - a * a] for own in mixed])
        return shares, (a * a + b * b) / 2, controls

    shares, squares, controls = plain(y)
    errors, slopes = shares - shares.mean(axis=2, keepdims=True) * squares, np.empty((2, 2, 3))
    for order, j in np.ndindex(2, 2):
        columns = np.vstack([controls[j], np.ones(len(x))]).T
        slopes[order, j] = np.linalg.lstsq(columns, errors[order, j])[0][:3]

    def indices(y):
        shares, _, controls = plain(y)
        return shares.mean(axis=2) - (slopes * controls.mean(axis=2)).sum(axis=2) / 2

    parts = np.split(np.arange(len(x)), replicates if replicates > 1 else len(x))
    without = [indices(np.delete(y, part, axis=1)) for part in parts]
    half = stats.t.ppf(0.975, len(parts) - 1) * np.std(without, axis=0) * (len(parts) - 1) ** 0.5
    assert both(result) == pytest.approx(indices(y), rel=1e-10)
    assert ends(result)[1] - both(result) == pytest.approx(half, rel=0.04)


def test_every_kind_of_factor():
    kinds = {
        "range": ((1, 3), 1 / 3),
        "log": (qs.LogRange(1, np.e), (np.e**2 - 1) / 2 - (np.e - 1) ** 2),
        "whole": (qs.Integers(1, 3), 2 / 3),
        "choice": (qs.Choice([1, 3], weights=[3, 1]), 3 / 4),
        "steps": (qs.Steps(2, 3, 0.5), 1 / 6),
        "normal": (stats.norm(4, 1), 1),
        "gamma": (stats.gamma(8, scale=0.25), 1 / 2),
        "labels": (["a", "b"], 1 / 4),
    }
    factors = {"fixed": 7} | {name: kind for name, (kind, _) in kinds.items()}
    result = qs.sensitivity(lambda x: x.sum(axis=1), factors, runs=4096, seed=1)
    variances = np.array([variance for _, variance in kinds.values()])
    assert result.names == tuple(kinds)
    assert both(result) == pytest.approx(np.array([variances] * 2) / variances.sum(), abs=0.004)


@pytest.mark.parametrize(("replicates", "least", "most"), [(1, 0.95, 1), (8, 0.9, 0.99)])
@pytest.mark.parametrize(
    ("f", "exact"),
    [(ISHIGAMI, ISHIGAMI_INDICES), (qs.integrand("sobol-g", 3), of_sobol_g(3))],
    ids=["ishigami", "sobol-g"],
)
def test_coverage(f, exact, replicates, least, most):
    covered = []
    for seed in range(60):
        low, high = ends(qs.sensitivity(f, 3, runs=256, replicates=replicates, seed=seed))
        covered.append((low <= exact) & (exact <= high))
    assert least <= np.mean(covered) <= most


def test_replicates_give_the_tighter_interval_and_one_says_that_it_is_cautious():
    one, eight = (
        qs.sensitivity(ISHIGAMI, 3, runs=8192 // count, replicates=count, seed=1)
        for count in (1, 8)
    )
    assert np.ptp(ends(eight), axis=0).mean() < np.ptp(ends(one), axis=0).mean() / 3
    assert ("cautious" in str(one), "cautious" in str(eight)) == (True, False)


@pytest.mark.parametrize(("scale", "shift"), [(1, 1e9), (1e-150, 0), (-1e150, 0)])
def test_the_units_of_the_output_do_not_matter(scale, shift):
    plain = qs.sensitivity(ISHIGAMI, 3, runs=256, seed=1)
    moved = qs.sensitivity(lambda x: scale * ISHIGAMI(x) + shift, 3, runs=256, seed=1)
    assert np.array(moved.effects) == pytest.approx(np.array(plain.effects), abs=1e-6)


def weighted(x):
    return x[:, 0] + 2 * x[:, 1] + 3 * x[:, 2]


@pytest.mark.parametrize("groups", [{"ends": ["a", "c"]}, ["ends", None, "ends"]])
def test_a_group_counts_as_one(groups):
    result = qs.sensitivity(weighted, ["a", "b", "c"], runs=256, groups=groups, seed=1)
    assert result.groups == {"ends": ("a", "c"), "b": ("b",)}
    assert both(result) == pytest.approx(np.array([[10, 4]] * 2) / 14, abs=0.002)
    assert result.evaluations == 4 * 251
    assert "ends is a and c." in str(result)


def test_salibs_groups(command):
    Path("f.txt").write_text("a 0 1 ends\nb 0 1 middle\nc 0 1 ends\n")
    problem = {"num_vars": 3, "names": ["a", "b", "c"], "bounds": [[0, 1]] * 3}
    problem["groups"] = ["ends", "middle", "ends"]
    for factors in ("f.txt", qs.read_factors("f.txt"), problem):
        result = qs.sensitivity(weighted, factors, runs=256, seed=1)
        assert result.factor("ends").total_order == pytest.approx(10 / 14, abs=0.002)
        assert "groups came with the factors" in str(result)
        assert qs.sensitivity(weighted, factors, runs=256, groups={}).names == ("a", "b", "c")
    problem |= {"dists": ["norm", "unif", "unif"], "groups": None}
    result = qs.sensitivity(weighted, problem, runs=1024, seed=1)
    assert result.total_order == pytest.approx(np.array([12, 4, 9]) / 25, abs=0.01)
    Path("model.py").write_text("def f(x):\n    return x.sum(axis=1)\n")
    line = "sensitivity model.py:f --factors f.txt --runs 256"
    assert "ends is a and c" in command(line).out
    assert " is " not in command(f"{line} --no-groups").out
    assert "g is a and b" in command(f"{line} --group g=a,b --correlation a,b=0.5").out


@pytest.mark.parametrize(
    ("law", "bounds", "meant"),
    [
        ("triang", [1, 5, 0.25], stats.triang(0.25, 1, 4)),
        ("triang", [5, 0.25], stats.triang(0.25, 0, 5)),
        ("truncnorm", [0, 7, 1, 2], stats.truncnorm(-0.5, 3, 1, 2)),
        ("weibull", [2, 3, 10], stats.weibull_min(2, 10, 3)),
    ],
)
def test_salibs_distributions_of_several_numbers(law, bounds, meant):
    problem = {
        "names": ["a", "b"],
        "bounds": [bounds, [0, 1]],
        "dists": [law, "unif"],
        "groups": [],
    }
    result = qs.sensitivity(lambda x: x[:, 0], problem, runs=2000, seed=1)
    assert (result.mean, result.variance) == pytest.approx(meant.stats(), rel=0.01)
    (row,) = qs.benchmark(lambda x: x[:, 0], "latin", 500, factors=problem, replicates=2, seed=1)
    assert row.mean == pytest.approx(meant.mean(), rel=0.01)


def test_factors_may_be_called_names_and_bounds():
    factors = {"names": ["u", "v"], "bounds": (0, 1)}
    assert qs.sensitivity(lambda x: x[:, 1], factors, runs=256, seed=1).names == ("names", "bounds")


@pytest.mark.parametrize("blank", [None, "", float("nan")])
def test_a_blank_is_no_group(blank):
    result = qs.sensitivity(weighted, 3, runs=256, groups=["g", blank, blank], seed=1)
    assert result.names == ("g", "x1", "x2")


def test_one_group_in_all_is_remarked_on():
    result = qs.sensitivity(weighted, 3, runs=256, groups=["g"] * 3, seed=1)
    assert "Only g varies" in str(result)


def test_a_variance_too_large_for_a_float_leaves_the_indices():
    huge = qs.sensitivity(lambda x: 1e200 * weighted(x), 3, runs=256, seed=1)
    assert both(huge) == pytest.approx(both(qs.sensitivity(weighted, 3, runs=256, seed=1)))


@pytest.mark.parametrize(("runs", "factors"), [(128, 3), (4096, 10), (2**15, 3)])
def test_a_kept_vector_gives_what_the_search_gives(runs, factors, monkeypatch):
    kept = qs.sensitivity(ISHIGAMI.formula, factors, runs=runs, seed=1)
    monkeypatch.setattr("qsudoku.studies.sensitivity.known_vector", lambda *_: None)
    assert np.array_equal(
        both(kept), both(qs.sensitivity(ISHIGAMI.formula, factors, runs=runs, seed=1))
    )


def test_the_title_fits_in_the_picture():
    figure = qs.plot(qs.sensitivity(weighted, 3, runs=4096, replicates=8, seed=2**63 - 1), "s.png")
    (title,) = figure.texts
    assert title.get_window_extent().width < figure.bbox.width


def test_a_mixture_counts_as_one_and_stays_a_mixture():
    def f(x):
        assert np.allclose(x[:, [0, 2, 3]].sum(axis=1), 1)
        return x[:, 0] + x[:, 1]

    share = qs.Share(group="soil")
    result = qs.sensitivity(f, {"a": share, "t": (0, 1), "b": share, "c": share}, runs=1024, seed=1)
    assert result.names == ("soil", "t")
    assert both(result) == pytest.approx(np.array([[0.4, 0.6]] * 2), abs=0.003)


def test_correlated_factors_count_as_one_group():
    factors, rank = dict.fromkeys("abc", stats.norm()), 6 / np.pi * np.arcsin(0.25)
    result = qs.sensitivity(
        weighted,
        factors,
        runs=4096,
        correlation={("a", "b"): rank},
        groups={"ab": ["a", "b"]},
        seed=1,
    )
    assert both(result) == pytest.approx(np.array([[7, 9]] * 2) / 16, abs=0.005)


SHARES = {"a": qs.Share(), "b": qs.Share(), "c": (0, 1)}
CHAIN = {("a", "b"): 0.3, ("b", "c"): 0.3}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"runs": 3}, "too few.*at least 8"),
        ({"runs": 0}, "runs must be"),
        ({"replicates": 0}, "replicates must be"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"method": "halton"}, "method must be one of"),
        ({"method": "field", "runs": 50}, "needs 2,401 runs.*leave out method"),
        ({"correlation": CHAIN}, "a, b and c are correlated.*one group"),
        ({"correlation": CHAIN, "groups": {"g": ["a", "b"]}}, "--group joint=a,b,c"),
        ({"factors": SHARES, "groups": {"g": ["a", "c"]}}, "a and b are the shares of one"),
        ({"groups": {"g": ["a", "z"]}}, "'z', which is no factor"),
        ({"groups": {"g": ["a"], "h": ["a"]}}, "Keep it in one"),
        ({"groups": {"g": "ab"}}, "a list of one or more"),
        ({"groups": {"a": ["b", "c"]}}, "Rename the group"),
        ({"groups": ["g", "h"]}, "a group for each factor"),
        ({"groups": [["a", "b"], ["c"], []]}, "a group for each factor"),
        ({"factors": {"num_vars": 1, "names": ["a"], "bounds": None}}, "do not match"),
        ({"factors": {"names": ["a"], "bounds": [[0, [1]]]}}, "each bound must be"),
        ({"factors": {"names": ["a"], "bounds": [[0, 1, 2]]}}, "must be two numbers"),
        ({"factors": {"names": ["a"], "bounds": [[0, 1]], "dists": ["truncnorm"]}}, "low, high, m"),
        ({"factors": qs.design(3, runs=16)}, "Give the factors"),
        ({"factors": {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1]]}}, "do not match"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(qs.RequestError, match=message):
        qs.sensitivity(weighted, **{"factors": ["a", "b", "c"], "runs": 64} | arguments)


@pytest.mark.parametrize("f", [lambda x: 0 * x[:, 0], lambda x: (x[:, 0] + 0.7) * 3 - 3 * x[:, 0]])
def test_a_constant_function_gets_a_message(f):
    with pytest.raises(qs.StudyError, match=r"constant at .* no variance"):
        qs.sensitivity(f, 2, runs=64)


def test_several_outputs_one_of_them_constant():
    def f(x):
        return {"y": ISHIGAMI(x), "flat": np.ones(len(x)), "pair": x[:, :2]}

    with pytest.warns(UserWarning, match="no variance to share in flat"):
        result = qs.sensitivity(f, 3, runs=256, seed=1)
    alone = qs.sensitivity(ISHIGAMI, 3, runs=256, seed=1)
    assert (result.first_order.shape, result["pair"].outputs) == ((3, 4), ("pair[0]", "pair[1]"))
    np.testing.assert_allclose(result["y"].effects, alone.effects, rtol=0, atol=1e-14)
    assert not np.any(result["flat"].effects)
    assert result["pair[1]"].total_order == pytest.approx([0, 1, 0], abs=0.001)
    assert "nan" not in str(result)
    with pytest.raises(KeyError, match=r"Use \.factor"):
        result["x0"]


def test_it_says_when_few_runs_carry_the_variance_or_a_factor_is_idle():
    with pytest.warns(UserWarning, match="rests on about"):
        result = qs.sensitivity(lambda x: x[:, 0] > 0.997, 2, runs=1024, seed=1)
    assert "Changing x1 made no difference" in str(result)


def test_many_factors_in_few_runs_and_no_more_runs_than_asked():
    calls = []

    def f(x):
        calls.append(len(x))
        return 9 * x[:, 0] + x[:, 149]

    result = qs.sensitivity(f, 150, runs=500, seed=1)
    assert (result.method, sum(calls)) == ("latin", 500 * 152)
    assert np.flatnonzero(result.total_order).tolist() == [0, 149]
    assert result.total_order[149] == pytest.approx(1 / 82, rel=0.2)


def test_a_function_may_overwrite_its_points_and_a_failure_is_located():
    def spoiling(x):
        y, x[:] = ISHIGAMI(x), 0
        return y

    found = (qs.sensitivity(f, 3, runs=256, seed=1).effects for f in (ISHIGAMI, spoiling))
    assert np.array_equal(*found)
    with pytest.raises(qs.StudyError, match=r"gave NaN at replicate 0, base run \d+, .*\[0\.9"):
        qs.sensitivity(lambda x: np.where(x[:, 0] > 0.9, np.nan, x[:, 1]), 2, runs=256)


def test_threads_and_jitting_change_nothing_and_progress_is_told():
    jitted, told = numba.njit(lambda x: x[0] + 2 * x[1] + 3 * x[2]), []
    settings = {"runs": 1024, "replicates": 3, "seed": 1}
    plain = qs.sensitivity(weighted, 3, progress=lambda *own: told.append(own), **settings)
    for f, workers in ((weighted, 3), (jitted, None)):
        assert np.array_equal(
            qs.sensitivity(f, 3, workers=workers, **settings).effects, plain.effects
        )
    assert told == sorted(told)
    assert (len(told) > 10, told[-1]) == (True, (plain.evaluations, plain.evaluations))


def test_it_streams():
    qs.sensitivity(weighted, 3, runs=64, method="sobol")
    tracemalloc.start()
    qs.sensitivity(weighted, 3, runs=2**19, method="sobol")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6  # the function's values alone are 21 MB


@pytest.mark.parametrize("f", [weighted, lambda x: {"y": weighted(x), "z": x[:, 0] ** 2}])
def test_the_table_is_sorted_and_comes_back_whole(f, command):
    from qsudoku.output.location import Location
    from qsudoku.studies.saved import read_results

    result = qs.sensitivity(f, ["a", "b", "$c"], runs=256, seed=1)
    result.to_parquet("indices.parquet")
    table = pq.read_table("indices.parquet").to_pydict()
    assert table["factor"][:3] == ["$c", "b", "a"]
    assert table["total_order"][0] == pytest.approx(9 / 14, abs=0.002)
    assert ("output" in table) == bool(result.outputs)
    for copy in (read_results(Location.of("indices.parquet")), pickle.loads(pickle.dumps(result))):
        assert str(copy) == str(result)
        assert np.array_equal(copy.effects, result.effects)
    assert command("plot indices.parquet -o indices.png").code == 0
    bars = qs.plot(result, "bars.png").axes[0].patches
    assert [bar.get_width() for bar in bars[3:6]] == table["total_order"][:3]


def test_the_command(command):
    done = command("sensitivity ishigami --runs 1e3 --seed 1 -o indices.parquet")
    assert done.out.startswith(str(qs.sensitivity(ISHIGAMI, 3, runs=1000, seed=1)))
    assert pq.read_table("indices.parquet")["factor"].to_pylist() == ["x0", "x1", "x2"]
    for line, message in (
        ("ishigami -o indices.parquet", "exists"),
        ("suite", "one function"),
        ("ishigami --runs 2", "too few"),
        ("ishigami --group x0,x1", "--group takes"),
        ("ishigami --correlation x0,x1=0.5", "--group joint=x0,x1"),
    ):
        done = command(f"sensitivity {line}")
        assert (done.code, message in done.err) == (2, True), done.err
