"""How a function is called, and what its outputs are named."""

import warnings

import numba
import numpy as np
import pyarrow as pa
import pytest

import qsudoku as qs

DESIGN = qs.design(3, runs=49, seed=1)
POINTS = DESIGN.replicates(2).reshape(-1, 3)


def mean(f, design=DESIGN):
    return qs.study(f, design, replicates=2).mean


def shares_of_each_row(x):
    out = np.empty_like(x)
    for i in range(len(x)):
        out[i] = x[i] / np.sum(x[i])
    return out


def noisy_sum_of_each_row(x):
    out = np.empty(len(x))
    for i in range(len(x)):
        out[i] = np.sum(x[i]) + 1e-6 * np.random.random()
    return out


@pytest.mark.parametrize(
    "f", [lambda x: x / x.sum(), lambda x: x * x[2]], ids=["by its sum", "by one factor"]
)
def test_a_jitted_function_of_one_point_never_gets_a_block(f):
    assert mean(numba.njit(f)) == pytest.approx(np.mean([f(x) for x in POINTS], axis=0), rel=1e-12)


@pytest.mark.parametrize("f", [shares_of_each_row, noisy_sum_of_each_row])
def test_a_jitted_function_of_blocks_that_also_compiles_for_a_point(f):
    assert mean(numba.njit(f)) == pytest.approx(f(POINTS).mean(axis=0), rel=1e-5)


def test_a_jitted_function_that_suits_both_keeps_the_type_of_the_design():
    design = qs.design(3, runs=49, seed=1, dtype="float32")
    assert np.array_equal(mean(numba.njit(lambda x: x * x), design), mean(np.square, design))


@pytest.mark.parametrize(
    ("f", "names"),
    [
        (lambda x: {"pos": x[:, :2], "cost": 10 + x[:, 2]}, ("pos[0]", "pos[1]", "cost")),
        (lambda x: {"a": x[:, None, :2], "b": 10 + x[:, 2:]}, ("a[0,0]", "a[0,1]", "b")),
        (lambda x: (x[:, :2], 10 + x[:, 2]), ("y0[0]", "y0[1]", "y1")),
        (lambda x: pa.table({"a": x[:, 0], "b": x[:, 1], "c": 10 + x[:, 2]}), ("a", "b", "c")),
        (lambda x: [{"a": p[:2], "b": 10 + p[2]} for p in x], ("a[0]", "a[1]", "b")),
    ],
    ids=["dict", "three axes", "tuple", "table", "a dict for each point"],
)
def test_every_column_has_its_own_name(f, names):
    found = qs.study(f, DESIGN, replicates=2)
    assert found.outputs == names
    assert [found[name].mean for name in names] == pytest.approx(
        POINTS.mean(axis=0) + np.r_[0, 0, 10]
    )


def test_a_key_gives_all_of_its_columns():
    found = qs.study(lambda x: {"cost": 10 + x[:, 2], "pos": x[:, :2]}, DESIGN, replicates=2)
    assert found["pos"].mean == pytest.approx(POINTS[:, :2].mean(axis=0))
    with pytest.raises(KeyError, match=r"cost, pos\[0\] and pos\[1\]"):
        found["po"]


CALLED = r"called as f\(x\), with an array of \(points, 3\) in which x\[:, 0\] is a"


@pytest.mark.parametrize(
    ("f", "remedy"),
    [
        (lambda x: x[0] * x[1], CALLED + ".*numba.njit"),
        (lambda x: max(x), CALLED),
        (lambda x: x["a"], CALLED),
        (lambda x: x.a, CALLED),
        (lambda a, b, c: a, CALLED + r".*f\(\*x.T\)"),
        (numba.njit(lambda a, b, c: a), r"f\(\*x.T\)"),
        (lambda x: {"a": x[:, 0], "b": 1.0}, "as 'b'"),
        (lambda x: 1j * x[:, 0], "two outputs"),
        (lambda x: {"a": 1j * x[:, 0]}, "two outputs"),
        (numba.njit(lambda x: 1j * x[0]), "two outputs"),
        (lambda x: {1: x[:, 0], "1": x[:, 1]}, "a name of its own"),
        (lambda x: np.ma.masked_less(x[:, 0], 0.5), "gave NaN"),
    ],
    ids=range(12),
)
def test_the_error_says_what_to_do(f, remedy):
    with pytest.raises(qs.StudyError, match=remedy):
        mean(f, qs.design(["a", "b", "c"], runs=49, seed=1))


