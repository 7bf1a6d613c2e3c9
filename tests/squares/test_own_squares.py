"""The user's own squares, as arrays and as the files that people save."""

from pathlib import Path

import numpy as np
import pytest

import qsudoku as qs
from qsudoku.squares import files

PAIR = np.asarray(qs.mols(4, 2))[:, [2, 0, 3, 1]][:, :, [1, 3, 2, 0]]


def saved(symbols="0123", separator=",", between="\n", title="", newline="\n", encoding="utf-8"):
    blocks = ["".join(separator.join(symbols[x] for x in row) + "\n" for row in sq) for sq in PAIR]
    Path("squares.txt").write_bytes(
        (title + between.join(blocks)).replace("\n", newline).encode(encoding)
    )
    return "squares.txt"


@pytest.mark.parametrize(
    "form",
    [
        {},
        *({"separator": separator} for separator in (";", "\t", "   ", ", ")),
        *(
            {"symbols": symbols}
            for symbols in ("1234", "ABCD", "αβγδ", ["0.0", "1.0", "2.0", "3e0"])
        ),
        *({"encoding": encoding} for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *({"newline": newline} for newline in ("\r\n", "\r", "\n\n")),
        *({"title": title} for title in ("Two squares of order 4\n", "A\n", "# mine\n", "sep=,\n")),
        *({"between": between} for between in ("", "\n\n\n", ",,,\n", "\nSquare 2\n")),
    ],
    ids=repr,
)
def test_files_as_people_save_them(form):
    assert np.array_equal(qs.mols(saved(**form)), PAIR)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 1 2\n1 2\n2 0 1\n", r"square 1 of bad.txt is ragged: row 2 \(line 2\).*column 3"),
        ("Title\n0 1 2\n1 2 0\n2 1 1\n", r"bad.txt is not Latin: 1 in row 3 \(line 4\), column 3"),
        ("0 1 2\n1 2 0\n1 0 2\n", r"not Latin: 1 in row 3 \(line 3\), column 1 is also in row 2"),
        ("0 1 2\n1 2 0\n2 0 7\n", r"7 in row 3 \(line 3\), column 3 is not one of"),
        ("0 1 2\n1 2x 0\n2 0 1\n", "bad.txt, line 2, column 2: '2x'"),
        ("#N/A 1 2\n1 2 0\n2 0 1\n", "line 1, column 1: '#N/A'"),
        ("0 1 2\n1 2 0\n", "not square"),
        (
            "0 1\n1 0\n\n1 0\n0 1\n",
            r"square 2 of bad.txt is not orthogonal.*row 2 \(line 5\), column 1",
        ),
        ("", "holds no square"),
    ],
)
def test_bad_files(text, words):
    Path("bad.txt").write_text(text)
    with pytest.raises(qs.RequestError, match=words):
        qs.mols("bad.txt")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ((" ".join(map(str, range(2002))) + "\n") * 1200, "has more by line 1,049"),
        ("012120201\n" * 20_000, "rows by line 10,923"),
        ("012\n120\n201\n" * 20_000, "rows by line 32,769"),
        ("0,1\n1,0\n" * 20_000, "rows by line 32,769"),
    ],
    ids=["large", "flat", "packed", "many"],
)
def test_a_file_over_the_limit_is_refused_before_its_end(text, words):
    Path("big.txt").write_text(text)
    with pytest.raises(qs.RequestError, match=words):
        qs.mols("big.txt")


def test_labels_do_not_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(files, "MAX_ENTRIES", 16)
    Path("table.txt").write_text(
        "x,a,b,c,d\n" + "".join(f"{r},{','.join(map(str, PAIR[0, r]))}\n" for r in range(4))
    )
    assert np.array_equal(qs.mols("table.txt"), PAIR[:1])


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([[[0, 1], [1]]], "ragged: row 1"),
        ([[0, 1], [0, 1]], "not Latin.*row 1, column 0"),
        ([PAIR[0], PAIR[0]], "not orthogonal"),
        ([PAIR[0], [[0, 1], [1, 0]]], "one order"),
        ([], "list of squares"),
        (np.broadcast_to(PAIR[0], (10**9, 4, 4)), "entries in all, not 16,000,000,000"),
        ([[0.5, 1], [1, 0.5]], "list of squares"),
        ("absent.txt", "cannot read absent.txt"),
    ],
)
def test_bad_arrays(value, words):
    with pytest.raises(qs.RequestError, match=words):
        qs.quasi_sudoku(value, 3)


@pytest.mark.parametrize(
    "make",
    [
        lambda own: qs.design(3, m=own, n=5, slices=2, seed=1),
        lambda own: qs.design(3, m=own, n=own, seed=1, method="twisted"),
        lambda own: qs.design(4, m=3, n=own, method="paper-oa", seed=1),
        lambda own: qs.design(2, m=own, n=3, method="paper-sudoku", seed=1),
        lambda own: qs.design(4, n=own, slices=3, method="stacked", seed=1),
        lambda own: qs.sliced_oa(own, 3),
    ],
)
def test_own_squares_travel_in_the_footer(make):
    made = make(saved())
    made.to_parquet("made.parquet")
    Path("squares.txt").unlink()
    assert np.array_equal(qs.load("made.parquet"), make(PAIR))
    assert not np.array_equal(made, make(4))
    assert qs.verify("made.parquet").ok


def test_field_refuses_own_squares():
    with pytest.raises(qs.RequestError, match="built-in squares"):
        qs.design(2, n=PAIR, method="field")


@pytest.mark.parametrize("flags", ["", "-o -", "-o out.csv", "-o out.npy"])
def test_what_the_command_writes_reads_back(command, flags):
    done = command(f"squares --m 4 --n 3 {flags}")
    Path("printed.txt").write_text(done.out)
    path = flags.split()[-1] if "out" in flags else "printed.txt"
    squares = qs.quasi_sudoku(4, 3)
    assert np.array_equal(qs.mols(path), [np.asarray(squares.square(k)) for k in (0, 1)])
