import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import naive
import qsudoku as qs
from qsudoku.checks import square_counts as counts

PAPER = json.loads((Path(__file__).parents[1] / "data" / "paper-example.json").read_text())
OWN = [PAPER["A1"], PAPER["B1"]], [PAPER["A2"], PAPER["B2"]]


@pytest.mark.parametrize("given", [OWN, (4, 3)], ids=["own", "built-in"])
def test_every_table_of_the_paper(given):
    squares = qs.quasi_sudoku(*given)
    tables = {
        "product_A": squares.product(0),
        "product_B": squares.product(1),
        "reordered_A": squares.square(0),
        "reordered_B": squares.square(1),
        "modular_projection_A": squares.projected(0, onto="m", projection="modular"),
        "modular_projection_B": squares.projected(1, onto="n", projection="modular"),
        "superimposed_modular": squares.superimposed(projection="modular"),
        "superimposed_component": squares.superimposed(),
        "slice_0_modular": qs.sliced_oa(*given, projection="modular").projected().slice(0),
        **dict(zip(("A1", "B1", "third_square_of_order_4"), qs.mols(4), strict=True)),
        **dict(zip(("A2", "B2"), qs.mols(3), strict=True)),
    }
    assert set(tables) == set(PAPER) - {"source"}
    for name, table in tables.items():
        assert np.asarray(table).tolist() == table[:, :].tolist() == PAPER[name], name


