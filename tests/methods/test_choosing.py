import functools

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from test_contract import field_squares, squares

import qsudoku as qs

LIMIT = 400_000
count = functools.cache(squares)


def every_size(factors, slices):
    """(preference, m, runs, method) of all that "auto" may choose, by brute force."""
    for n in range(2, 640):
        if n**4 <= LIMIT and n * n % slices == 0 and factors <= field_squares(n) + 1:
            yield 0, n, n**4, "field"
        for m in range(slices, 640 // n + 1, slices):
            if m > 1 and factors <= min(count(m), count(n)) + 1:
                yield 1, m, (m * n) ** 2, "twisted"
        if factors <= count(n) + 2:
            yield 2, 0, slices * n * n, "stacked"


@settings(max_examples=300)
@given(st.integers(1, 12), st.integers(1, 20), st.integers(1, 250_000))
def test_the_rule_matches_brute_force(factors, slices, runs):
    sizes = sorted(every_size(factors, slices))
    smallest = min(size[2] for size in sizes if size[2] >= runs)
    _, m, chosen, method = next(size for size in sizes if runs <= size[2] <= 1.1 * smallest)
    design = qs.design(factors, slices=slices, min_runs=runs)
    assert (design.method, design.m or 0, design.runs) == (method, m, chosen)
    exact = qs.design(factors, slices=slices, runs=smallest)
    assert exact.method == next(size[3] for size in sizes if size[2] == smallest)
    if smallest > runs:
        below = max((size[2] for size in sizes if size[2] < runs), default=None)
        nearest = f"have {below:,} and {smallest:,}" if below else f"has {smallest:,}"
        with pytest.raises(qs.RequestError, match=f'the nearest {nearest}.*method="latin"'):
            qs.design(factors, slices=slices, runs=runs)


@pytest.mark.parametrize("method", ["auto", "paper-oa", "paper-sudoku", "twisted", "field"])
def test_every_listed_size_can_be_built(method):
    sizes = qs.sizes(4, near=5000, method=method, count=2)
    assert [size.runs for size in sizes] == sorted(size.runs for size in sizes)
    assert sizes[0].runs < 5000 <= sizes[-1].runs
    for size in sizes:
        assert qs.design(4, runs=size.runs, method=size.method).guarantees == size.guarantees
    (chosen,) = (size for size in sizes if size.chosen)
    assert chosen.runs == qs.design(4, min_runs=5000, method=method).runs


def test_the_papers_methods_by_size():
    design = qs.design(4, slices=4, min_runs=200, method="paper-oa", projection="modular")
    assert (design.m, design.n) == (4, 5)
    design = qs.design(2, slices=12, runs=144, method="paper-sudoku")
    assert (design.m, design.n) == (3, 4)


def test_huge_requests_are_lazy():
    design = qs.design(1000, slices=6, min_runs=1e12)
    assert 10**12 <= design.runs < 1.1e12
    assert qs.design(3, runs=144).slices == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"factors": 0}, "factors must be .* not 0"),
        ({"factors": 2.5}, "factors must be .* not 2.5"),
        ({"factors": True}, "factors must be"),
        ({"runs": -4}, "runs must be .* not -4"),
        ({"runs": float("nan")}, "runs must be"),
        ({"runs": "144"}, "runs must be"),
        ({"runs": None}, "give a size"),
        ({"slices": 0}, "slices must be"),
        ({"seed": -1}, "seed must be"),
        ({"jitter": "no"}, "jitter must be"),
        ({"dtype": int}, "float64 or float32"),
        ({"method": "halton"}, "method must be one of"),
        ({"min_runs": 100}, "not both"),
        ({"m": 4, "n": 4}, "contradicts runs=144"),
        ({"m": 4}, "both m and n"),
        ({"m": 1, "n": 12}, "m must be"),
        ({"m": 4, "n": 3, "slices": 3}, "must divide m = 4"),
        ({"m": 4, "n": 3, "method": "field"}, "m = n"),
        ({"m": 4, "n": 3, "method": "paper-oa", "slices": 2}, "4 slices, not 2"),
        ({"n": 3, "method": "latin"}, "no squares"),
        ({"projection": "modular"}, "does not apply"),
        ({"runs": 2**48 + 1}, r"2\^48"),
        ({"runs": None, "m": 5000, "n": 5000}, r"2\^48"),
        ({"runs": None, "n": 2**20, "slices": 1000, "method": "stacked"}, r"2\^48"),
        ({"runs": 10**8, "dtype": "float32"}, "4,194,304"),
        ({"runs": 10, "slices": 4, "method": "latin"}, "8 and 12"),
    ],
)
def test_bad_requests_are_named(arguments, words):
    with pytest.raises(qs.RequestError, match=words):
        qs.design(**{"factors": 3, "runs": 144} | arguments)


def test_what_cannot_fit_is_refused_at_once():
    design = qs.design(8, min_runs=10**12)
    for take in (np.asarray, lambda d: d[::2], lambda d: d.replicates(2)):
        with pytest.raises(qs.TooLargeError, match=r"TB.*(chunks|stream)"):
            take(design)
    with pytest.raises(qs.TooLargeError, match="tables"):
        qs.design(4000, n=4096, method="field")[0]
