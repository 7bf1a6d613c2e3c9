import io
import json
import os
import pty
import subprocess
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import qsudoku as qs
from conftest import COMMAND, python

FLAGS = "design --factors 3 --slices 4 --runs 144 --seed 1"
DESIGN = qs.design(3, slices=4, runs=144, seed=1)


def test_standard_output_holds_only_data(command):
    done = command(FLAGS)
    assert np.array_equal(
        np.loadtxt(io.StringIO(done.out), delimiter=",", skiprows=1)[:, 2:], DESIGN
    )
    assert "Latin hypercube" in done.err
    assert command(f"{FLAGS} -o - -q") == (0, done.out, "")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", DESIGN),
        ("--slice 2", DESIGN.slice(2)),
        ("--rows 1e1:1_00 --replicate 3", DESIGN.replicate(3).rows(10, 100)),
        ("--rows 100:", DESIGN.rows(100)),
        (
            "--no-jitter --dtype float32",
            qs.design(3, slices=4, runs=144, seed=1, jitter=False, dtype="f4"),
        ),
    ],
    ids=range(5),
)
def test_flags_mean_what_the_arguments_do(command, flags, expected):
    assert command(f"{FLAGS} {flags} -o d.parquet").code == 0
    assert pq.read_table("d.parquet").equals(pa.table(expected))
    assert str(expected) in command("info d.parquet").out
    assert json.loads(command("info d.parquet --json").out)["missing"] == []
    assert command("verify d.parquet").code == 0


def test_factor_files_and_labelled_slices(command):
    Path("f.csv").write_text("t,300,400\n")
    done = command(
        "design --factors f.csv --slice-by solver=a,b --slice-by mesh=1,2 --runs 16 --seed 1"
    )
    lines = done.out.splitlines()
    assert lines[0] == "run,slice,solver,mesh,t"
    assert lines[-1].startswith('15,3,"b","2",3')


def test_a_failed_check_exits_1(command):
    np.savetxt("random.csv", np.random.default_rng(1).random((16, 2)), delimiter=",")
    done = command("verify random.csv --memory 1MB")
    assert (done.code, done.out[:6]) == (1, "FAILED")


def test_sizes_squares_and_arrays(command):
    assert "1,024  *  stacked" in command("sizes --factors 8 --slices 4 --near 1e3").out
    assert (
        "| 3,0 0,1 1,2 |" in command("squares --m 4 --n 3 --superimpose --projection modular").out
    )
    assert command("squares --order 10 --verify").out.startswith("OK")
    assert "sampled" in command("squares --m 1009 --n 1013 --verify --sample").out
    streamed = command("squares --m 7 --n 8 --square 1 --onto n").out
    expected = qs.quasi_sudoku(7, 8).projected(1, onto="n")
    assert np.array_equal(np.loadtxt(io.StringIO(streamed), delimiter=","), expected)
    assert command("oa --m 4 --n 3 --projected --slice 1 -o a.npy").code == 0
    assert np.array_equal(np.load("a.npy"), qs.sliced_oa(4, 3).projected().slice(1))


def test_studies_and_plots(command):
    assert "exact mean of ishigami is 3.5" in command("study ishigami --replicates 5 --seed 1").out
    done = command(
        "study suite --factors 3 --runs 49 --replicates 5 --compare -o r.parquet --plot a.png"
    )
    assert (done.code, "sobol-g" in done.out, len(pq.read_table("r.parquet"))) == (0, True, 32)
    assert "Results of a study" in command("info r.parquet").out
    Path("my_model.py").write_text(
        "def f(x):\n    return x[:, 0]\n\ndef bad(x):\n    return 1 / 0\n"
    )
    assert command("study my_model:f --factors 1 --slices 2 --per-slice -o s.parquet").code == 0
    done = command("study my_model.py:bad --factors 1")
    assert (done.code, done.err.count("\n"), "ZeroDivisionError" in done.err) == (1, 1, True)
    for k, flags in enumerate(
        ("r.parquet", "s.parquet", "--m 4 --n 3", "--factors 3 --runs 49 --show 2,x0")
    ):
        assert command(f"plot {flags} -o {k}.png").code == 0
        assert Path(f"{k}.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("design --runs 16", "--factors is missing"),
        ("design --factors 8 --slices 4 --runs 1000", "676 and 1,024"),
        ("design --factors 2.5 --runs 16", "--factors must be a whole number"),
        ("design --factors -1 --runs 16", "factors must be"),
        ("design --factors absent.csv --runs 16", "cannot read absent.csv"),
        ("design --factors 2 --runs 1e999", "2^48"),
        ("design --factors 2 --runs many", "--runs must be"),
        ("design --factors 2 --min-runs 1e14 -o d.parquet", "PB"),
        ("design --factors 2 --runs 16 --part 1/2 -o d/", "explicit seed"),
        ("design --factors 2 --runs 16 --slice-by a", "solver=a,b"),
        (f"{FLAGS} -o d.ods", "cannot tell the format"),
        (f"{FLAGS} --rows 5:1000", "--rows must be"),
        (f"{FLAGS} --slice 4", "slice must be"),
        (f"{FLAGS} --resume", "needs a folder"),
        (f"{FLAGS} --workers 0", "workers must be"),
        (f"{FLAGS} -o d/ --resume --overwrite", "only one"),
        (f"{FLAGS} -o nothing://d/", "cannot open"),
        ("oa --m 4 --n 6 --projection modular", "coprime"),
        ("squares --order 6 --count 2", "impossible"),
        ("squares --order 12 --count 5", "no construction here"),
        ("squares --order 1000003 -o s.csv", "EB"),
        ("info absent.parquet", "cannot read"),
        ("verify absent.parquet", "no file or folder"),
        ("verify .", "no Parquet files"),
        ("verify . --memory lots", "--memory must be"),
        ("study borehole --factors 3", "at least 8"),
        ("study nothing", "module:function"),
        ("study absent:f --factors 2", "cannot import"),
        ("plot --m 4 --n 3 -o s.bmp", "cannot tell the format"),
    ],
)
def test_a_bad_request_is_one_line_and_exits_2(command, line, words):
    done = command(line)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert words in done.err
    assert os.listdir() == []


def test_help_groups_the_flags(command):
    design, output = command("design --help").out.partition("The design:")[2].split("Output:")
    assert ("--min-runs" in design, "--resume" in design, "--resume" in output) == (1, 0, 1)


def test_help_imports_neither_numba_nor_arrow():
    code = """
import atexit, sys
atexit.register(lambda: print({"numba", "pyarrow"} & set(sys.modules)))
from qsudoku.cli.main import run
run(["design", "--help"])"""
    assert python(code).endswith("\nset()")


def test_pipes():
    DESIGN[:]
    done = subprocess.run([*COMMAND, *FLAGS.split(), "--format", "parquet"], capture_output=True)
    assert pq.read_table(io.BytesIO(done.stdout)).equals(pa.table(DESIGN))
    assert b"\x1b" not in done.stderr
    endless = [*COMMAND, "design", "--factors", "2", "--min-runs", "1e10", "-q"]
    with subprocess.Popen(endless, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"run,slice,x0,x1\n"
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_a_terminal_gets_a_progress_bar():
    reader, writer = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    line = "design --factors 2 --runs 4000000 -o d.parquet"
    with subprocess.Popen([*COMMAND, *line.split()], stdout=writer, stderr=writer, env=environment):
        os.close(writer)
        shown = b""
        while b"Wrote" not in shown:
            shown += os.read(reader, 65536)
    os.close(reader)
    assert b"rows/s" in shown
    assert b"left" in shown