@pytest.mark.parametrize("order", [2, 3, 4, 8, 9, 12, 16, 25, 27, 32, 45, 49, 72, 81, 100])
def test_field_squares_equal_the_reference(order):
    squares = qs.mols(order)
    assert len(squares) == min(p**k for p, k in naive.prime_powers(order)) - 1
    for k in {0, len(squares) // 2, len(squares) - 1}:
        expected = naive.field_square(order, k + 1)
        assert np.array_equal(squares[k], expected)
        assert np.array_equal(squares[k][:, :], expected)


def test_every_order_but_2_and_6_has_a_pair():
    for order in {*range(3, 131), 202, 402} - {6}:
        first, second = np.asarray(qs.mols(order, 2))
        assert naive.is_latin(first), order
        assert naive.is_latin(second), order
        assert naive.distinct_pairs(first, second) == order**2, order


@pytest.mark.parametrize("order", [2**20, 3**12, 1_000_002, 1_000_003])
def test_entries_of_huge_squares(order):
    first, second = qs.mols(order, 2)
    for line in (first[order - 1], second[:, order // 3], next(second.blocks())[0]):
        assert np.array_equal(np.sort(line), np.arange(order))


@pytest.mark.parametrize(
    ("order", "count", "error", "words"),
    [
        (6, 2, qs.ImpossibleError, "impossible"),
        (2, 2, qs.ImpossibleError, "impossible"),
        (9, 9, qs.ImpossibleError, "impossible"),
        (14, 13, qs.ImpossibleError, "impossible"),
        (12, 5, qs.NoConstructionError, "no construction here.*11 or 13"),
        (12, 11, qs.NoConstructionError, "no construction here"),
        (0, 1, qs.RequestError, "order must be"),
        (2**24 + 1, 1, qs.RequestError, "16,777,216"),
    ],
)
def test_squares_that_are_not_there(order, count, error, words):
    with pytest.raises(error, match=words):
        qs.mols(order, count)


def test_indexing_is_numpys():
    square = qs.quasi_sudoku(4, 5).square(2)
    table = np.asarray(square)
    for index in (
        3,
        -1,
        (2, 7),
        np.s_[2:9:3],
        np.s_[::-1, 4],
        ([1, 5], [2, 3]),
        np.s_[1:3, [4, 0, 2]],
    ):
        assert np.array_equal(square[index], table[index])
    assert np.array_equal(qs.quasi_sudoku(4, 5).subsquare(2, q=3, s=1), table[4:8, 15:20])
    with pytest.raises(IndexError, match="row 20"):
        square[20, 0]
    with pytest.raises(qs.TooLargeError, match="TB"):
        np.asarray(qs.mols(1_000_003)[0])


@pytest.mark.parametrize(("m", "n"), [(3, 4), (5, 5), (10, 3), (7, 8)])
def test_counts_on_products(m, n):
    squares = qs.quasi_sudoku(m, n)
    lazy = squares.square(0), squares.square(1)
    for a, b in (lazy, map(np.asarray, lazy), (lazy[0], np.asarray(lazy[1]))):
        assert qs.is_latin(a)
        assert qs.is_quasi_sudoku(a, m, n)
        assert qs.are_doubly_orthogonal(a, b, m, n)
        assert not qs.are_doubly_orthogonal(a, a, m, n)
    products = squares.product(0), squares.product(1)
    assert qs.are_orthogonal(*products)
    assert not qs.is_quasi_sudoku(products[0], m, n)
    assert not qs.are_doubly_orthogonal(*products, m, n)
    assert not qs.is_latin(squares.projected(0))
    assert qs.verify(squares).ok
    assert qs.verify(squares, sample=True).sampled
    others = [
        *lazy,
        *products,
        squares.projected(1),
        squares.projected(0, onto="n"),
        qs.mols(m * n)[0],
    ]
    for a, b in itertools.permutations(others, 2):
        expected = naive.distinct_pairs(np.asarray(a), np.asarray(b))
        assert qs.distinct_pairs(a, b) == expected
    assert counts.not_orthogonal(*lazy, workers=2, memory=16) is None


@given(st.sampled_from([4, 5, 9, 10]), st.data())
def test_counts_on_corrupted_squares(order, data):
    first, second = np.asarray(qs.mols(order, 2))
    r, c, other = (data.draw(st.integers(0, order - 1)) for _ in range(3))
    first[r, [c, other]] = first[r, [other, c]]
    assert qs.is_latin(first) == qs.is_latin(first.T) == (c == other)
    assert qs.distinct_pairs(first, second) == naive.distinct_pairs(first, second)
    assert qs.are_orthogonal(first, second) == (c == other)


def test_bad_requests():
    with pytest.raises(qs.RequestError, match="coprime"):
        qs.quasi_sudoku(4, 6).projected(0, projection="modular")
    with pytest.raises(qs.RequestError, match="coprime"):
        qs.sliced_oa(4, 4, projection="modular")
    with pytest.raises(qs.ImpossibleError):
        qs.quasi_sudoku(6, 5).square(1)
    with pytest.raises(qs.RequestError, match="at most 4 columns"):
        qs.sliced_oa(4, 3, columns=5)
    with pytest.raises(qs.RequestError, match="one order"):
        qs.are_orthogonal(qs.mols(3)[0], qs.mols(4)[0])
    with pytest.raises(qs.TooLargeError, match="hours"):
        qs.verify(qs.mols(1_000_003))


@pytest.mark.parametrize(
    ("m", "n", "projection"),
    [
        (4, 3, "modular"),
        (5, 7, "modular"),
        (7, 5, "component"),
        (4, 4, "component"),
        (10, 3, "modular"),
    ],
)
def test_sliced_arrays(m, n, projection):
    oa, squares = qs.sliced_oa(m, n, projection=projection), qs.quasi_sudoku(m, n)
    (q, s, p, t), table = naive.run_order(m, n), np.asarray(oa)
    rows, columns = m * s + p, n * q + t
    expected = [rows, columns, *(squares.square(k)[rows, columns] for k in range(len(squares)))]
    assert np.array_equal(table.T, expected)
    assert np.array_equal(oa[::-7], table[::-7])
    assert np.array_equal(np.concatenate(list(oa.chunks(13))), table)
    levels = np.array([n, n, m] + [n] * (len(squares) - 1))
    for pair in map(list, itertools.combinations(range(len(levels)), 2)):
        assert naive.is_even((table[:, pair] + 0.5) / (m * n), (m * n, m * n))
        for part in np.split(np.asarray(oa.projected()), m):
            assert naive.is_even(((part + 0.5) / levels)[:, pair], levels[pair])
    for view in (oa, oa.projected(), oa.slice(1), oa.projected().first_slices(2)):
        assert qs.verify(view).ok
    assert qs.strength(oa) == qs.strength(oa.projected().slice(m - 1)) == 2
    assert (qs.pair_counts(oa, 0, 3) == 1).all()
    assert qs.pair_counts(oa.projected().slice(0), 2, 3).tolist() == [[n] * n] * m


@pytest.mark.parametrize(
    ("m", "n", "plain", "projected"),
    [
        (16, 8, "int8", "int8"),
        (43, 3, "int16", "int8"),
        (256, 128, "int16", "int16"),
        (257, 128, "int32", "int16"),
    ],
)
def test_arrays_use_the_smallest_type(m, n, plain, projected):
    oa = qs.sliced_oa(m, n, columns=3)
    assert (oa[-2000:].dtype, oa.projected()[:2].dtype) == (plain, projected)
    assert oa[-2000:][-1, :2].tolist() == [m * n - 1] * 2


def test_strength_and_pair_counts_of_other_arrays():
    cube = np.array(list(itertools.product((-1, 1), repeat=3)))
    assert qs.strength(cube) == 3
    assert qs.strength(np.column_stack([cube, cube[:, 0] * cube[:, 1]])) == 2
    assert qs.strength(cube[:, [0, 0]]) == 1
    assert qs.strength(cube[1:]) == 0
    assert qs.pair_counts(cube[1:], 0, 2).tolist() == [[1, 2], [2, 2]]
    assert (qs.pair_counts(qs.design(2, runs=144, seed=1), 0, 1, grid=(4, 3)) == 12).all()