def test_the_help_says_how_functions_are_called(command):
    assert "called as f(x), with an array" in " ".join(command("study --help").out.split())


@pytest.mark.parametrize("bounds", [[0, 1], [-1.5, 2], np.array([0.0, 1.0])])
def test_a_list_of_two_ascending_numbers_warns_and_stays_labels(bounds):
    with pytest.warns(UserWarning, match=r"in x\. .*the tuple \(.*qs.Choice") as seen:
        design = qs.design({"x": bounds, "y": (0, 1)}, runs=16)
    assert [warning.filename for warning in seen] == [__file__]
    assert len(pa.table(design)["x"].unique()) == 2


def test_other_lists_do_not_warn():
    factors = {"a": [1, 0], "b": ["0", "1"], "c": [False, True], "d": [0, 1, 2]}
    with warnings.catch_warnings(action="error"):
        assert qs.design(factors | {"e": qs.Choice([0, 1])}, runs=16, method="latin").factors == 5


def test_a_jitted_function_of_one_point_whose_condition_holds_for_any_block():
    expected = (POINTS * (POINTS.sum(axis=1, keepdims=True) > 2)).mean(axis=0)
    assert mean(numba.njit(lambda x: x * (x.sum() > 2))) == pytest.approx(expected)


def test_a_signature_may_ask_for_blocks_in_c_order():
    f = numba.njit("float64[:](float64[:, ::1])")(lambda x: x[:, 1])
    assert mean(f) == pytest.approx(POINTS[:, 1].mean())


def normalised(x, power=2):
    return x[:, 0] ** power / np.linalg.norm(x)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x / x.sum(),
        lambda x: x - x.mean(),
        lambda x: np.exp(x) / sum(np.exp(x)),
        lambda x: {"a": x[:, 0], "b": normalised(x)},
    ],
    ids=range(4),
)
def test_a_formula_that_mixes_rows_is_refused(f):
    with pytest.raises(qs.StudyError, match=r"depends on the other points.*axis=1"):
        mean(f)
    with pytest.raises(qs.StudyError, match="depends on the other points"):
        qs.estimate(f, 3, atol=0.1)


def test_a_formula_may_use_its_block_if_that_cancels():
    def softmax(x):
        weights = np.exp(x - x.max())
        shares = weights / weights.sum(axis=1, keepdims=True)
        return shares, shares.sum(axis=1) - 1

    assert mean(softmax) == pytest.approx([*softmax(POINTS)[0].mean(axis=0), 0])


def test_a_function_that_could_tell_gets_no_extra_calls():
    sizes, total, rng = [], 0, np.random.default_rng(1)

    def counts(x):
        nonlocal total
        total += len(x)
        return x

    mean(counts), mean(lambda x: sizes.append(len(x)) or x)
    assert total == sum(sizes) == len(POINTS)
    noise = np.random.default_rng(1).random(len(POINTS)).mean()
    assert mean(lambda x: rng.random(len(x))) == pytest.approx(noise)
    assert mean(lambda x: np.random.default_rng(1).permutation(len(x))) == (len(POINTS) - 1) / 2


def test_an_estimate_never_hides_the_wrong_axis_in_a_square_block():
    with pytest.raises(qs.StudyError, match=r"shape \(256,\) for 128 points"):
        qs.estimate(lambda x: x.sum(axis=0), 256, rtol=1e-2, seed=1)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_the_standard_error_holds_where_the_variance_leaves_the_floats(size):
    errors = qs.study(lambda x: (x[:, 0], size * x[:, 0]), DESIGN, replicates=8).standard_error
    assert errors[1] / size == pytest.approx(errors[0])
