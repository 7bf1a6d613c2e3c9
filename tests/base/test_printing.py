"""Printing under encodings that lack our signs, or the user's names."""

import contextlib
import io
import os
import subprocess
from pathlib import Path

import pytest

import qsudoku as qs
from conftest import COMMAND

FACTORS = {"λ": (0, 1), "ζ": qs.Choice(["η", "θ"]), "имя": (1, 2)}


def printed(thing, encoding):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as stream:
        print(thing, [thing], flush=True)
    return stream.buffer.getvalue().decode(encoding)


@pytest.fixture(scope="module")
def things():
    design = qs.design(FACTORS, runs=64, seed=1)
    plain = qs.design({"λ": (0, 1), "ζ": (0, 1)}, runs=64, seed=1)
    report, squares = qs.verify(design), qs.quasi_sudoku(7, 5)
    with pytest.raises(qs.RequestError) as refusal:
        qs.design({"λ": (1, 0)}, runs=64)
    return [
        *(design, design.guarantees[-1], design.folds, qs.sliced_oa(4, 3), qs.sizes(3, near=99)),
        *(report, report.checks, squares, squares.square(0), qs.mols(3), refusal.value),
        *(FACTORS["ζ"], qs.Share(0, "λ")),
        qs.study(lambda x: {"λ": x[:, 0]}, plain, replicates=4),
        qs.estimate(lambda x: {"λ": x[:, 0]}, 2, atol=0.1, method="sobol", seed=1),
        qs.sensitivity(lambda x: x[:, 0], {"λ": (0, 1), "ζ": (0, 1)}, runs=64, seed=1),
        qs.benchmark({"λ": qs.integrand("borehole")}, ["sobol"], [16, 32], replicates=4, seed=1),
        qs.compare(lambda x: x[:, 0], plain, replicates=4),
    ]


@pytest.mark.parametrize("encoding", ["cp1251", "cp437", "ascii"])
def test_every_kind_of_object_prints(things, encoding):
    for thing in things:
        assert "?" not in printed(thing, encoding)


def test_only_what_an_encoding_lacks_is_changed(things):
    usual = printed(things[0], "utf-8")
    assert "64 runs × 3 factors" in usual
    plain = usual.replace("×", "x")
    for letter in "λζηθ":
        plain = plain.replace(letter, f"\\u{ord(letter):04x}")
    assert "имя" in plain
    assert printed(things[0], "cp1251") == plain


@pytest.mark.parametrize(
    ("setting", "shown"),
    [
        ({"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}, "λ".encode()),
        ({"PYTHONIOENCODING": "cp1252"}, b"\\u03bb"),
    ],
)
def test_a_redirected_summary_keeps_its_names(setting, shown):
    """The C locale stands for a code page of Windows: neither was asked for, or has Greek."""
    Path("factors.csv").write_text("name,low,high\nλ,0,2\nb,0,1\n", "utf-8")
    line = [*COMMAND, "design", "--factors", "factors.csv", "--runs", "49", "-o", "d.npy"]
    environment = os.environ | {"PYTHONIOENCODING": ""} | setting
    summary = subprocess.run(line, capture_output=True, env=environment, check=True).stdout
    assert shown in summary
    assert b"?" not in summary
